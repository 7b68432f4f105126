"""What `auto` chooses, how it spends its effort, and when it stops."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxres
from jaxres import InputError, Problem, auto, optimize
from jaxres import reservoir as water
from jaxres.hydrology import make_calendar
from jaxres.operators import descent
from jaxres.operators.portfolio import new_portfolio
from jaxres.operators.stagnation import first_review, next_phase, progress
from jaxres.optimizers import Clock
from jaxres.pareto import hypervolume
from jaxres.runner import loop
from tests.operators.helpers import scored


def bowls(x):
    return jnp.stack([(x**2).sum(), ((x - 1) ** 2).sum()])


BOWLS = Problem(bowls, [-2, -2], 2, objectives=["a", "b"])


def plain(**settings):
    return auto(50, archive=40, gradients=False, **settings)


def test_a_stalled_search_restarts_and_then_stops_and_its_front_keeps_its_quality():
    optimizer = plain().fitted(BOWLS)
    run, restarts = loop.start(BOWLS, optimizer, jax.random.key(0)), []
    for generation in range(1, 1400):
        run = loop.advance(BOWLS, optimizer, run, generation, 1400)
        if not run.state.parents.valid.any():
            restarts.append(generation)
            assert run.state.x.std() > 1 and run.state.best.valid.all()
        if run.state.converged:
            break
    result = optimize(BOWLS, plain(), generations=1400)
    assert result.converged and restarts and restarts[-1] + 300 <= result.generations == generation < 1400
    assert result.evaluations == 50 * generation
    history = result.history()
    times = [0, *(shot.generation for shot in history)]
    assert len(history) == 20 and times[-1] == generation and max(np.diff(times)) < generation / 10
    assert min(np.diff([hypervolume(shot.objectives, 5) for shot in history])) > -1e-3
    np.testing.assert_allclose(np.sqrt(result.front().cost).sum(axis=1), np.sqrt(2), atol=0.01)


def test_it_says_when_it_has_not_converged_and_never_stops_without_a_tolerance():
    short, endless = optimize(BOWLS, plain(), generations=30), optimize(BOWLS, plain(tolerance=0), generations=3000)
    assert (bool(short.converged), short.generations) == (False, 30)
    assert (bool(endless.converged), endless.generations) == (False, 3000)
    assert optimize(BOWLS, jaxres.nsga2(8), generations=3).converged is None


@pytest.mark.parametrize("width", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_each_member_of_an_ensemble_stops_by_itself(width):
    sweep = [plain(tolerance=0.05), plain(tolerance=0), plain()]
    together = jaxres.optimize_seeds(BOWLS, sweep, [2], generations=1400, width=width)
    assert together.converged.ravel().tolist() == [True, False, True]
    assert together.generations[0] <= together.generations[2] < together.generations[1] == 1400
    if width == 1:
        alone = optimize(BOWLS, plain(), jax.random.key(2), 1400)
        np.testing.assert_array_equal(together[2, 0].best.x, alone.best.x)


def test_a_long_run_opens_with_independent_starts():
    def phases(generations, variables):
        rows = scored(np.zeros((100, variables)), np.ones((100, 1)))

        def generation(review, number):
            return next_phase(review, rows, rows, Clock(number, jnp.int32(generations)), 1e-3)

        return jax.lax.scan(generation, first_review(rows.only(np.zeros(100, bool))), jnp.arange(generations))[1]

    long = phases(5000, 40)
    # This front never moves. After the opening it stalls at its next review, and converges three reviews later.
    assert (np.flatnonzero(long.restart) + 1).tolist() == [400, 800, 1200, 1858]
    assert long.alone[:1599].all() and not long.alone[1599:1857].any() and np.argmax(long.converged) + 1 == 3627
    for other in (phases(1000, 4), phases(5000, 200)):
        assert (np.flatnonzero(other.restart) + 1).tolist() == [51]


def test_progress_is_the_share_of_its_extent_by_which_a_front_has_moved():
    along = np.linspace(0, 1, 200)
    front = scored(np.column_stack([along, 1 - along]) * [1, 50])
    moved = jax.jit(progress)
    assert moved(front.cost + np.float32([0.01, 0.5]), front, front) == pytest.approx(0.01, rel=0.01)
    assert moved(front.cost, front, front) == 0
    assert moved(np.full_like(front.cost, np.inf), front, front) == np.inf


def test_the_kind_of_variation_that_gains_makes_most_children_and_none_dies_out():
    portfolio = new_portfolio(60)._replace(kinds=np.arange(60) % 6)
    portfolio = jax.lax.fori_loop(0, 300, lambda _, old: old.credited(1e-4 * (old.kinds == 4)), portfolio)
    np.testing.assert_allclose(portfolio.shares, [0.025] * 4 + [0.875, 0.025], atol=1e-3)


def test_epsilons_set_the_fronts_fineness_in_each_objectives_unit():
    cost = optimize(BOWLS, plain(epsilons=[0.1, 0.25]), generations=200).front().cost
    boxes = np.floor(cost / [0.1, 0.25])
    assert len(cost) >= 5 and (np.diff(boxes[:, 0]) > 0).all() and (np.diff(boxes[:, 1]) < 0).all()


@pytest.mark.parametrize("method", [auto, jaxres.epsilon_nsga2])
def test_wrong_epsilons_are_refused(method):
    with pytest.raises(InputError, match=r"3 entries for 2 objectives\. Give one for each of a, b"):
        method(epsilons=[1, 2, 3]).fitted(BOWLS)
    for wrong in (0, [1, -1], "fine", [], [np.nan]):
        with pytest.raises(InputError, match="above zero"):
            method(epsilons=wrong)


def test_the_archive_follows_the_objectives_and_not_the_population():
    for objectives, population, size in ((2, 10, 200), (2, 5000, 200), (3, 100, 500), (6, 100, 2000)):
        problem = Problem(jnp.sin, np.zeros(objectives), 1)
        optimizer = auto(population, gradients=False).fitted(problem)
        assert jax.eval_shape(loop.start, problem, optimizer, jax.random.key(0)).state.best.size == size


def test_a_large_population_loses_no_child_and_compares_no_more_pairs_at_once():
    def step(population):
        optimizer = auto(population, gradients=False).fitted(BOWLS)
        run = loop.start(BOWLS, optimizer, jax.random.key(0))
        return run, loop.advance(BOWLS, optimizer, run, 1, 1)

    before, after = step(1101)
    cost = np.asarray(BOWLS.evaluate(before.state.x).cost)
    expected = cost[jaxres.pareto.non_dominated(cost)]
    assert sorted(after.state.best.cost[after.state.best.valid].tolist()) == sorted(expected.tolist())
    assert after.state.parents.size == 256


def lake(policy, sequences=1, periods=120):
    system = water.System(
        [water.Reservoir("lake", 20.0, demands=[water.Demand("town", 5.0)])], make_calendar("month", "2001", periods)
    )
    inflow = np.random.default_rng(0).gamma(2, 2, (sequences, periods, 1))
    goals = [
        water.Objective("shortage", water.total("shortage")),
        water.Objective("storage", water.mean("storage"), maximize=True),
    ]
    return water.Model(system, inflow, policy(system), goals).problem


def test_gradients_are_for_schedules_unless_the_user_decides():
    schedule, hedging = lake(water.schedule), lake(lambda system: water.hedging(), periods=600)
    assert "gradient descent" in auto().fitted(schedule).note
    assert "costs too much" in auto().fitted(hedging).note
    assert "gradient descent" in auto(gradients=True).fitted(hedging).note
    assert "turned off" in auto(gradients=False).fitted(schedule).note
    with pytest.raises(InputError, match="Gradients cannot guide"):
        auto(gradients=True).fitted(Problem(jnp.sin, [0], 9, integer=[True]))


@jaxres.optimizers.settings_class
class Scattered:
    """Two bowls whose centres, and a limit, differ between sequences. The worst limit counts."""

    centres: jax.Array

    @property
    def sequences(self):
        return len(self.centres)

    def sampled(self, indices):
        return Scattered(self.centres[indices])

    def __call__(self, x):
        apart = x[None] - self.centres
        costs = jnp.stack([(apart**2).sum(axis=1).mean(), ((apart - 1) ** 2).sum(axis=1).mean()])
        return costs, x[0] - 0.6 - self.centres[:, 0].min() - 0.3


def test_a_gradient_on_a_sample_of_sequences_still_meets_a_limit_that_all_of_them_set():
    centres = np.random.default_rng(0).uniform(-0.3, 0.3, (400, 6)).astype(np.float32)
    problem = Problem(Scattered(centres), np.full(6, -1.0), 2)
    result = optimize(problem, jaxres.gradient(10))
    assert result.evaluations == 200 * (2 * 10 + 2 * 10 * 10 * descent.SAMPLE // 400)
    front = result.front()
    assert front.feasible
    expected = [0.9 + centres[:, 0].min(), *(1 + centres[:, 1:].mean(axis=0))]
    np.testing.assert_allclose(front.x[-1], expected, atol=0.05)
    np.testing.assert_allclose(front.cost, problem.evaluate(front.x).cost, rtol=1e-6)


@pytest.mark.slow
def test_every_seed_finds_the_ends_of_planning():
    results = jaxres.optimize_seeds(jaxres.load_study("planning").problem, auto(), 3)
    best = np.array([results[seed].front().objectives.max(axis=0)[:2] for seed in range(3)])
    assert (best > 0.995 * np.array([977.2, 123.9])).all()
