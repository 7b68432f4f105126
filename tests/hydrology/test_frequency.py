import numpy as np
import pandas
import pytest
from scipy import optimize, special, stats

from jaxres.errors import InputError
from jaxres.hydrology import annual_extremes, make_calendar, return_level

PEAKS = np.random.default_rng(0).gamma(3, 100, 60)


@pytest.mark.parametrize(("duration", "lowest"), [(1, False), (7, False), (90, True), (730, True)])
def test_annual_extremes_are_those_of_a_rolling_sum(duration, lowest):
    days = pandas.date_range("1990-10-01", "2003-02-10")
    flows = pandas.Series(np.random.default_rng(0).lognormal(size=len(days)), days)
    by_water_year = flows.rolling(duration).sum()[:"2002-09-30"].dropna().resample("YS-OCT")
    found = annual_extremes(flows, make_calendar("day", "1990-10-01", len(days)), duration, lowest=lowest)
    np.testing.assert_allclose(found, by_water_year.min() if lowest else by_water_year.max())


@pytest.mark.parametrize("lowest", [False, True])
@pytest.mark.parametrize("peaks", [PEAKS, 1 / PEAKS], ids=["negative skew", "positive skew"])
def test_the_fits_to_logarithms_are_scipys_quantiles(peaks, lowest):
    logs, chance = np.log10(peaks), 0.005 if lowest else 0.995
    for name, skew in (("log-pearson3", stats.skew(logs, bias=False)), ("lognormal", 0)):
        expected = 10 ** stats.pearson3.ppf(chance, skew, logs.mean(), logs.std(ddof=1))
        assert return_level(peaks, 200, name, lowest=lowest) == pytest.approx(expected, rel=1e-9)


def l_moments(values):
    """From their definition: means over all ordered pairs and triples of the sample."""
    x, n = np.sort(values), len(values)
    below, above = np.arange(n), np.arange(n)[::-1]
    second = ((below - above) * x).sum() / special.comb(n, 2) / 2
    third = ((special.comb(below, 2) - 2 * below * above + special.comb(above, 2)) * x).sum() / special.comb(n, 3) / 3
    return np.array([x.mean(), second, third])


@pytest.mark.parametrize("lowest", [False, True])
@pytest.mark.parametrize("name", ["gev", "gumbel"])
def test_the_extreme_value_fits_have_the_samples_l_moments(name, lowest):
    sign, free = -1 if lowest else 1, 3 if name == "gev" else 2
    chance = (np.arange(20_000) + 0.5) / 20_000
    weights = np.stack([special.eval_sh_legendre(order, chance) for order in range(3)]) / len(chance)

    def fitted(place, scale, shape=0.0):
        return stats.genextreme(shape, place, scale)

    def misfit(parameters):
        return (weights @ fitted(*parameters).ppf(chance) - l_moments(sign * PEAKS))[:free]

    parameters = optimize.fsolve(misfit, [sign * 300, 150, 0.1][:free])
    assert return_level(PEAKS, 50, name, lowest=lowest) == pytest.approx(sign * fitted(*parameters).ppf(0.98), abs=0.3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((PEAKS[:9], 100), "at least 10 whole years, and there are 9"),
        ((PEAKS, 0.01), "above 1"),
        ((PEAKS, 100, "gumble"), "gumbel"),
        (([*PEAKS, 0], 100), "1 of the 61 years have none. Use the distribution 'gev'"),
        (([*PEAKS, np.nan], 100), "finite"),
        (([0] * 20 + [5], 100, "gev"), "nearly all years are alike"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        return_level(*arguments)
