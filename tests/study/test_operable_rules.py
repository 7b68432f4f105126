import jax
import numpy as np
import pytest

import jaxres
from jaxres.errors import InputError
from jaxres.pareto import l2_compromise

HEDGING = 'kind = "hedging"'


def test_limits_are_read_in_their_units(load):
    rule = 'kind = "rule-curves"\npoints = 2\nby = "level"\nmax_slope = "1 m/month"\nmin_supply = 0.8'
    own = 'policy = { kind = "standard", max_release_rise = "500 l/s" }'
    policy = load(HEDGING, rule).model.policy
    assert policy.lower[4:].tolist() == [0.8, 0.8]
    np.testing.assert_allclose(policy.canonical(np.array([10.0, 30, 40, 20, 1, 1]))[:4], [10, 16, 36, 30])
    rising = '{ monthly = [1, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3], unit = "m3/s" }'
    model = load('"2 m3/s"', rising, lake=own).model
    rates = model.simulate()["lake"].release[0, :6] / model.system.calendar.days[:6] / 0.0864
    np.testing.assert_allclose(rates, [1, 1.5, 2, 2.5, 3, 3], rtol=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (f'{HEDGING}\nmax_slope = "3 hm3"', "policy: max_slope: 'hm3' is not a volume over a time"),
        (f'{HEDGING}\nmax_release_fall = "3 m"', "policy: max_release_fall: 'm' is a unit of length"),
        ('kind = "schedule"\nmin_supply = 0.5', "`min_supply` does not apply to the kind 'schedule'"),
    ],
)
def test_a_wrong_limit_is_refused_with_its_place(load, keys, message):
    with pytest.raises(InputError, match=message):
        load(HEDGING, keys)


@pytest.mark.slow
def test_the_demo_has_a_knee_and_a_compromise_that_rations_seldom_and_mildly():
    study = jaxres.load_study("demo")
    front = jaxres.optimize(study.problem, jaxres.auto(), jax.random.key(0)).front()
    regrets = (front.cost - front.cost.min(axis=0)) / np.ptp(front.cost, axis=0)
    assert regrets.sum(axis=1).min() < 0.7  # it is 1 on a straight line
    lake = study.model.simulate(front.x[l2_compromise(front.cost).best])["lake"]
    supplied = np.asarray(sum(lake.deliveries) / sum(demand.volume for demand in lake.reservoir.demands))
    assert supplied.min() > 0.699 and (supplied > 0.999).mean() > 0.75
