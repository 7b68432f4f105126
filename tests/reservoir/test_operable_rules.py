import dataclasses

import jax
import numpy as np
import pytest

from jaxres import reservoir as water
from jaxres.errors import InputError
from jaxres.hydrology import make_calendar

CALENDAR = make_calendar("month", "2001-01-01", 24)
LAKE = water.Reservoir(
    "lake",
    100,
    initial_storage=60,
    max_release=40,
    level=water.Table([0, 100], [50, 100]),
    plants=[water.Plant(tailwater=0.0)],
    demands=[water.Demand("town", 4, "reservoir"), water.Demand("farms", 6)],
)
SYSTEM = water.System([LAKE], CALENDAR)
INFLOW = np.random.default_rng(0).uniform(0, 40, 24)


def candidates(policy):
    return np.random.default_rng(0).uniform(policy.lower, policy.upper, (300, policy.lower.size))


def turns(curves):
    """How often each curve changes between rising and falling, once round the year."""
    steps = np.sign(np.roll(curves, -1, axis=-1) - curves).reshape(-1, curves.shape[-1])
    return np.array([(row[row != 0] != np.roll(row[row != 0], 1)).sum() for row in steps])


@pytest.mark.parametrize(("points", "max_slope"), [(12, None), (12, 0.3), (6, 0.3)])
def test_every_candidate_has_curves_in_order_with_one_rise_and_one_fall(points, max_slope):
    policy = water.seasonal(SYSTEM, water.rule_curves(4, shape="one-peak", points=points, max_slope=max_slope))
    decode = jax.jit(jax.vmap(lambda x: (policy.parameters(x)[0].curves, policy.canonical(x))))
    curves, canonical = map(np.array, decode(candidates(policy)))
    assert turns(curves).max() == 2 and (np.diff(curves, axis=0) >= -1e-5).all()
    steepest = np.abs(np.roll(curves, 1, axis=-1) - curves).max() / (365.25 / 12)
    assert steepest > 1 if max_slope is None else steepest == pytest.approx(max_slope, rel=1e-4)
    # The table that an operator is given states the curves that were simulated.
    np.testing.assert_array_equal(canonical[:, :points], curves[0][:, :: 12 // points])
    np.testing.assert_allclose(decode(canonical)[0], curves, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "given", "shaped"),
    [
        ({"shape": "one-peak"}, [50, 20, 10, 30, 90, 70], [50, 20, 10, 30, 90, 70]),
        ({"shape": "one-peak"}, [40, 60, 20, 90, 70, 30], [30, 30, 20, 90, 70, 30]),
        ({"max_slope": 20 / (365.25 / 6)}, [10, 90, 20, 90, 90, 90], [10, 30, 20, 40, 50, 30]),
    ],
)
def test_a_curve_is_lowered_no_more_than_its_shape_needs(options, given, shaped):
    for rule in (water.rule_curves(2, points=6, **options), water.hedging(points=6, **options)):
        policy = water.seasonal(SYSTEM, rule)
        x = np.concatenate([given, policy.upper[6:]])
        np.testing.assert_allclose(jax.jit(policy.canonical)(x)[:6], shaped, rtol=1e-6)


def test_the_release_follows_a_plain_loop_within_its_limits_of_change(x64):
    wanted = np.random.default_rng(1).uniform(0, 60, 12)
    policy = water.Policy(lambda now, seen: water.Request(now, [0.0]), [0] * 12, [60] * 12, varies="season")
    policy = water.limited(SYSTEM, policy, max_release_rise=0.2, max_release_fall={"lake": 0.3})
    storage, releases = 60, []
    for period, (days, inflow) in enumerate(zip(CALENDAR.days, INFLOW, strict=True)):
        asked = wanted[period % 12]
        if releases:
            last = releases[-1] / CALENDAR.days[period - 1]
            asked = np.clip(asked, (last - 0.3) * days, (last + 0.2) * days)
        releases.append(min(asked, 40, storage + inflow))
        storage = min(storage + inflow - releases[-1], 100)
    model = water.Model(SYSTEM, INFLOW, policy, [water.Objective("release", water.total("release"))])
    np.testing.assert_allclose(model.simulate(wanted)["lake"].release[0], releases, rtol=1e-12)
    np.testing.assert_allclose(jax.jit(water.Model.batch)(model, wanted[None])[0], [[sum(releases)]], rtol=1e-12)


@pytest.mark.parametrize(
    "policy",
    [
        water.seasonal(SYSTEM, water.rule_curves(4, min_supply=0.6)),
        water.seasonal(SYSTEM, water.hedging(min_supply=0.6)),
        water.limited(SYSTEM, water.neural_network(SYSTEM, INFLOW[:, None], units=2), min_supply=0.6),
    ],
    ids=lambda policy: policy.kind,
)
def test_no_candidate_rations_below_the_floor_while_there_is_water(policy):
    worst = [water.lowest(water.Quantity("relative_supply", demand=name)) for name in ("town", "farms")]
    empty = water.System([dataclasses.replace(LAKE, initial_storage=0)], CALENDAR)
    model = water.Model(empty, np.full(24, 45.0), policy, map(water.Objective, "ab", worst))
    shares = np.asarray(jax.jit(water.Model.batch)(model, candidates(policy))[0])
    assert shares.min() >= 0.6 - 1e-6 and (shares.min(axis=0) < 0.8).all()
    assert water.limited(SYSTEM, policy, max_release_rise=1, min_supply=0.5).min_supply == policy.min_supply == (0.6,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: water.rule_curves(max_slope=0), "`max_slope` must be above zero"),
        (lambda: water.rule_curves(shape="trapezoid", max_slope=1), "trapezoid takes no `max_slope`"),
        (lambda: water.hedging(shape="trapezoid"), "`shape` cannot be"),
        (lambda: water.hedging(min_supply=70), "Write 0.9 for 90%"),
        (lambda: water.seasonal(SYSTEM, water.rule_curves([water.Zone(0.5)] * 2, min_supply=0.6)), "Zone 1 supplies"),
        (lambda: water.limited(SYSTEM, water.standard(), max_release_rise={"lak": 1}), "no reservoir 'lak'"),
        (lambda: water.limited(SYSTEM, water.standard(), max_release_fall=-1), "cannot be negative"),
        (lambda: water.limited(SYSTEM, water.schedule(SYSTEM), min_supply=0.5), "schedule takes no operating limits"),
    ],
)
def test_impossible_rules_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
