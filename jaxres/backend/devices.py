"""Which kind of device a search runs on, and making it the one where JAX puts new arrays."""

import contextlib
from collections.abc import Iterator

import jax

from jaxres.backend.memory import default_device
from jaxres.errors import InputError

PLATFORMS = ("cpu", "gpu")
# A generation on a GPU is a few hundred launches however few simulations they hold. On paper, that takes as long as
# this many simulations on the cores of a workstation. docs/gpu.md has the estimate.
SIMULATIONS_FOR_A_GPU = 2000


def found(platform: str) -> list[jax.Device]:
    """This process's devices of one kind, which may be none."""
    try:
        return jax.local_devices(backend=platform)
    except RuntimeError:
        return []


def usual_platform() -> str:
    """The kind of device that JAX uses when it is not told."""
    return default_device().platform


def require(platform: str | None) -> None:
    """Refuse a kind of device that was asked for and is not there."""
    if platform is None or found(platform):
        return
    if platform == "gpu":
        cure = "Install jaxres[cuda], and check the driver, CUDA_VISIBLE_DEVICES and JAX_PLATFORMS. Or use --device cpu"
    else:
        cure = "Add cpu to JAX_PLATFORMS, or use --device gpu"
    raise InputError(f"A {platform.upper()} was asked for, but JAX finds none. {cure} (`device` in Python).")


def suited_to(simulations: int) -> str:
    """The kind of device for a search with this many simulations a generation, over all its seeds."""
    return "cpu" if simulations < SIMULATIONS_FOR_A_GPU and found("cpu") else usual_platform()


def on(device: jax.Device) -> contextlib.AbstractContextManager[object]:
    """A context in which this thread computes on `device`."""
    # Naming the usual device would make JAX trace every program again.
    return contextlib.nullcontext() if device == default_device() else jax.default_device(device)


@contextlib.contextmanager
def on_host() -> Iterator[None]:
    """A context in which every thread computes on the CPU, unless it is `on` another device.

    Scoring and reporting are many small programs in float64, run from several threads. A card would compile each for
    seconds, and would make the reported values depend on its model.
    """
    if usual_platform() == "cpu" or not (cpus := found("cpu")):
        yield
        return
    before = jax.default_device.get_global()
    jax.config.update("jax_default_device", cpus[0])
    try:
        with jax.default_device(cpus[0]):  # the caller's own context would outrank the setting
            yield
    finally:
        jax.config.update("jax_default_device", before)
