import dataclasses

import jax
import numpy as np
import pytest

from jaxres import reservoir as water
from jaxres.errors import InputError
from jaxres.hydrology import annual_extremes, make_calendar, return_level

CALENDAR = make_calendar("month", "1981-01", 240)
RANDOM = np.random.default_rng(0)
INFLOW, DEMAND = RANDOM.lognormal(2.2, 0.6, 240), RANDOM.uniform(7, 11, 240)


def system_of(demand, calendar=CALENDAR):
    return water.System([water.Reservoir("lake", 60, demands=[water.Demand("town", demand)])], calendar)


SYSTEM = system_of(DEMAND)
FLOOD = water.design_flood(SYSTEM, INFLOW, 500, [1, 3], count=3)
DROUGHT = water.design_drought(SYSTEM, INFLOW, 500, 12, count=2)
POLICY = water.Policy(lambda x, seen: seen.supplying(x[0]), [0.5], [1.0])
MODEL = water.Model(
    SYSTEM,
    INFLOW,
    POLICY,
    [
        water.Objective("spill", water.peak("spill"), events=FLOOD),
        water.Objective("shortage", water.total("shortage")),
        water.Objective("reserve", water.lowest("storage"), maximize=True, events=[FLOOD, DROUGHT]),
    ],
    [water.Constraint(water.peak("shortage"), at_most=3.0, events=DROUGHT)],
)


def plain(share, inflow, demand):
    """The highest spill, the total shortage, the lowest storage and the highest shortage."""
    storage, rows = 60, []
    for arriving, wanted in zip(inflow, demand, strict=True):
        given = min(share * wanted, storage + arriving)
        spill = max(storage + arriving - given - 60, 0)
        storage += arriving - given - spill
        rows.append((spill, wanted - given, storage))
    spill, short, storages = np.array(rows).T
    return spill.max(), short.sum(), storages.min(), short.max()


def expected(share):
    floods, droughts = (
        np.array([plain(share, *own) for own in zip(each.inflow[..., 0], demands_of(each), strict=True)])
        for each in (FLOOD, DROUGHT)
    )
    spill, shortage, reserve, deepest = plain(share, INFLOW, DEMAND)
    reserve = min(reserve, *floods[:, 2], *droughts[:, 2])
    return [max(spill, *floods[:, 0]), shortage, reserve, max(deepest, *droughts[:, 3]) - 3]


def demands_of(event):
    return event.system.reservoirs[0].demands[0].volume


@pytest.mark.parametrize(("event", "lowest"), [(FLOOD, False), (DROUGHT, True)], ids=["flood", "drought"])
def test_an_event_is_the_record_with_its_worst_runs_scaled_to_the_fitted_volumes(event, lowest):
    longest = max(event.volumes)
    for flows, demands in zip(event.inflow[..., 0], demands_of(event), strict=True):
        first = np.flatnonzero(demands[0] == DEMAND)[0]
        changed = np.flatnonzero(flows != INFLOW[first : first + len(flows)])
        assert first % 12 == 0 and len(changed) == longest == np.ptp(changed) + 1 and (changed[0] >= 12 or first == 0)
        for duration in event.volumes:
            fitted = return_level(annual_extremes(INFLOW, CALENDAR, duration, lowest=lowest), 500, lowest=lowest)
            assert np.isclose(np.convolve(flows[changed], np.ones(duration), "valid"), fitted).any()
    worst = np.convolve(INFLOW, np.ones(min(event.volumes)), "valid")
    assert DEMAND[worst.argmin() if lowest else worst.argmax()] in demands_of(event)[0]


def test_sites_keep_their_shares_and_a_flood_over_new_year_counts_once():
    inflow = np.column_stack([INFLOW, 3 * INFLOW])
    inflow[59:61] = [[100, 100], [90, 90]]
    system = water.System([water.Reservoir("upper", 1), water.Reservoir("lower", 1)], CALENDAR)
    flows = water.design_flood(system, inflow, 100, 2, count=2).inflow
    peaks = flows[[0, 1], flows.sum(axis=2).argmax(axis=1)]
    np.testing.assert_allclose(peaks[:, 1] / peaks[:, 0], [1, 3])


def test_only_the_goals_that_name_an_event_are_judged_on_it(x64):
    shares = np.array([[0.6], [0.8], [1.0]])
    wanted = np.array([expected(share) for share in shares[:, 0]])
    alone = np.array([plain(share, INFLOW, DEMAND) for share in shares[:, 0]]) - [0, 0, 0, 3]
    assert (np.abs(wanted - alone).max(axis=0) > 1).tolist() == [True, False, True, False]
    for method in (water.Model.batch, water.Model.relaxed):
        np.testing.assert_allclose(np.hstack(jax.jit(method)(MODEL, shares)[:2]), wanted, atol=1e-9)
    np.testing.assert_allclose(np.hstack(jax.jit(water.Model.__call__)(MODEL, shares[1])), wanted[1], atol=1e-9)
    np.testing.assert_allclose(np.hstack(MODEL.without_events()(shares[1])), alone[1], atol=1e-9)


def test_a_constraint_holds_in_every_sequence_of_its_events():
    limit = water.Constraint(water.peak("spill"), at_least=1.0, at_most=5.0, over="mean", events=FLOOD)
    np.testing.assert_allclose(limit.excess(np.array([0.0, 8.0]), np.array([2.0, 7.0])), [-1, 2])


def test_a_sample_of_the_sequences_is_the_model_built_on_those():
    inflow, demand, limit = (RANDOM.uniform(5, 15, (4, 24)) for _ in range(3))

    def built(rows):
        system = system_of(demand[rows], make_calendar("month", "1981-01", 24))
        system = dataclasses.replace(system, signals={"price": limit[rows]})
        cost = water.total(water.Quantity("release", above=limit[rows], price="price"))
        return water.Model(system, inflow[rows, :, None], POLICY, [water.Objective("cost", cost), MODEL.objectives[0]])

    rows, x = np.array([3, 1, 3]), np.array([0.9])
    sampled = jax.jit(lambda model, rows: model.sampled(rows)(x)[0])(built(slice(None)), rows)
    assert built(slice(None)).sequences == 4
    np.testing.assert_allclose(sampled, jax.jit(water.Model.__call__)(built(rows), x)[0], rtol=1e-6)


def with_events(*events):
    return dataclasses.replace(MODEL, objectives=[water.Objective("spill", water.peak("spill"), events=events)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: water.design_flood(SYSTEM, INFLOW, 100, count=21), "only 20 separate events"),
        (lambda: water.design_flood(SYSTEM, INFLOW, 100, 1.5), "`durations` must be a whole number"),
        (lambda: water.design_flood(SYSTEM, np.ones((2, 240, 1)), 100), "from one record"),
        (lambda: water.DesignEvent("given", SYSTEM, [1, 2]), "Design event 'given': The inflow's shape"),
        (lambda: with_events("flood"), "must list `DesignEvent`"),
        (lambda: with_events(FLOOD, dataclasses.replace(DROUGHT, name=FLOOD.name)), "Two design events"),
        (lambda: with_events(water.DesignEvent("d", system_of(1, make_calendar("day", "2001", 1)), [1])), "step"),
        (lambda: dataclasses.replace(MODEL, policy=water.schedule(SYSTEM)), "schedule has no releases"),
    ],
)
def test_an_event_that_does_not_fit_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
