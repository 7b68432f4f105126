"""Compiled programs on disk, under a name that is known without tracing them.

JAX's own cache finds a program by its text, and making that text takes longer than a short search. A program of this
package on this package's objects is decided by the code, the settings and the arguments' structure alone. Anything of
a user's own, such as a function, could behave differently in the next command, so those programs are not kept here.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import threading
import types
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable

from jaxres.backend import environment, machine
from jaxres.backend.kernels import branch
from jaxres.backend.memory import default_device
from jaxres.files import atomic

_PACKAGE = Path(__file__).parents[1]
_loaded: dict[str, jax.stages.Compiled] = {}
_locks: dict[str, threading.Lock] = {}


class _Foreign(Exception):
    """An argument holds something whose behaviour its name does not decide."""


def in_use() -> bool:
    """Only the command keeps programs: in a user's process, any part of this package may have been replaced."""
    config: Any = jax.config
    wanted = environment.is_prepared() and config.jax_compilation_cache_dir and config.jax_enable_compilation_cache
    return bool(wanted) and default_device().platform == "cpu"


def kept(
    function: Callable[..., Any],
    options: dict[str, Any],
    args: tuple[Any, ...],
    lower: Callable[[], jax.stages.Lowered],
) -> jax.stages.Compiled | None:
    """`function` compiled for `args`, by this command or an earlier one. It is None for a program that is not kept."""
    try:
        name = name_of(function, options, args)
    except _Foreign:
        return None
    with _locks.setdefault(name, threading.Lock()):
        if name not in _loaded:
            config: Any = jax.config
            path = Path(config.jax_compilation_cache_dir, f"{function.__name__}-{name}-program")
            # A program that came from JAX's cache would be stored without its machine code. This option has no effect
            # on a CPU, but makes that cache miss.
            unique: Any = {"xla_gpu_algorithm_denylist_path": uuid.uuid4().hex}
            _loaded[name] = _read(path, args) or _written(path, lower().compile(unique))
    return _loaded[name]


def name_of(function: Callable[..., Any], options: dict[str, Any], args: tuple[Any, ...]) -> str:
    leaves, structure = jax.tree.flatten(args)
    device = default_device()
    shapes = [(aval.shape, str(aval.dtype), aval.weak_type) for aval in map(_type_of, leaves)]
    flags = {name: value for name, value in os.environ.items() if name.startswith(("XLA_", "JAXRES_FUSE"))}
    settings = {name: value for name, value in jax.config.values.items() if name != "jax_log_compiles"}
    context = (_software(), machine.device_name(device), device.id, branch.value, flags, settings, options)
    return hashlib.sha256(repr((context, shapes, *_described((function, structure)))).encode()).hexdigest()[:40]


def _type_of(leaf: Any) -> Any:
    return leaf if isinstance(leaf, jax.ShapeDtypeStruct) else jax.typeof(leaf)


def _described(part: Any) -> Iterator[Any]:
    """Plain values that tell this part of an argument's structure from any other."""
    if part is None or type(part) in (bool, int, float, str) or isinstance(part, np.generic):
        yield part
    elif isinstance(part, jax.tree_util.PyTreeDef):
        kind, constants = part.node_data() or (None, None)
        yield from _described((kind, constants, part.children()))
    elif isinstance(part, tuple | list):
        yield type(part).__name__, len(part)
        for each in part:
            yield from _described(each)
    elif isinstance(part, type) and part in (tuple, list, dict, type(None), jax.tree_util.Partial):
        yield part.__name__
    elif isinstance(part, type | types.FunctionType):
        if not part.__module__.startswith("jaxres.") or "<" in part.__qualname__:
            raise _Foreign
        yield part.__module__, part.__qualname__
    else:
        raise _Foreign


@functools.cache
def _software() -> tuple[Any, ...]:
    code = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))).hexdigest()
    backend = default_device().client.platform_version
    return code, sys.version, backend, machine.versions(), machine.features()


def _read(path: Path, args: tuple[Any, ...]) -> jax.stages.Compiled | None:
    try:
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            return None
        executable, results = pickle.loads(content[32:])
        device, arguments = default_device(), jax.tree.structure((args, {}))
        return serialize_executable.deserialize_and_load(executable, arguments, results, device.client, [device])
    except Exception:  # whatever is wrong with the file, compiling again cures it
        return None


def _written(path: Path, compiled: jax.stages.Compiled) -> jax.stages.Compiled:
    with contextlib.suppress(Exception):  # a full disk, or a program that JAX cannot store
        executable, _, results = serialize_executable.serialize(compiled)
        content = pickle.dumps((executable, results))
        with atomic(path, "wb") as file:
            file.write(hashlib.sha256(content).digest() + content)
    return compiled
