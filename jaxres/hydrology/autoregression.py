"""Periodic autoregression (Thomas-Fiering) at one or many sites.

Standard normals z, one a site, follow z[t] = A z[t-1] + noise, with A and the noise's covariance set by the season, and

    flow = mean + deviation * (exp(s z - s^2 / 2) - 1) / c,    s^2 = log(1 + c^2),    skew = 3 c + c^3.

This is a shifted lognormal whose moments are those asked for, and the correlations of z are chosen so that the flows'
own come out right (Matalas 1967). Nothing is cut off at zero, so nothing is biased.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxres.backend.pytree import record
from jaxres.errors import InputError
from jaxres.hydrology.calendar import Calendar
from jaxres.hydrology.records import as_flows, check_request, ratio, seasonal_mean, seasonal_sum

# Below this, c is so small that the distribution is normal to the eye, and 0 / 0 is kept away.
_LEAST_SHAPE = 1e-3
# Correlations can be singular (two copies of a gauge) or impossible together (typed in, or after the transform).
_LEAST_EIGENVALUE = 1e-4
_REFINEMENTS = 20


@record
class FlowStatistics:
    """The statistics that synthetic flows keep. Seasons count from January, whatever month the record begins in.

    Args:
        mean: the amount per period, [seasons, sites], or [seasons] for one site.
        deviation: its standard deviation, shaped like `mean`.
        lag_one: each season's correlation with the period before: a number, [seasons] or [seasons, sites].
        correlation: between sites, [sites, sites] or [seasons, sites, sites]. None makes them independent.
        skew: shaped like `lag_one`. None gives the lognormal that is bounded by zero.
    """

    mean: ArrayLike
    deviation: ArrayLike
    lag_one: ArrayLike = 0.0
    correlation: ArrayLike | None = None
    skew: ArrayLike | None = None


def fit_statistics(record: ArrayLike, calendar: Calendar) -> FlowStatistics:
    """Measure the seasonal statistics of a record.

    A site that is never negative gets the skew that bounds it by zero. One with losses gets the record's own skew, as
    far as that leaves every observed flow possible.

    Args:
        record: amounts per period, [periods, sites], over at least two years.
        calendar: the record's periods.

    Returns:
        The statistics, for `sample_flows`.
    """
    return _fit(as_flows(record, calendar, years=2), calendar)


@jax.jit
def _fit(flows: jax.Array, calendar: Calendar) -> FlowStatistics:
    season, total = calendar.season, functools.partial(seasonal_sum, calendar=calendar)
    count, mean = total(jnp.ones_like(flows)), seasonal_mean(flows, calendar)
    anomaly = flows - mean[season]
    deviation = jnp.sqrt(ratio(total(anomaly**2), count - 1))
    z = ratio(anomaly, deviation[season])
    now, before = z.at[0].set(0), jnp.roll(z, 1, axis=0).at[0].set(0)
    lag_one = ratio(total(now * before), jnp.sqrt(total(now**2) * total(before**2)))
    correlation = ratio(total(z[:, :, None] * z[:, None, :]), count[:, :, None] - 1)

    lowest, highest = (extreme(z, season, calendar.seasons) for extreme in (jax.ops.segment_min, jax.ops.segment_max))
    observed = jnp.clip(_shape(ratio(total(z**3), count)), -ratio(1.0, highest), -ratio(1.0, lowest))
    shape = jnp.where(flows.min(axis=0) < 0, observed, ratio(deviation, mean))

    # A short daily record has too few of 29 February, which then takes after the day before.
    seasons = jnp.arange(calendar.seasons)
    source = jnp.where(count[:, 0] < 2, seasons - 1, seasons)
    return FlowStatistics(*(part[source] for part in (mean, deviation, lag_one, correlation, 3 * shape + shape**3)))


def _shape(skew: jax.Array) -> jax.Array:
    """The root c of skew = 3 c + c^3."""
    return 2 * jnp.sinh(jnp.arcsinh(skew / 2) / 3)


def _spread_out(statistics: FlowStatistics) -> FlowStatistics:
    """With every part at its full shape."""
    given = {name: jnp.asarray(value, float) for name, value in vars(statistics).items() if value is not None}
    if given["mean"].ndim not in (1, 2):
        raise InputError("The statistics' mean is shaped [seasons] or [seasons, sites]. Give one value a season.")
    seasons, sites = given["mean"].reshape(len(given["mean"]), -1).shape
    given.setdefault("correlation", jnp.eye(sites))
    for name, value in given.items():
        shape = (seasons, sites, sites) if name == "correlation" else (seasons, sites)
        try:
            given[name] = jnp.broadcast_to(value[:, None] if value.ndim == 1 else value, shape)
        except ValueError:
            raise InputError(f"The statistics' {name} is shaped {value.shape}, which does not fit {shape}.") from None
    return FlowStatistics(**given)


def _check_ranges(statistics: FlowStatistics) -> None:
    if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(statistics)):
        return  # fitted or traced, not typed in
    for name, least, most in (("deviation", 0, np.inf), ("lag_one", -1, 1), ("correlation", -1, 1)):
        value = getattr(statistics, name)
        if value is not None and not np.all((np.asarray(value) >= least - 1e-6) & (np.asarray(value) <= most + 1e-6)):
            raise InputError(f"The statistics' {name} must lie between {least} and {most}. Check its values.")
    if statistics.skew is None and np.min(statistics.mean) < 0:
        raise InputError("The statistics have a negative mean, so flows cannot be bounded by zero. Give a skew.")


def sample_flows(key: jax.Array, statistics: FlowStatistics, calendar: Calendar, *, sequences: int) -> jax.Array:
    """Draw flows with given statistics, by periodic autoregression (Thomas-Fiering, in the form of Matalas 1967).

    Standard normal values follow `z[t] = A z[t-1] + noise`, and each becomes a flow by a shifted lognormal transform.

    Args:
        key: a JAX random key.
        statistics: from `fit_statistics`, or from a published table.
        calendar: the periods to draw for. It must have as many seasons as the statistics.
        sequences: how many to draw.

    Returns:
        An array shaped [sequences, periods, sites].

    Examples:
        >>> from jaxres.hydrology import make_calendar
        >>> statistics = FlowStatistics(mean=np.full(12, 10.0), deviation=np.full(12, 3.0), lag_one=0.5)
        >>> sample_flows(jax.random.key(0), statistics, make_calendar("month", "2001", 24), sequences=5).shape
        (5, 24, 1)
    """
    _check_ranges(statistics)
    statistics = _spread_out(statistics)
    check_request(sequences, calendar, *jnp.shape(statistics.mean))
    return _sample(key, vars(statistics), calendar.season, sequences)


def _power(matrix: jax.Array, exponent: float, least: float = 0.0) -> jax.Array:
    """A power of symmetric matrices, whose eigenvalues are first raised to `least`."""
    values, vectors = jnp.linalg.eigh(matrix)
    return (vectors * (jnp.maximum(values, least) ** exponent)[:, None, :]) @ vectors.mT


def _autoregression(across: jax.Array, memory: jax.Array) -> tuple[jax.Array, jax.Array]:
    """R and K by season, where z = R w has the correlations asked for if w[t] = K w[t-1] + noise stays standard normal.

    Letting each site remember only itself can need noise of negative variance, and cutting that off biases the
    correlation between sites. So K starts there, and is then by turns made a contraction and given its lag-one back.
    """
    root = _power(across, 0.5, _LEAST_EIGENVALUE)
    root /= jnp.linalg.norm(root, axis=-1, keepdims=True)
    root_before, across = jnp.roll(root, 1, axis=0), root @ root.mT
    inverse = jnp.linalg.inv(across * jnp.roll(across, 1, axis=0))

    def contracted(carry: jax.Array) -> jax.Array:
        left, values, right = jnp.linalg.svd(carry)
        return (left * jnp.minimum(values, 1)[:, None, :]) @ right

    def refine(_: int, carry: jax.Array) -> jax.Array:
        shortfall = memory - jnp.einsum("sij,sjk,sik->si", root, carry, root_before)
        return contracted(carry + root.mT @ (inverse @ shortfall[..., None] * root_before))

    own_memory = jnp.linalg.solve(root, memory[..., None] * root_before)
    return root, jax.lax.fori_loop(0, _REFINEMENTS, refine, contracted(own_memory))


@functools.partial(jax.jit, static_argnames="sequences")
def _sample(key: jax.Array, parts: dict[str, jax.Array], season: jax.Array, sequences: int) -> jax.Array:
    mean, deviation, sites = parts["mean"], parts["deviation"], parts["mean"].shape[1]
    shape = ratio(deviation, mean) if parts["skew"] is None else _shape(parts["skew"])
    shape = jnp.where(jnp.abs(shape) < _LEAST_SHAPE, _LEAST_SHAPE, shape)
    sigma = jnp.sign(shape) * jnp.sqrt(jnp.log1p(shape**2))

    def pairs(values: jax.Array) -> jax.Array:
        return values[:, :, None] * values[:, None, :]

    def of_normals(correlation: jax.Array, shapes: jax.Array, sigmas: jax.Array) -> jax.Array:
        return jnp.clip(jnp.log1p(jnp.maximum(correlation * shapes, -0.999)) / sigmas, -1, 1)

    memory = of_normals(parts["lag_one"], shape * jnp.roll(shape, 1, axis=0), sigma * jnp.roll(sigma, 1, axis=0))
    across = jnp.where(
        jnp.eye(sites, dtype=bool)[None], 1, of_normals(parts["correlation"], pairs(shape), pairs(sigma))
    )
    root, carry = _autoregression(across, memory)
    noise_root = _power(jnp.eye(sites)[None] - carry @ carry.mT, 0.5)
    # Rounding must not take a flow that is bounded by zero below it.
    floor = jnp.where((shape > 0) & (deviation <= 1.001 * shape * mean), 0, -jnp.inf)

    def advance(w: jax.Array, period: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        now, noise = period
        w = w @ carry[now].T + noise @ noise_root[now].T
        return w, w @ root[now].T

    noise = jax.random.normal(key, (len(season) + 1, sequences, sites), mean.dtype)
    _, z = jax.lax.scan(advance, noise[0], (season, noise[1:]))
    mean, scale, sigma, floor = (part[season][None] for part in (mean, deviation / shape, sigma, floor))
    return jnp.maximum(mean + scale * jnp.expm1(sigma * z.swapaxes(0, 1) - sigma**2 / 2), floor)


def thomas_fiering(
    key: jax.Array, record: ArrayLike, calendar: Calendar, *, sequences: int, target: Calendar | None = None
) -> jax.Array:
    """Draw Thomas-Fiering flows, which keep a record's seasonal means, deviations and correlations.

    The correlations are those from one period to the next and between sites. This is `sample_flows` with the result
    of `fit_statistics`.

    Args:
        key: a JAX random key.
        record: amounts per period, [periods, sites], over at least two years.
        calendar: the record's periods.
        sequences: how many to draw.
        target: the periods to draw for, at the record's step. By default, the record's own.

    Returns:
        An array shaped [sequences, periods, sites].
    """
    statistics = fit_statistics(record, calendar)
    return sample_flows(key, statistics, calendar if target is None else target, sequences=sequences)
