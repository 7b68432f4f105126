import numpy as np
import pytest

from jaxres import InputError
from jaxres.cases.functions import FUNCTIONS
from jaxres.pareto import igd_plus
from jaxres.pareto.filtering import best_rows


def optimal_decisions(name, variables):
    """A grid over the published Pareto set, or over a set that holds it."""
    share = np.linspace(0, 1, 3600)
    if name == "schaffer":
        return 2 * share[:, None]
    if name == "kita":
        return np.column_stack([3 * share, 6.5 - share / 2 - 1e-5])
    x = np.full((len(share), variables), 0.0 if name.startswith("zdt") or name in ("dtlz6", "dtlz7") else 0.5)
    if name.startswith("zdt"):
        x[:, 0] = share
    else:
        x[:, :2] = np.stack(np.meshgrid(*[np.linspace(0, 1, 60)] * 2), axis=-1).reshape(-1, 2)
    return x ** np.where(np.arange(variables) < 2, 0.01, 1) if name == "dtlz4" else x


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_pareto_set_maps_onto_the_true_front(name):
    problem = FUNCTIONS[name].problem()
    _, cost, violation = map(np.asarray, problem.evaluate(optimal_decisions(name, problem.n_variables)))
    truth = FUNCTIONS[name].true_front(1000) * (-1 if problem.maximize else 1)
    assert not violation.any()
    assert 900 <= len(truth) <= 1100
    assert igd_plus(cost, truth) < 0.012
    assert igd_plus(truth, cost[best_rows(cost)]) < 0.02


@pytest.mark.parametrize(
    ("name", "size", "x", "objectives"),
    [
        ("zdt1", {"variables": 2}, [0.1, 1], [0.1, 9]),
        ("zdt4", {"variables": 2}, [0.5, 1], [0.5, 1]),
        ("dtlz1", {"variables": 2, "objectives": 2}, [0.25, 0], [3.25, 9.75]),
        ("dtlz2", {"variables": 4, "objectives": 4}, [0, 0, 1, 1], [0, 1.25, 0, 0]),
    ],
)
def test_values_away_from_the_front(name, size, x, objectives):
    np.testing.assert_allclose(FUNCTIONS[name].problem(**size).evaluate(np.array([x])).cost[0], objectives, atol=1e-4)


def test_a_size_that_does_not_apply_is_refused():
    with pytest.raises(InputError, match="no option 'objectives'"):
        FUNCTIONS["zdt1"].problem(objectives=3)
    with pytest.raises(InputError, match="`variables`"):
        FUNCTIONS["dtlz2"].problem(objectives=5, variables=4)
