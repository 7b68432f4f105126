"""The programs that the library itself starts. Only those can have compiler options, and be kept between commands."""

import functools
import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import jax

from jaxres.backend import program_cache
from jaxres.backend.ahead import Compiled, this_thread
from jaxres.backend.kernels import branch
from jaxres.backend.memory import default_device
from jaxres.backend.pytree import record, static
from jaxres.backend.tracing import is_tracing

T = TypeVar("T")

# By default XLA leaves half of an AVX-512 unit unused, and copies a loop's carry more often than it must.
FAST: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512, "xla_cpu_copy_insertion_use_region_analysis": True}
# For searching a reservoir model, whose large work our own threads share. If XLA shared out its small loops too, each
# core would wait for the others. It would also split every short reduction in two, which compiles and runs slowly.
# A user's function may have long sums, which need both.
SMALL_LOOPS = {**FAST, "xla_disable_hlo_passes": "cpu-parallel-task-assigner,tree_reduction_rewriter"}
# JAX 0.10 still has XLA's older code generator, which compiles a small loop in half the time.
_PLAIN_LOOPS = {"xla_cpu_use_fusion_emitters": False} if jax.__version_info__ < (0, 11) else {}
# For a program that scores results, and so takes longer to compile than to run.
SOON = {"xla_backend_optimization_level": 1, **_PLAIN_LOOPS}
# For a program with little arithmetic. It compiles in half the time again, and runs several times slower.
AT_ONCE = {"xla_backend_optimization_level": 0, **_PLAIN_LOOPS}


class Program(Generic[T]):
    """`jax.jit(function)`, which is compiled with `options` unless it is part of a larger program."""

    def __init__(self, function: Callable[..., T], options: dict[str, Any]) -> None:
        self.function, self.options, self.nested = function, options, jax.jit(function)
        self._alone = jax.jit(_in_needed_forms(function), compiler_options=options)
        self._known: weakref.WeakKeyDictionary[Any, dict[jax.Device, Any]] = weakref.WeakKeyDictionary()

    def __call__(self, *args: Any) -> T:
        if not can_compile():
            return self.nested(*args)
        if this_thread.compiles_only:
            self.compiled(*args)
            raise Compiled
        if program_cache.in_use():
            return self.compiled(*args)(*args)
        return self._alone(*args)

    def traced(self, *args: Any) -> jax.stages.Traced:
        return self._alone.trace(*args)

    def compiled(self, *args: Any) -> jax.stages.Compiled:
        """The program for these arguments, or shapes of arguments. Any thread may call it."""

        def lower() -> jax.stages.Lowered:
            lowered = self.traced(*args).lower()
            if this_thread.before_compiling:
                this_thread.before_compiling()
            return lowered

        if program_cache.in_use() and (kept := program_cache.kept(self.function, self.options, args, lower)):
            return kept
        known, device = self._known.setdefault(self.traced(*args).jaxpr.jaxpr, {}), default_device()
        if device not in known:  # asking JAX again takes longer than a short run
            known[device] = lower().compile()
        return known[device]


def program(options: dict[str, Any]) -> Callable[[Callable[..., T]], Program[T]]:
    """A decorator that makes a `Program`."""
    return functools.partial(Program, options=options)


def can_compile() -> bool:
    """Whether a program that is started now would run by itself."""
    return not is_tracing() and not jax.config.jax_disable_jit  # type: ignore[attr-defined]


def _in_needed_forms(function: Callable[..., T]) -> Callable[..., T]:
    """`function`, for which a process that has only a CPU does not trace the forms for other devices."""

    @functools.wraps(function)
    def call(*args: Any) -> T:
        with branch(branch.value or ("cpu" if jax.default_backend() == "cpu" else None)):
            return function(*args)

    return call


@functools.lru_cache(maxsize=64)
def working_bytes(compiled: jax.stages.Compiled) -> int:
    """The compiler's figure for what a program holds beside its arguments and results."""
    analysis = compiled.memory_analysis()
    return analysis.temp_size_in_bytes if analysis else 0


@record
class Flattened:
    """A large pytree as an argument that is passed again and again. JAX then has no Python objects to take apart."""

    leaves: tuple[Any, ...]
    structure: Any = static()

    @classmethod
    def of(cls, tree: Any) -> "Flattened":
        leaves, structure = jax.tree.flatten(tree)
        return cls(tuple(leaves), structure)

    @property
    def tree(self) -> Any:
        return jax.tree.unflatten(self.structure, self.leaves)
