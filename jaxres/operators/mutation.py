"""Mutation of real-coded decisions, which are `(size, variables)` or a single vector."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxres.backend.kernels import drawn_once
from jaxres.backend.numerics import clamp, power, row, rows, smaller
from jaxres.operators.draws import Draws, split
from jaxres.operators.shapes import alike, as_rows, bounds_for, per_row
from jaxres.pareto.population import Population
from jaxres.pareto.sorting import order_by, unsort


def polynomial_mutation(
    key: Array,
    x: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    rate: ArrayLike | None = None,
    index: ArrayLike = 20.0,
    scale: ArrayLike = 1.0,
) -> Array:
    """Polynomial mutation (Deb & Goyal 1996): a variable moves by `delta` times its range, and is clipped.

    For a uniform `u`, `delta` is `(2u)^(1/(index+1)) - 1` below `u = 1/2`, and `1 - (2-2u)^(1/(index+1))` above.

    Args:
        key: a JAX random key, typed or raw.
        x: the decisions, `(size, variables)`.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        rate: the chance that a variable moves, by default `1 / variables`. It may differ by row, `(size, 1)`.
        index: the distribution index. A higher one gives smaller moves.
        scale: a factor on every move. It may differ by row, `(size, 1)`.

    Returns:
        The decisions after mutation, within the bounds.
    """
    draws, x = Draws(key), as_rows(x)
    lower, upper = bounds_for(x, lower, upper)
    moved = x + polynomial_step(draws.uniform(x.shape), index) * (scale * (upper - lower))
    return clamp(jnp.where(draws.chance(1 / x.shape[-1] if rate is None else rate, x.shape), moved, x), lower, upper)


def logistic_mutation(
    key: Array,
    x: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    rate: ArrayLike | None = None,
    scale: ArrayLike = 1.0,
) -> Array:
    """A normal step in `log((x - lower) / (upper - x))`, so that a variable moves less the nearer it is to a bound.

    It can tell a weight of 0.002 from one of 0.02, which steps in proportion to the range cannot.

    Args:
        key: a JAX random key, typed or raw.
        x: the decisions, `(size, variables)`. One that is on a bound counts as a thousandth of its range inside it.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        rate: the chance that a variable moves, by default `1 / variables`. It may differ by row, `(size, 1)`.
        scale: the step's standard deviation. It may differ by row, `(size, 1)`.

    Returns:
        The decisions after mutation, within the bounds.
    """
    draws, x = Draws(key), as_rows(x)
    lower, upper = bounds_for(x, lower, upper)
    share = clamp((x - lower) / jnp.where(upper > lower, upper - lower, 1), 1e-3, 1 - 1e-3)
    odds = share / (1 - share) * jnp.exp(clamp(scale * draws.normal(x.shape), -30, 30))
    moved = lower + (upper - lower) * odds / (1 + odds)
    return clamp(jnp.where(draws.chance(1 / x.shape[-1] if rate is None else rate, x.shape), moved, x), lower, upper)


def mutate_copies(
    key: Array,
    children: ArrayLike,
    parents: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    rate: ArrayLike = 1.0,
    index: ArrayLike = 20.0,
) -> Array:
    """Give each child that equals its parent a polynomial mutation of one variable, so that no evaluation is wasted.

    Args:
        key: a JAX random key, typed or raw.
        children: the decisions after crossover and mutation, `(size, variables)`.
        parents: each child's parent, of the same shape.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        rate: the share of the copies that mutate.
        index: the distribution index, as for `polynomial_mutation`.

    Returns:
        The children, within the bounds.
    """
    draws, (children, parents) = Draws(key), alike(children, parents)
    lower, upper = bounds_for(children, lower, upper)
    each, variables = per_row(children), children.shape[-1]
    mutates = (children == parents).all(axis=-1, keepdims=True) & draws.chance(rate, each)
    gene, step = jnp.where(mutates, draws.below(variables, each), -1), polynomial_step(draws.uniform(each), index)
    gene, step = drawn_once(gene, step)
    chosen = jnp.array(jnp.arange(variables), ndmin=children.ndim) == gene
    return clamp(jnp.where(chosen, children + step * (upper - lower), children), lower, upper)


def gaussian_mutation(
    key: Array, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, rate: ArrayLike = 1.0, scale: ArrayLike = 0.1
) -> Array:
    """Gaussian mutation: a variable takes a normal step, and is clipped.

    Args:
        key: a JAX random key, typed or raw.
        x: the decisions, `(size, variables)`.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        rate: the chance that a variable moves.
        scale: the standard deviation of a step, as a share of the variable's range.

    Returns:
        The decisions after mutation, within the bounds.
    """
    draws, x = Draws(key), as_rows(x)
    lower, upper = bounds_for(x, lower, upper)
    moves = jnp.where(draws.chance(rate, x.shape), scale * (upper - lower) * draws.normal(x.shape), 0)
    return clamp(x + moves, lower, upper)


def one_gene_mutation(key: Array, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, rate: ArrayLike = 0.1) -> Array:
    """Uniform mutation of one gene: one random variable of a row is drawn again within its bounds.

    Args:
        key: a JAX random key, typed or raw.
        x: the decisions, `(size, variables)`.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        rate: the share of rows that mutate.

    Returns:
        The decisions after mutation, within the bounds.
    """
    draws, x = Draws(key), as_rows(x)
    lower, upper = bounds_for(x, lower, upper)
    redrawn = lower + (upper - lower) * draws.uniform(per_row(x))
    return clamp(jnp.where(one_per_row(draws, x, rate), redrawn, x), lower, upper)


def shrinking_mutation(
    key: Array, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, strength: ArrayLike = 0.5
) -> Array:
    """The mutation of Coello, Pulido & Lechuga (2004): one random variable of a row is drawn again near its value.

    Args:
        key: a JAX random key, typed or raw.
        x: the decisions, `(size, variables)`.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        strength: both the share of rows that mutate, and the reach as a share of the variable's range. MOPSO lowers
            it from 1 to 0 over a run.

    Returns:
        The decisions after mutation, within the bounds.
    """
    draws, x = Draws(key), as_rows(x)
    lower, upper = bounds_for(x, lower, upper)
    reach = strength * (upper - lower)
    low, high = clamp(x - reach, lower, upper), clamp(x + reach, lower, upper)
    redrawn = low + (high - low) * draws.uniform(per_row(x))
    return clamp(jnp.where(one_per_row(draws, x, strength), redrawn, x), lower, upper)


def non_uniform_mutation(
    key: Array, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, rate: ArrayLike = 0.2, exponent: ArrayLike = 1.0
) -> Array:
    """Michalewicz's non-uniform mutation: one variable moves a share `1 - u^exponent` of the way to either bound.

    Args:
        key: a JAX random key, typed or raw.
        x: the decisions, `(size, variables)`.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        rate: the share of rows that mutate.
        exponent: usually `(1 - t/T)^b`, so that moves shrink to nothing as generation `t` nears the last, `T`.

    Returns:
        The decisions after mutation, within the bounds.
    """
    draws, x = Draws(key), as_rows(x)
    lower, upper = bounds_for(x, lower, upper)
    share = 1 - power(draws.uniform(per_row(x)), exponent)
    bound = jnp.where(draws.chance(0.5, per_row(x)), lower, upper)
    return clamp(jnp.where(one_per_row(draws, x, rate), x + share * (bound - x), x), lower, upper)


def elitist_mutation(
    key: Array,
    x: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    scored: Population,
    archive: Population,
    *,
    mutants: int | None = None,
    rate: ArrayLike = 0.2,
    scale: ArrayLike = 0.1,
) -> Array:
    """The elitist mutation of Janga Reddy & Nagesh Kumar (2007): the worst rows become mutants of archived ones.

    The worst are the most infeasible, and then the worst in one random objective. Each is replaced by a
    `gaussian_mutation` of a solution from the first tenth of the archive's members.

    Args:
        key: a JAX random key, typed or raw.
        x: the decisions, `(size, variables)`.
        lower: the lower bound of each variable, `(variables,)`.
        upper: the upper bound of each variable, `(variables,)`.
        scored: the latest scores of the rows of `x`.
        archive: solutions with the least crowded first and empty slots last, as from `jaxres.pareto.update_archive`.
        mutants: the number of rows to replace, by default 15% of them.
        rate: the chance that a mutant's variable moves.
        scale: the standard deviation of a move, as a share of the variable's range.

    Returns:
        The decisions with the worst rows replaced.
    """
    x = as_rows(x)
    mutants = round(0.15 * len(x)) if mutants is None else mutants
    if not mutants:
        return x
    choice_key, mutation_key = split(key)
    draws = Draws(choice_key)
    elite = rows(archive.x, draws.below((archive.valid.sum() + 9) // 10, mutants))
    mutated = gaussian_mutation(mutation_key, elite, lower, upper, rate=rate, scale=scale)
    cost = row(scored.cost.T, draws.below(scored.cost.shape[1]))
    place = unsort(order_by(-scored.violation, -cost), jnp.arange(len(x), dtype=jnp.int32))
    return jnp.where((place < mutants)[:, None], rows(mutated, jnp.minimum(place, mutants - 1)), x)


def polynomial_step(uniform: Array, index: ArrayLike) -> Array:
    """The `delta` of polynomial mutation."""
    size = 1 - power(2 * smaller(uniform, 1 - uniform), 1 / (index + 1))
    return jnp.where(uniform < 0.5, -size, size)


def one_per_row(draws: Draws, x: Array, rate: ArrayLike) -> Array:
    """A mask that picks one random variable in a share `rate` of the rows of `x`."""
    variables = jnp.array(jnp.arange(x.shape[-1]), ndmin=x.ndim)
    return draws.chance(rate, per_row(x)) & (variables == draws.below(x.shape[-1], per_row(x)))
