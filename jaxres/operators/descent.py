"""Projected Adam on many candidates at once, each with its own anchor and its own Lagrange multipliers."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import clamp, larger, rows
from jaxres.backend.pytree import replace
from jaxres.backend.tracing import operation_count
from jaxres.operators.anchors import Normalisation, distance, distance_slopes, normalisation_of, spread_anchors
from jaxres.operators.draws import Draws, random_population, split
from jaxres.operators.shapes import bounds_for
from jaxres.optimizer import Clock
from jaxres.pareto.population import Population
from jaxres.problem import Batched, Problem, Relaxed, Sampled

LEARNING_RATE, STEPS = 0.05, 10
# A gradient counts as this many evaluations.
_GRADIENT_COST = 2
# A gradient is taken on at most this many inflow sequences, which are drawn again in each generation.
SAMPLE = 8
# Candidates descend on their own for this share of a run. After that, every so many generations, those that lag restart
# from the front. Any sooner, and one that is crossing a flat valley is pulled back again and again.
_ALONE, _RESTART_EVERY = 0.7, 10
# Over a run the step shrinks, and the penalty on constraints stiffens, by these factors.
_STEP_DECAY, _DECAY_SHAPE = 1e-3, 1.5
_MOMENTUM, _MEMORY = 0.9, 0.99
_PENALTY, _PENALTY_GROWTH = 10.0, 100.0
_MULTIPLIER_RATE = 0.05
# In steps: how far inside its limit a constraint is aimed, and how far a request may stray from what it achieves.
_MARGIN = 0.1
_SLACK = 3.0
# Slopes are taken this share of the range inside the bounds, where roots and logarithms still have one.
_INSET = 1e-6
_STEEPEST = 1e12
# Release schedules take about 100, and gain much from gradients. Policies take 2,000 or more, and gain little.
_OPERATIONS_A_VARIABLE = 1000
# An objective's range is at least this share of its range among the candidates. An early front may have almost none in
# one objective, which would then outweigh the others and hold every candidate there.
_LEAST_RANGE = 0.02


class Descent(NamedTuple):
    """The state of Adam for many candidates, one in each row.

    Attributes:
        x: the decisions.
        moments: Adam's running averages.
        multipliers: a Lagrange multiplier for each candidate and constraint.
        sizes: each constraint's typical size, which is zero until it is known.
    """

    x: Array
    moments: Any
    multipliers: Array
    sizes: Array


def why_no_gradient(problem: Problem) -> str | None:
    """The reason that gradients cannot guide a search of this problem, from its structure alone."""
    if not problem.smooth:
        return "thresholds or counts leave no useful gradient"
    if problem.integer and all(problem.integer):
        return "every variable is an integer"
    _shapes.eval_shape(problem)  # A fault of the function itself is the user's to see.
    try:
        _pulled_back.eval_shape(problem)
    except (TypeError, ValueError, NotImplementedError):
        return "JAX cannot differentiate the function in reverse mode"
    return None


def gradients_pay(problem: Problem) -> bool:
    """Whether there are enough variables for the length of the simulation.

    A gradient gives a slope for every variable, but costs tens of simulations, as it cannot be one native kernel.
    """
    return operation_count(_shapes.trace(problem).jaxpr.jaxpr) <= _OPERATIONS_A_VARIABLE * problem.n_variables


def descent_from(problem: Problem, x: Array) -> Descent:
    constraints = _shapes.eval_shape(problem)[1].size
    return Descent(x, _adam().init(x), jnp.zeros((len(x), constraints), float), jnp.zeros((1, constraints), float))


def sequences_of(problem: Problem) -> int:
    return problem.fn.sequences if isinstance(problem.fn, Sampled) else 1


def evaluations(candidates: int, steps: int, sequences: int = 1) -> int:
    """The cost of a generation: each candidate is scored, again if a sample is drawn, and then takes its steps."""
    return candidates * (1 + (sequences > SAMPLE)) + _sampled_cost(candidates * steps, sequences)


def _sampled_cost(gradients: Any, sequences: int) -> Any:
    return _GRADIENT_COST * gradients * min(sequences, SAMPLE) // sequences


def nearest_members(front: Population, size: int, normalisation: Normalisation) -> Array:
    """For each of `size` anchors, the decisions of the member of `front` that is nearest to it."""
    distances = _distances(front, front.valid, _anchors(size, front), normalisation)
    return rows(front.x, jnp.argmin(distances, axis=1))


def restarted(
    key: Array,
    own: Population,
    front: Population,
    normalisation: Normalisation,
    problem: Problem,
    clock: Clock,
    fresh: Array | bool = False,
) -> Array:
    """Where each candidate goes on from: its own place, a better one on the front, or a new one if it scored NaN.

    In a `fresh` descent that joins a run under way, all that lag start from the front.
    """
    feasible, anchors = front.violation <= 0, _anchors(own.size, own)
    distances = _distances(front, feasible, anchors, normalisation)
    due = ((clock.generation % _RESTART_EVERY == 0) & (clock.progress > _ALONE)) | (fresh & (clock.generation > 0))
    behind = due & ~(distance(normalisation.scaled(own.cost), anchors) <= distances.min(axis=1)) & feasible.any()
    x = jnp.where(own.valid[:, None], own.x, random_population(key, own.size, problem.lower, problem.upper))
    return jnp.where(behind[:, None], rows(front.x, jnp.argmin(distances, axis=1)), x)


def advanced(
    key: Array,
    descent: Descent,
    own: Population,
    front: Population,
    others: Population,
    problem: Problem,
    clock: Clock,
    first_step: Array,
    steps: int,
) -> tuple[Descent, Array]:
    """One generation of a descent whose candidates scored `own`, and the count of evaluations that were not finite."""
    restart_key, sample_key = split(key)
    normalisation = normalisation_of(front, others, _LEAST_RANGE)
    x = restarted(restart_key, own, front, normalisation, problem, clock, descent.moments.count == 0)
    return descend(sample_key, problem, descent._replace(x=x), normalisation, first_step, clock.progress, steps)


def descend(
    key: Array,
    problem: Problem,
    descent: Descent,
    normalisation: Normalisation,
    first_step: Array,
    progress: Array,
    steps: int,
) -> tuple[Descent, Array]:
    """Take `steps` steps, and count the evaluations that were not finite.

    `first_step` is a share of each variable's range, and `progress` runs from 0 to 1.
    """
    anchors = jnp.asarray(spread_anchors(len(descent.x), problem.n_objectives), float)
    lower, upper = bounds_for(descent.x, problem.lower, problem.upper)
    width = upper - lower
    rate = first_step * _STEP_DECAY ** (progress**_DECAY_SHAPE)
    penalty, sequences = _PENALTY * _PENALTY_GROWTH**progress, sequences_of(problem)
    problem, bias = _on_sample(key, problem, problem.rounded(descent.x))

    def slopes(x: Array, multipliers: Array, sizes: Array) -> tuple[Array, ...]:
        (cost, constraints), pull_back, achieved = jax.vjp(functools.partial(_relaxed, problem), x, has_aux=True)
        if bias is not None:
            cost, constraints = cost - bias[0], constraints - bias[1]
        sizes = jnp.where(sizes > 0, sizes, _typical(constraints))
        pressure = larger(multipliers + penalty * (constraints / sizes + _MARGIN * rate), 0)
        by_cost = distance_slopes(normalisation.scaled(cost), anchors) / normalisation.span
        (slope,) = pull_back((by_cost, pressure / sizes))
        finite = jnp.isfinite(cost).all(axis=1) & (constraints < jnp.inf).all(axis=1)
        return slope, achieved, _finite(pressure), sizes, (~finite).sum(dtype=jnp.int32)

    def step(_: Any, carry: tuple[Descent, Array]) -> tuple[Descent, Array]:
        now, non_finite = carry
        probe = problem.rounded(clamp(now.x, lower + _INSET * width, upper - _INSET * width))
        slope, achieved, pressure, sizes, failed = fused(slopes)(probe, now.multipliers, now.sizes)
        direction, moments = _adam().update(clamp(_finite(slope * width), -_STEEPEST, _STEEPEST), now.moments)
        unmet, slack = _finite(probe - achieved), _SLACK * rate * width
        x = now.x - (unmet - clamp(unmet, -slack, slack)) - rate * width * direction
        multipliers = now.multipliers + _MULTIPLIER_RATE * (pressure - now.multipliers)
        return Descent(clamp(x, lower, upper), moments, multipliers, sizes), non_finite + failed

    descent, failed = jax.lax.fori_loop(0, steps, step, (descent, jnp.int32(0)))
    unsampled = 0 if bias is None else (~jnp.isfinite(bias[0]).all(axis=1)).sum(dtype=jnp.int32)
    return descent, unsampled + _sampled_cost(failed, sequences)


def _on_sample(key: Array, problem: Problem, xs: Array) -> tuple[Problem, list[Array] | None]:
    """The problem on a sample of its sequences, and how far that moves the costs and the constraints of `xs`.

    A sample shows the way downhill. But its values could put a candidate far from its true place on the front.
    """
    whole: Any = problem.fn
    if sequences_of(problem) <= SAMPLE:
        return problem, None
    part = replace(problem, fn=whole.sampled(Draws(key).below(whole.sequences, SAMPLE)))
    return part, [sampled - exact for sampled, exact in zip(_exact(part, xs), _exact(problem, xs), strict=True)]


def _exact(problem: Problem, xs: Array) -> tuple[Array, Array]:
    if not isinstance(problem.fn, Batched):
        return jax.vmap(problem.outputs)(xs)
    objectives, constraints = problem.fn.batch(xs)
    return problem.to_cost(objectives), constraints


def _anchors(size: int, scored: Population) -> Array:
    return jnp.asarray(spread_anchors(size, scored.cost.shape[1]), float)


def _distances(front: Population, suitable: Array, anchors: Array, normalisation: Normalisation) -> Array:
    """From each anchor to each suitable member."""
    return jnp.where(suitable[None], distance(normalisation.scaled(front.cost)[None], anchors[:, None]), jnp.inf)


def _adam() -> Any:
    import optax  # Searches that take no gradient need not wait for this import.

    return optax.scale_by_adam(b1=_MOMENTUM, b2=_MEMORY, eps=1e-12)


@jax.jit
def _relaxed(problem: Problem, xs: Array) -> tuple[tuple[Array, Array], Array]:
    """Costs, signed constraints and the decisions that took effect, by the function's `relaxed` if it has one."""
    if not isinstance(problem.fn, Relaxed):
        return jax.vmap(problem.outputs)(xs), xs
    objectives, constraints, achieved = problem.fn.relaxed(xs)
    return (problem.to_cost(objectives), constraints), achieved


@jax.jit
def _shapes(problem: Problem) -> tuple[Array, Array]:
    return problem.outputs(jnp.asarray(problem.lower, float))


@jax.jit
def _pulled_back(problem: Problem) -> Array:
    outputs, pull_back = jax.vjp(problem.outputs, jnp.asarray(problem.lower, float))
    return pull_back(outputs)[0]


def _typical(constraints: Array) -> Array:
    size = jnp.abs(_finite(constraints)).mean(axis=0, keepdims=True)
    return jnp.where(size > 0, size, 1)


def _finite(values: Array) -> Array:
    return jnp.where(jnp.isfinite(values), values, 0)
