"""The software and the hardware, on which a result's last bits depend."""

import contextlib
import functools
import platform
from importlib.metadata import version
from pathlib import Path

import jax

from jaxres.version import __version__


def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("jax", "jaxlib", "numpy", "optax")}
    return {"jaxres": __version__, **packages, "python": platform.python_version()}


def device_name(device: jax.Device) -> str:
    """The platform and the model, as in "gpu: NVIDIA H100"."""
    return f"{device.platform}: {_processor() if device.platform == 'cpu' else device.device_kind}"


def features() -> str:
    """The processor's instruction sets, where the system lists them."""
    return _about_processor("flags") or _about_processor("Features")


def _processor() -> str:
    return _about_processor("model name") or platform.processor() or platform.machine()


@functools.cache
def _about_processor(entry: str) -> str:
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith(entry):
                return line.partition(":")[2].strip()
    return ""
