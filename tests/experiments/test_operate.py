import pytest

from experiments import operate
from experiments.unseen_years import halves


@pytest.mark.slow
def test_a_hindcast_of_dez_gains_from_each_better_forecast(data):
    costs = operate.against_stochastic_dp(halves(data), {"supply": (1, 0)})["supply"]
    assert costs["perfect"] < costs["half-known"] < costs["past-years"] < costs["climatology"]
    assert costs["past-years"] < 1.03 * costs["stochastic DP"]
