"""Frequency analysis: each year's flood or drought, and the one of a given return period."""

import itertools
import math
from collections.abc import Callable
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from jaxres import limits
from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import Calendar, year_edges

Distribution = Literal["log-pearson3", "lognormal", "gev", "gumbel"]
# Bulletin 17B fits no shorter record.
LEAST_YEARS = 10


def annual_extremes(flows: ArrayLike, calendar: Calendar, duration: int = 1, *, lowest: bool = False) -> np.ndarray:
    """Each whole year's largest volume in consecutive periods, or its smallest.

    Years count from the first period, and a run of periods belongs to the year in which it ends.

    Args:
        flows: a volume for each period, `[periods]`.
        calendar: those periods.
        duration: how many periods are added up.
        lowest: true for droughts.

    Returns:
        A volume for each whole year in which such a run ends.

    Examples:
        >>> from jaxres.hydrology import make_calendar
        >>> annual_extremes(np.arange(24), make_calendar("month", "2001-01", 24), 2).tolist()
        [21.0, 45.0]
    """
    totals = running_totals(flows, calendar, duration)
    return totals[extreme_starts(totals, calendar, lowest)]


def running_totals(flows: ArrayLike, calendar: Calendar, duration: int) -> np.ndarray:
    """The volume of the `duration` periods from each period on."""
    flows = np.asarray(flows, float)
    if flows.shape != (len(calendar),) or not np.isfinite(flows).all():
        raise InputError(f"The flows must be one finite number for each of the {len(calendar):,} periods.")
    sums = np.concatenate([[0], np.cumsum(flows)])
    return sums[limits.count("duration", duration, 1, len(flows)) :] - sums[:-duration]


def extreme_starts(totals: np.ndarray, calendar: Calendar, lowest: bool) -> np.ndarray:
    """Where each year's most extreme run begins."""
    edges = np.maximum(year_edges(calendar) - (len(calendar) - len(totals)), 0)
    signed = -totals if lowest else totals
    return np.array([a + signed[a:b].argmax() for a, b in itertools.pairwise(edges) if b > a], int)


def return_level(
    extremes: ArrayLike, return_period: float, distribution: Distribution = "log-pearson3", *, lowest: bool = False
) -> float:
    """The value that a year's extreme goes beyond with a chance of one in `return_period`.

    "log-pearson3" and "lognormal" are fitted to the moments of the logarithms. That is the method of Bulletin 17B
    with the record's own skew, and without its regional skew or its tests for outliers. "gev" and "gumbel" are fitted
    by L-moments. For the lowest values they are mirrored, so that "gev" is the Weibull distribution.

    Args:
        extremes: one value for each of at least ten years, as from `annual_extremes`.
        return_period: in years, above 1.
        distribution: "log-pearson3", "lognormal", "gev" or "gumbel".
        lowest: true if the values are minima.

    Returns:
        The quantile, in the unit of `extremes`.

    Examples:
        >>> round(return_level([10, 1000] * 5, 2, "lognormal"))
        100
    """
    if distribution not in _QUANTILES:
        raise InputError(f"There is no distribution '{distribution}'. {suggest(str(distribution), _QUANTILES)}")
    if not isinstance(return_period, Real) or not 1 < float(return_period) <= 1e6:
        raise InputError(f"`return_period` must be a number of years above 1, up to a million, not {return_period!r}.")
    values = np.asarray(extremes, float)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError("A frequency analysis needs one finite number for each year.")
    if len(values) < LEAST_YEARS:
        raise InputError(
            f"A frequency analysis needs the extremes of at least {LEAST_YEARS} whole years, and there are "
            f"{len(values)}. Give a longer record, hold out fewer years, or shorten a duration of over a year."
        )
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        return float(values[0])
    in_logs, sign = distribution.startswith("log"), -1 if lowest else 1
    if in_logs and values.min() <= 0:
        raise InputError(
            f"'{distribution}' needs flows above zero, and {(values <= 0).sum()} of the {len(values)} years have "
            "none. Use the distribution 'gev', or a longer duration."
        )
    quantile = sign * _QUANTILES[distribution](sign * (np.log(values) if in_logs else values), 1 - 1 / return_period)
    return float(np.exp(quantile) if in_logs else quantile)


def _normal(values: np.ndarray, chance: float) -> float:
    from scipy.special import ndtri

    return values.mean() + ndtri(chance) * values.std(ddof=1)


def _pearson3(values: np.ndarray, chance: float) -> float:
    from scipy.special import gammaincinv

    count, mean, deviation = len(values), values.mean(), values.std(ddof=1)
    skew = count / ((count - 1) * (count - 2)) * (((values - mean) / deviation) ** 3).sum()
    if abs(skew) < 1e-5:
        return _normal(values, chance)
    shape = 4 / skew**2
    return mean + deviation * skew / 2 * (gammaincinv(shape, chance if skew > 0 else 1 - chance) - shape)


def _l_moments(values: np.ndarray) -> tuple[float, float, float]:
    """The mean, the L-scale and the L-skewness, from unbiased probability-weighted moments."""
    ordered, rank, count = np.sort(values), np.arange(len(values)), len(values)
    first = (ordered * rank).mean() / (count - 1)
    second = (ordered * rank * (rank - 1)).mean() / ((count - 1) * (count - 2))
    scale = 2 * first - values.mean()
    return values.mean(), scale, (6 * second - 6 * first + values.mean()) / scale


def _gumbel(values: np.ndarray, chance: float) -> float:
    mean, scale, _ = _l_moments(values)
    return mean - scale / math.log(2) * (np.euler_gamma + math.log(-math.log(chance)))


def _gev(values: np.ndarray, chance: float) -> float:
    from scipy.optimize import brentq
    from scipy.special import exprel

    mean, scale, skewness = _l_moments(values)

    def misfit(shape: float) -> float:
        """The distribution's L-skewness is 2 (1 - 3^-shape) / (1 - 2^-shape) - 3."""
        return 2 * math.log2(3) * exprel(-shape * math.log(3)) / exprel(-shape * math.log(2)) - 3 - skewness

    if not misfit(-0.999) > 0 > misfit(20):
        raise InputError("'gev' cannot be fitted, as nearly all years are alike. Use 'gumbel', or a longer duration.")
    if abs(shape := brentq(misfit, -0.999, 20)) < 1e-6:
        return _gumbel(values, chance)
    return mean + scale / (1 - 2**-shape) * (1 - (-math.log(chance)) ** shape / math.gamma(1 + shape))


_QUANTILES: dict[str, Callable[[np.ndarray, float], float]] = {
    "log-pearson3": _pearson3,
    "lognormal": _normal,
    "gev": _gev,
    "gumbel": _gumbel,
}
