"""What the command sets before JAX starts. Whatever the user has set in the environment stays."""

import atexit
import contextlib
import gc
import math
import os
import sys
import threading
from pathlib import Path

import platformdirs

from jaxres.backend.cache import heal_damaged_entries
from jaxres.errors import InputError

# Only the GPU compiler reads these. The first fixes the order of sums; the second stops kernels being chosen by timing.
DETERMINISM_FLAGS = {"xla_gpu_exclude_nondeterministic_ops": "true", "xla_gpu_autotune_level": "0"}
# By default XLA records only the kernels between loops in CUDA graphs. This adds the loops and the branches.
CUDA_GRAPH_FLAG = "--xla_gpu_enable_command_buffer=+WHILE,+CONDITIONAL"
# XLA lets one CPU device execute this many programs at once.
RUNS_PER_CPU_DEVICE = 32
_prepared = threading.Event()


def prepare() -> None:
    """Switch on the compilation cache and GPU determinism. Does nothing in a program that has imported JAX."""
    if "jax" in sys.modules:
        return
    # Importing and tracing make millions of objects that live to the end, so collecting is wasted time.
    gc.set_threshold(500_000, 50, 100)
    atexit.register(gc.freeze)
    flags = os.environ.get("XLA_FLAGS", "")
    if not _names_a_file(flags):
        added = [f"--{name}={value}" for name, value in DETERMINISM_FLAGS.items() if name not in flags]
        os.environ["XLA_FLAGS"] = " ".join([flags, *added]).strip()
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ and (folder := _cache_folder()):
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    heal_damaged_entries()
    _prepared.set()


def is_prepared() -> bool:
    """Whether this process is the command's own."""
    return _prepared.is_set()


def use_cuda_graph() -> None:
    """Have a GPU run the generation loop as one CUDA graph, so that the host does not wait for it at each step.

    This is the flag `--cuda-graph`. It holds for every program that the process compiles, and has no effect on a CPU.
    Call it before JAX computes anything.
    """
    from jax._src.xla_bridge import backends_are_initialized

    flags = os.environ.get("XLA_FLAGS", "")
    if CUDA_GRAPH_FLAG in flags:
        return
    if _names_a_file(flags):
        raise InputError(f"XLA_FLAGS names the file {flags}. For a CUDA graph, add {CUDA_GRAPH_FLAG} to that file.")
    if backends_are_initialized():
        raise InputError(
            "JAX has started, and it reads its flags only once. Call jaxres.use_cuda_graph() at the top of your "
            "program, before anything is loaded or computed."
        )
    os.environ["XLA_FLAGS"] = f"{flags} {CUDA_GRAPH_FLAG}".strip()


def use_cpu_only() -> None:
    """Keep JAX from opening a GPU and taking its memory. Does nothing in a program that has started JAX."""
    import jax

    jax.config.update("jax_platforms", "cpu")


def use_cores(seeds: int) -> None:
    """Give JAX enough CPU devices for `seeds` seeds to keep every core busy. A GPU's count is not affected."""
    if "JAX_NUM_CPU_DEVICES" in os.environ or "device_count" in os.environ.get("XLA_FLAGS", ""):
        return
    import jax

    from jaxres.backend.cores import cpu_cores

    with contextlib.suppress(RuntimeError):  # a program that calls the command may have started JAX already
        jax.config.update("jax_num_cpu_devices", math.ceil(min(seeds, cpu_cores()) / RUNS_PER_CPU_DEVICE))


def precision(x64: bool | None) -> contextlib.AbstractContextManager[object]:
    """A context in float64, in float32, or for `None` in whichever the environment asks for."""
    import jax

    return contextlib.nullcontext() if x64 is None else jax.enable_x64(x64)


def _names_a_file(flags: str) -> bool:
    return bool(flags.strip()) and not flags.lstrip().startswith("-")


def _cache_folder() -> Path | None:
    try:
        folder = platformdirs.user_cache_path("jaxres", appauthor=False) / "compiled"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # no home folder, or one that is read-only
        return None
    return folder if os.access(folder, os.W_OK) else None
