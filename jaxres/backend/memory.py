"""How much memory is free, and refusing work that needs more. Running out would hang or abort the process."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax

from jaxres.errors import InputError

# Less than this is not worth asking the system about.
SMALL = 32_000_000
# Address space for the stacks and heaps of threads that have yet to start.
_THREADS = 150_000_000
_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")


def require(needed: float, work: str, cure: str, device: jax.Device | None = None, *, at_least: bool = False) -> None:
    """Raise an `InputError` unless `needed` more bytes are free on `device`, or by default in the host's memory.

    Args:
        needed: bytes that are not allocated yet.
        work: what needs them, as the subject of a sentence.
        cure: a sentence that says what to reduce.
        device: where they are needed.
        at_least: whether `needed` is only a lower bound.
    """
    if needed > SMALL and needed > (free := available(device)):
        place = "" if device is None or device.platform == "cpu" else f" on the {device.platform.upper()}"
        raise InputError(
            f"{work} needs {'at least' if at_least else 'about'} {in_words(needed)} of memory, and "
            f"{in_words(free)} is free{place}. {cure}"
        )


def available(device: jax.Device | None = None) -> float:
    """The bytes that can still be allocated on `device`, or by default on the host. Infinite if nothing tells."""
    if device is None or device.platform == "cpu":
        return max(0, min(_free_in_system(), *_free_in_groups(), *_free_in_limits(), math.inf))
    stats = device.memory_stats() or {}
    return stats.get("bytes_limit", math.inf) - stats.get("bytes_in_use", 0)


def default_device() -> jax.Device:
    """Where JAX puts new arrays."""
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen)[0] if chosen is None or isinstance(chosen, str) else chosen


def tree_bytes(tree: Any) -> int:
    """What the arrays, or the shapes of arrays, in a pytree take on a device."""
    arrays = [leaf for leaf in jax.tree.leaves(tree) if hasattr(leaf, "dtype")]
    types: list[Any] = [jax.dtypes.canonicalize_dtype(leaf.dtype, allow_extended_dtype=True) for leaf in arrays]
    return sum(math.prod(leaf.shape) * dtype.itemsize for leaf, dtype in zip(arrays, types, strict=True))


def in_words(size: float) -> str:
    """A number of bytes, as in "5.84 GB"."""
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB")
    return f"{size / unit:,.0f} {name}" if size >= 100 * unit else f"{size / unit:.3g} {name}"


def _free_in_system() -> float:
    sizes = _sizes(_PROC / "meminfo")
    if "MemAvailable" in sizes:
        return sizes["MemAvailable"] + sizes.get("SwapFree", 0)
    with contextlib.suppress(AttributeError, ValueError, OSError):  # macOS tells only the total, and Windows nothing
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _free_in_groups() -> Iterator[float]:
    """What is left in each control group around this process. Containers and SLURM limit memory that way."""
    for line in _text(_PROC / "self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers:
            root, files, prefix = _CGROUPS, ("memory.max", "memory.current"), ""
        elif "memory" in controllers.split(","):
            root, files, prefix = _CGROUPS / "memory", ("memory.limit_in_bytes", "memory.usage_in_bytes"), "total_"
        else:
            continue
        own = Path(name.lstrip("/"))
        for group in (own, *own.parents):
            limit, used = (_text(root / group / file).strip() for file in files)
            if limit.isdigit() and used.isdigit():
                stat = _sizes(root / group / "memory.stat")
                cached_files = stat.get(f"{prefix}active_file", 0) + stat.get(f"{prefix}inactive_file", 0)
                yield int(limit) - int(used) + cached_files


def _free_in_limits() -> Iterator[float]:
    """What `ulimit -v` and `ulimit -d` leave."""
    try:
        import resource
    except ImportError:  # Windows
        return
    for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield limit - _sizes(_PROC / "self/status").get(used, 0) - _THREADS


def _sizes(path: Path) -> dict[str, int]:
    """The bytes in each line of the form `name 123` or `name: 123 kB`."""
    lines = [line.split() for line in _text(path).splitlines()]
    numbered = [words for words in lines if len(words) > 1 and words[1].isdigit()]
    return {words[0].rstrip(":"): int(words[1]) * (1024 if words[-1] == "kB" else 1) for words in numbered}


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
