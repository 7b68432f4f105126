"""What every optimizer must do. Compiling is the cost, so a method is compiled for three shapes only."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxres.backend.reprs import abbreviated
from jaxres.errors import InputError, suggest
from jaxres.optimizer import Clock, Optimizer
from jaxres.problem import Problem
from jaxres.runner.loop import start
from jaxres.runner.result import Front, Result
from jaxres.runner.single import optimize
from jaxres.testing.tank import LARGEST_RELEASE, scores, tank

Factory = Callable[[], Optimizer]


def check_optimizer(
    method: Optimizer | Factory, *, generations: int = 40, checks: Iterable[str] | None = None
) -> dict[str, Result | None]:
    """Check that a method keeps the optimizer protocol, on a small reservoir whose true front is known.

    It compiles the method three times, so give it a small population. It needs no test framework.

    Args:
        method: an optimizer, or a function that makes one when it is called with no arguments.
        generations: the length of each run.
        checks: the names of the checks to make, by default all: "state", "front", "same bits", "compiles once",
            "bounds", "ties", "some NaN", "all NaN", "infeasible", "float64", "vmap" and "plain function".

    Returns:
        Each check's result, for assertions of your own. It is `None` where a check makes no run, or where the method's
            `adapt` refuses a problem with one objective.

    Raises:
        AssertionError: at the first check that fails, with its name and what went wrong.
    """
    make = method if callable(method) else lambda: method
    if not isinstance(optimizer := make(), Optimizer):
        raise InputError(f"Give an Optimizer, or a function that returns one, not {abbreviated(optimizer)}.")
    results = {}
    for name in CHECKS if checks is None else [checks] if isinstance(checks, str) else checks:
        if name not in CHECKS:
            raise InputError(f"There is no check '{name}'. {suggest(name, CHECKS)}")
        try:
            results[name] = CHECKS[name](_Subject(make, generations))
        except _Failure as failure:
            raise AssertionError(f"'{optimizer.name}' fails the check '{name}': {failure}") from None
    return results


class _Failure(Exception):
    pass


class _Subject(NamedTuple):
    make: Factory
    generations: int

    def solve(self, problem: Problem, seed: int = 0) -> Result:
        return optimize(problem, self.make(), jax.random.key(seed), self.generations)

    def refuses(self, problem: Problem) -> bool:
        try:
            self.make().fitted(problem)
        except InputError:
            return True
        return False


def _require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise _Failure(otherwise)


def _checked_front(problem: Problem, result: Result, *, feasible: bool = True) -> Front:
    """The front, which is within bounds and scored as a plain loop scores it."""
    front = result.front()
    _require(len(front), "`best` holds no solution with finite costs. Put the scored candidates into it.")
    _require(((front.x >= 0) & (front.x <= LARGEST_RELEASE)).all(), "`best` has decisions outside the bounds.")
    for reported, true in zip((front.objectives, front.violation), scores(problem, front.x), strict=True):
        _require(np.allclose(reported, true, rtol=1e-4, atol=1e-4), "the scores in `best` are not those of its `x`.")
    _require(front.feasible or not feasible, "`best` holds no feasible solution, though they are easy to find.")
    return front


def _quickly_compiled(function: Callable[[Any], Result]) -> Callable[[Any], Result]:
    return jax.jit(function, compiler_options={"xla_backend_optimization_level": 0})


def _state(subject: _Subject) -> None:
    problem, key = tank(), jax.random.key(0)
    optimizer = subject.make().fitted(problem)
    before = jax.eval_shape(start, problem, optimizer, key).state
    after, _ = jax.eval_shape(Optimizer.advance, optimizer, key, before, problem, Clock(jnp.int32(0), jnp.int32(1)))
    old, new = (
        {f"state{jax.tree_util.keystr(path)}": abbreviated(leaf) for path, leaf in jax.tree.leaves_with_path(state)}
        for state in (before, after)
    )
    for name in old | new:
        change = f"`{name}` is {old.get(name)} after `init`, and {new.get(name)} after a generation."
        _require(old.get(name) == new.get(name), f"{change} Keep every shape and type the same.")
    size = len(before.x) if optimizer.tell else optimizer.evaluations
    _require(size == optimizer.evaluations > 0, f"`evaluations` is {optimizer.evaluations}, but must be {size or 1}.")


def _front(subject: _Subject) -> Result:
    result = subject.solve(tank())
    # Releases are best when even, and then the roots of the two costs sum to 2 sqrt(3).
    excess = np.median(np.sqrt(_checked_front(tank(), result).cost).sum(axis=1)) / (2 * np.sqrt(3)) - 1
    _require(excess < 0.15, f"its front is {excess:.0%} from the true one. Costs are minimised. Try more generations.")
    return result


def _same_bits(subject: _Subject) -> Result:
    first, second = (subject.solve(tank(), seed=3) for _ in range(2))
    pairs = zip(jax.tree.leaves(first), jax.tree.leaves(second), strict=True)
    same = all(np.asarray(one).tobytes() == np.asarray(other).tobytes() for one, other in pairs)
    _require(same, "one key gave two results. Draw every random number from the key.")
    return first


def _compiles_once(subject: _Subject) -> None:
    """JAX reuses a program for an optimizer whose static parts are equal."""
    problems = (tank(), tank((0.5, 2.0), inflow=(1.0, 1.0, 4.0)))
    _require(
        len({jax.tree.structure(subject.make().fitted(problem)) for problem in problems}) == 1,
        "each run would compile again. Define `init` and `tell` or `step` once, outside the factory, and pass them "
        "their values in `settings`.",
    )


def _bounds(subject: _Subject) -> Result:
    problem = tank((-5.0, 9.0), inflow=(5.0, 5.0, 5.0))  # the best lies beyond both bounds
    _checked_front(problem, result := subject.solve(problem), feasible=False)
    return result


def _ties(subject: _Subject) -> Result:
    problem = tank(weight=0.0)
    _checked_front(problem, result := subject.solve(problem))
    return result


def _some_nan(subject: _Subject) -> Result:
    problem = tank(fails_above=2.8)
    front = _checked_front(problem, result := subject.solve(problem))
    _require(front.x.max() <= np.float32(2.8), "`best` holds a candidate that scored NaN.")
    return result


def _all_nan(subject: _Subject) -> Result:
    result = subject.solve(tank(fails_above=-1.0))
    _require(not len(result.front()), "`best` has finite costs, though every candidate scored NaN.")
    counted = f"{int(result.non_finite):,} of {result.evaluations:,}"
    _require(result.non_finite == result.evaluations, f"every evaluation was NaN, but `step` counted {counted}.")
    return result


def _infeasible(subject: _Subject) -> Result:
    problem = tank(final_storage=12.0)  # more than the tank holds
    least = _checked_front(problem, result := subject.solve(problem), feasible=False).violation.max()
    _require(least < 4, f"its least violation is {least:.3g}, where 2 can be reached. Less violation must win.")
    return result


def _float64(subject: _Subject) -> Result | None:
    """With one objective, and under `jit`."""
    with jax.enable_x64():
        problem = tank((3.0,))
        if subject.refuses(problem):
            return None
        run = _quickly_compiled(lambda key: optimize(problem, subject.make(), key, 5 * subject.generations))
        front = _checked_front(problem, result := jax.device_get(run(jax.random.key(0))))
    _require(front.x.dtype == front.objectives.dtype == np.float64, "`best` is not float64 when JAX is set to it.")
    return result


def _vmap(subject: _Subject) -> Result:
    """With three objectives, and traced with four."""
    keys, three, four = jax.vmap(jax.random.key)(np.array([1, 2, 1])), tank((1, 3, 0)), tank((1, 3, 0, 2))

    def many(problem: Problem) -> Callable[[Any], Result]:
        return jax.vmap(lambda key: optimize(problem, subject.make(), key, subject.generations))

    if not subject.refuses(four):
        _require(jax.eval_shape(many(four), keys).best.cost.shape[-1] == 4, "`best` lacks some of four objectives.")
    problem = tank() if subject.refuses(three) else three
    results = _quickly_compiled(many(problem))(keys)
    fronts = [_checked_front(problem, results[k]) for k in range(3)]
    _require(np.array_equal(fronts[0].x, fronts[2].x), "equal keys gave different results under vmap.")
    return results


def _plain_function(subject: _Subject) -> None:
    """A problem without periods, and with a fixed variable, is taken or is refused with an `InputError`."""
    problem = Problem(jnp.square, [0.0, 1.0], [1.0, 1.0])
    if not subject.refuses(problem):
        shape = jax.eval_shape(lambda: subject.solve(problem)).best.x.shape
        _require(shape[1:] == (2,), f"`best.x` has the shape {shape} on a problem with two variables.")


CHECKS: dict[str, Callable[[_Subject], Result | None]] = {
    "state": _state,
    "front": _front,
    "same bits": _same_bits,
    "compiles once": _compiles_once,
    "bounds": _bounds,
    "ties": _ties,
    "some NaN": _some_nan,
    "all NaN": _all_nan,
    "infeasible": _infeasible,
    "float64": _float64,
    "vmap": _vmap,
    "plain function": _plain_function,
}
