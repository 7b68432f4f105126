"""A float32 search, reported in float64."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxres
from jaxres import reservoir as water
from jaxres.hydrology import make_calendar
from jaxres.report.scores import score
from jaxres.runner.result import Front
from jaxres.workflow.scoring import Scorer, rescored
from tests.workflow.models import SEARCH

QUIET = SEARCH | {"report": False}
DAYS, DRAW = 2000, 0.000864


def large_lake(*constraints):
    """Each day's draw is under half of a float32 step at this storage."""
    lake = water.Reservoir("lake", capacity=20_000, demands=[water.Demand("town", volume=DRAW)])
    system = water.System([lake], make_calendar("day", "2001-01-01", DAYS))
    goals = [water.Objective("used", water.total(water.Quantity("supply")), maximize=True)]
    return water.Model(system, np.zeros(DAYS), water.standard(), goals, constraints)


def again(function, x, objectives):
    """Rows that a search found feasible with these objectives, as they are reported."""
    problem = jaxres.Problem(function, [0.0] * len(x[0]), [1e5] * len(x[0]))
    found = Front(np.float32(x), np.float32(objectives), np.zeros(len(x), np.float32), problem.labels)
    return rescored(Scorer(problem), found, np.ones(1))


def test_a_small_draw_from_a_large_lake_is_not_lost():
    assert jaxres.simulate(large_lake()).to_frame()["storage (hm3)"].iloc[-1] == pytest.approx(
        20_000 - DAYS * DRAW, abs=1e-7
    )


def test_a_models_limit_is_met_within_the_rounding_of_a_search_and_no_further():
    for beyond, met in ((0.1, True), (1.0, False)):
        limit = water.Constraint(water.final("storage"), at_least=20_000 - DAYS * DRAW + beyond)
        assert score(large_lake(limit), ()).violation == pytest.approx(0 if met else beyond, abs=1e-6)


def test_a_search_that_rounding_misled_reports_the_true_values_and_says_so(tmp_path):
    problem = jaxres.Problem(lambda x, big: jnp.stack([x[0], (big + (1 - x[0])) - big]), [0.0], [1.0], data=2.0**21)
    with pytest.warns(jaxres.RunWarning, match="changed 'f2'.*--x64") as caught:
        saved = jaxres.run(problem, tmp_path, **QUIET)
    np.testing.assert_allclose(saved.objectives[:, 1], 1 - saved.x[:, 0].astype(float), atol=1e-9)
    assert jaxres.read_run(tmp_path).record["notices"] == [str(caught[0].message)] and caught[0].filename == __file__


@pytest.mark.parametrize(
    "constraint",
    [
        lambda x: x[0] - 0.1,
        lambda x: 1e4 * (x[0] - 0.1),
        lambda x: jnp.where(x[0] > 0.1, 1 / 60, 0.0),  # one period tips from success to failure
        lambda x: 1e4 * jnp.stack([x[0] - 0.1, 0.1 - x[0]]),  # no float32 meets both
    ],
)
def test_a_solution_on_a_constraints_edge_stays_feasible(constraint):
    assert np.float32(0.1).astype(float) > 0.1 and not (constraint(jnp.float32([0.1])) > 0).any()
    front, notices = again(lambda x: (-x, constraint(x)), [[0.1]], [[-0.1]])
    assert front.feasible and not notices and front.x[0, 0] == pytest.approx(0.1, rel=2e-6)
    assert front.objectives[0, 0] == -float(front.x[0, 0])


def test_a_solution_that_truly_breaks_a_constraint_is_kept_with_its_violation():
    front, notices = again(lambda x: (-x, x[0] - 0.1), [[0.1], [0.11]], [[-0.1], [-0.11]])
    assert front.violation.tolist() == [0, pytest.approx(0.01)] and "took 1 solution for feasible" in notices[0]


def _fixed_carry(x):
    return jax.lax.fori_loop(0, 2, lambda _, total: total + jnp.stack([x[0], 1 - x[0]]), jnp.zeros(2, jnp.float32))


def _noisy(x):
    return jnp.stack([x[0], 1 - x[0]]) + jax.random.normal(jax.random.key(0), (2,))


@pytest.mark.parametrize("function", [_fixed_carry, _noisy])
def test_a_function_that_is_not_itself_in_float64_keeps_its_float32_scores(function):
    problem = jaxres.Problem(function, [0.0], [1.0])
    np.testing.assert_allclose(jaxres.evaluate(problem, [0.25]).iloc[0, :2], function(jnp.float32([0.25])), rtol=1e-6)
    assert again(function, [[0.25]], [[0, 0]]) is None


def test_a_run_of_such_a_function_works_and_records_its_precision(tmp_path):
    jaxres.run(jaxres.Problem(_fixed_carry, [0.0], [1.0]), tmp_path, **QUIET)
    saved = jaxres.read_run(tmp_path)
    assert saved.record["scored_in"] == "float32" and np.array_equal(saved.objectives[:, 0], 2 * saved.x[:, 0])
