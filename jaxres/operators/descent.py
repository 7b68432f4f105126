"""Projected Adam on many candidates at once, each with its own anchor and its own Lagrange multipliers."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import clamp, larger
from jaxres.operators.draws import bounds
from jaxres.operators.preferences import Frame, distance_slopes
from jaxres.problem import Problem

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


class Walkers(NamedTuple):
    """Candidates on their way down. `sizes` holds each constraint's typical size, which is zero until it is known."""

    x: Array
    moments: Any
    multipliers: Array
    sizes: Array


def why_no_gradient(problem: Problem) -> str | None:
    """The reason that gradients cannot guide a search of this problem, from its structure alone."""
    if not getattr(problem.fn, "smooth", True):
        return "thresholds or counts leave no useful gradient"
    if problem.integer and all(problem.integer):
        return "every variable is an integer"
    _shapes.eval_shape(problem)  # A fault of the function itself is the user's to see.
    try:
        _pulled_back.eval_shape(problem)
    except (TypeError, ValueError, NotImplementedError):
        return "JAX cannot differentiate the function in reverse mode"
    return None


def walkers_at(problem: Problem, x: Array) -> Walkers:
    constraints = _shapes.eval_shape(problem)[1].size
    return Walkers(x, _adam().init(x), jnp.zeros((len(x), constraints), float), jnp.zeros((1, constraints), float))


def descend(
    problem: Problem, walkers: Walkers, anchors: Any, frame: Frame, first_step: Array, progress: Array, steps: int
) -> Walkers:
    """Take `steps` steps. `first_step` is a share of each variable's range, and `progress` runs from 0 to 1."""
    lower, upper = bounds(problem)
    width = upper - lower
    rate = first_step * _STEP_DECAY ** (progress**_DECAY_SHAPE)
    penalty = _PENALTY * _PENALTY_GROWTH**progress

    def slopes(x: Array, multipliers: Array, sizes: Array) -> tuple[Array, Array, Array, Array]:
        (cost, constraints), pull_back, achieved = jax.vjp(functools.partial(_relaxed, problem), x, has_aux=True)
        sizes = jnp.where(sizes > 0, sizes, _typical(constraints))
        pressure = larger(multipliers + penalty * (constraints / sizes + _MARGIN * rate), 0)
        (slope,) = pull_back((distance_slopes(frame.scaled(cost), anchors) / frame.span, pressure / sizes))
        return slope, achieved, _finite(pressure), sizes

    def step(_: Any, now: Walkers) -> Walkers:
        probe = problem.rounded(clamp(now.x, lower + _INSET * width, upper - _INSET * width))
        slope, achieved, pressure, sizes = fused(slopes)(probe, now.multipliers, now.sizes)
        direction, moments = _adam().update(clamp(_finite(slope * width), -_STEEPEST, _STEEPEST), now.moments)
        unmet, slack = _finite(probe - achieved), _SLACK * rate * width
        x = now.x - (unmet - clamp(unmet, -slack, slack)) - rate * width * direction
        multipliers = now.multipliers + _MULTIPLIER_RATE * (pressure - now.multipliers)
        return Walkers(clamp(x, lower, upper), moments, multipliers, sizes)

    return jax.lax.fori_loop(0, steps, step, walkers)


def _adam() -> Any:
    import optax  # Searches that take no gradient need not wait for this import.

    return optax.scale_by_adam(b1=_MOMENTUM, b2=_MEMORY, eps=1e-12)


@jax.jit
def _relaxed(problem: Problem, xs: Array) -> tuple[tuple[Array, Array], Array]:
    """Costs, signed constraints and the decisions that took effect, by the function's `relaxed` if it has one."""
    if not hasattr(problem.fn, "relaxed"):
        return jax.vmap(problem.outputs)(xs), xs
    objectives, constraints, achieved = problem.fn.relaxed(xs)
    return (problem.to_cost(objectives), constraints), achieved


@jax.jit
def _shapes(problem: Problem) -> tuple[Array, Array]:
    return problem.outputs(bounds(problem)[0][0])


@jax.jit
def _pulled_back(problem: Problem) -> Array:
    outputs, pull_back = jax.vjp(problem.outputs, bounds(problem)[0][0])
    return pull_back(outputs)[0]


def _typical(constraints: Array) -> Array:
    size = jnp.abs(_finite(constraints)).mean(axis=0, keepdims=True)
    return jnp.where(size > 0, size, 1)


def _finite(values: Array) -> Array:
    return jnp.where(jnp.isfinite(values), values, 0)
