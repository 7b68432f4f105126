import jax
import numpy as np
import pytest

from jaxres.errors import InputError
from jaxres.hydrology import (
    FlowStatistics,
    bootstrap,
    fit_statistics,
    make_calendar,
    moving_windows,
    sample_flows,
    scale_climate,
    thomas_fiering,
)

KEY = jax.random.key(0)
YEARS, SEQUENCES = 115, 200
CALENDAR = make_calendar("month", "1905-10", 12 * YEARS)


def made_up_record():
    """Six skewed, persistent, correlated sites, the last of which has losses."""
    random, z = np.random.default_rng(0), np.zeros((12 * YEARS, 6))
    for t in range(1, len(z)):
        z[t] = np.linspace(0.7, 0.3, 6) * z[t - 1] + 0.5 * random.normal() + 0.5 * random.normal(size=6)
    flows = np.exp(0.5 * z) * np.outer(2 + np.sin(CALENDAR.season), [100, 20, 10, 5, 5, 5])
    return flows - [0, 0, 0, 0, 0, 9]


RECORD = made_up_record()


def statistics(flows):
    """Mean, deviation, lag-one and cross-site correlation by month, pooled over sequences, in plain NumPy."""
    flows = np.asarray(flows, float)
    sites = flows.shape[-1]
    months = [flows[:, month::12].reshape(-1, sites) for month in range(12)]
    lag_one = [
        [np.corrcoef(flows[:, 1:, s][:, m::12].ravel(), flows[:, :-1, s][:, m::12].ravel())[0, 1] for s in range(sites)]
        for m in range(12)
    ]
    cross = [np.corrcoef(month.T)[np.triu_indices(sites, 1)] for month in months] if sites > 1 else []
    return [
        np.array(part) for part in ([m.mean(0) for m in months], [m.std(0, ddof=1) for m in months], lag_one, cross)
    ]


def sampling_errors(record, flows):
    """The ensemble's error in each statistic, as a share of that statistic's scatter among records as long."""
    scatter = [
        np.std(part, axis=0) for part in zip(*(statistics(one[None]) for one in np.asarray(flows)[:60]), strict=True)
    ]
    return [abs(a - b) / s for a, b, s in zip(statistics(flows), statistics(record[None]), scatter, strict=True)]


@pytest.fixture(params=["made up", "colorado"])
def record(request):
    if request.param == "made up":
        return RECORD
    path = request.getfixturevalue("data") / "colorado_powell_mead" / "natural_flow_monthly.csv"
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 7))[: 12 * YEARS] * 1.23348e-3


@pytest.mark.parametrize("generate", [thomas_fiering, bootstrap])
def test_monthly_statistics_are_kept_within_sampling_error(generate, record):
    flows = np.asarray(generate(KEY, record, CALENDAR, sequences=SEQUENCES))
    assert flows.shape == (SEQUENCES, *record.shape)
    assert ((flows.min(axis=(0, 1)) < 0) == (record.min(axis=0) < 0)).all()
    for errors in sampling_errors(record, flows):
        assert errors.max() < 2
        # One join a year costs the bootstrap a little persistence; the autoregression has no bias.
        assert errors.mean() < (0.2 if generate is thomas_fiering else 0.5)


@pytest.mark.parametrize("generate", [thomas_fiering, bootstrap])
def test_generators_are_pure_and_can_be_traced(generate):
    keys = jax.random.split(KEY)

    def draw(key, record, calendar):
        return generate(key, record, calendar, sequences=SEQUENCES)

    together = jax.jit(jax.vmap(draw, (0, None, None)))(keys, RECORD, CALENDAR)
    np.testing.assert_allclose(together[1], draw(keys[1], RECORD, CALENDAR), rtol=1e-3, atol=1e-3)
    assert not np.allclose(together[0], together[1])


def test_published_statistics_are_reproduced():
    mean = np.linspace(10, 120, 12)
    calendar = make_calendar("month", "2000-01", 1200)
    flows = sample_flows(KEY, FlowStatistics(mean, 0.6 * mean, 0.5), calendar, sequences=SEQUENCES)
    got_mean, deviation, lag_one, _ = statistics(flows)
    assert flows.min() > 0
    np.testing.assert_allclose(got_mean[:, 0], mean, rtol=0.02)
    np.testing.assert_allclose(deviation[:, 0], 0.6 * mean, rtol=0.05)
    np.testing.assert_allclose(lag_one, 0.5, atol=0.04)


def test_dry_seasons_copied_gauges_and_missing_leap_days_are_harmless():
    calendar = make_calendar("day", "2001-01-01", 1095)
    wet = np.random.default_rng(0).lognormal(size=1095) * (calendar.season < 200)
    target = make_calendar("day", "2004-01-01", 366)
    flows = np.asarray(thomas_fiering(KEY, np.c_[wet, wet], calendar, sequences=50, target=target))
    assert (flows[:, :200] > 0).all()
    assert (flows[:, 200:] == 0).all()
    assert np.corrcoef(flows[:, :200].reshape(-1, 2).T)[0, 1] > 0.999


@pytest.mark.parametrize(("step", "count"), [("month", 125), ("week", 540), ("day", 3800)])
def test_the_bootstrap_copies_long_stretches_in_season(step, count):
    calendar, target = make_calendar(step, "1990-10-01", count), make_calendar(step, "2003-02-01", count // 2)
    record = np.c_[calendar.season, np.arange(count)]
    season, source = np.moveaxis(np.asarray(bootstrap(KEY, record, calendar, sequences=100, target=target)), -1, 0)
    # Only the place that holds 29 February, and a place that weeks can skip, may come from the period before.
    assert np.isin((target.season - season) % calendar.seasons, [0] if step == "month" else [0, 1]).all()
    assert (season == target.season).mean() > 0.99
    assert (~np.isin(np.diff(source), [0, 1, 2])).sum(axis=1).mean() < 6
    assert set((source / count * calendar.years).astype(int).ravel()) >= set(range(10))


def test_moving_windows_are_slices():
    expected = [RECORD[start : start + 60] for start in range(0, len(RECORD) - 59, 12)]
    np.testing.assert_allclose(moving_windows(RECORD, 60, 12), expected, rtol=1e-6)


def test_climate_scales_each_seasons_mean_and_variability():
    before = fit_statistics(RECORD, CALENDAR)
    factors = np.linspace(0.5, 1.5, 12)
    after = fit_statistics(scale_climate(RECORD, CALENDAR, mean=factors, variability=0.8), CALENDAR)
    np.testing.assert_allclose(after.mean, before.mean * factors[:, None], rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(after.deviation, before.deviation * factors[:, None] * 0.8, rtol=1e-4)
    wild = scale_climate(RECORD, CALENDAR, variability=3.0)
    assert wild[:, :5].min() == 0
    np.testing.assert_allclose(fit_statistics(wild, CALENDAR).mean, before.mean, rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(scale_climate(RECORD, CALENDAR), RECORD, rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: thomas_fiering(KEY, RECORD[:, 0], CALENDAR, sequences=1), "periods, sites"),
        (lambda: thomas_fiering(KEY, RECORD[:-1], CALENDAR, sequences=1), "calendar"),
        (lambda: thomas_fiering(KEY, RECORD * np.nan, CALENDAR, sequences=1), "gaps"),
        (lambda: bootstrap(KEY, RECORD[:20], make_calendar("month", "2000", 20), sequences=1), "2 years"),
        (lambda: bootstrap(KEY, RECORD, CALENDAR, sequences=10**6), "sequences"),
        (lambda: bootstrap(KEY, RECORD, CALENDAR, sequences=1, target=make_calendar("day", "2000", 9)), "one step"),
        (lambda: sample_flows(KEY, FlowStatistics(np.ones(12), 1.0, 1.5), CALENDAR, sequences=1), "lag_one"),
        (lambda: moving_windows(RECORD, 5000, 1), "length"),
        (lambda: scale_climate(RECORD, CALENDAR, mean=-0.2), "negative"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
