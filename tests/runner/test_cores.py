"""One search on several cores, and a queue of seeds."""

import threading
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxres
from jaxres import evaluation
from jaxres import reservoir as water
from jaxres.backend.cores import all_pieces, some_pieces
from jaxres.hydrology import make_calendar
from jaxres.reservoir import division
from jaxres.runner import compiled, loop, single
from jaxres.runner.ensembles.batches import Threads


def model_of(sequences):
    """Its first objective reads each sequence's own number, which a piece must keep."""
    shortage = water.Quantity("shortage")
    rng = np.random.default_rng(0)
    demand = water.Demand("town", rng.uniform(4, 9, (sequences, 12)))
    system = water.System([water.Reservoir("lake", 30, demands=[demand])], make_calendar("month", "2001-01", 12))
    goals = [
        water.Objective(
            "shortage",
            water.total(lambda period: shortage(period) * (1 + period.time.sequence if sequences > 1 else 1)),
        ),
        water.Objective("storage", water.mean("storage"), maximize=True, over="cvar" if sequences > 1 else "mean"),
    ]
    return water.Model(system, rng.gamma(2, 3, (sequences, 12, 1)), water.rule_curves(points=2), goals)


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(division, "_LEAST_STEPS", 1)


def raw(result):
    return [np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(result)]


@pytest.mark.parametrize("cores", [1, 3, 20])
def test_each_piece_is_worked_once_and_cores_work_at_the_same_time(cores):
    some, threads = jax.jit(lambda *ends: some_pieces(lambda k: k * jnp.ones(2), 7, *ends)), set()
    found = all_pieces(lambda *ends: threads.add(threading.get_ident()) or some(*ends), 7, cores)
    np.testing.assert_array_equal(found, np.arange(7)[:, None] * np.ones(2))
    assert (len(threads) > 1) == (cores > 1)


def test_two_searches_do_not_queue_for_one_helper():
    """Each of the four parts can end only once all have begun."""
    begun = threading.Barrier(4)

    def some(first, end):
        begun.wait(20)
        return jnp.arange(2)

    with ThreadPoolExecutor(2) as searches:
        found = list(searches.map(lambda _: all_pieces(some, 2, 2).tolist(), range(2)))
    assert found == [[0, 1], [0, 1]]


@pytest.mark.parametrize(("sequences", "rows", "pieces"), [(1, 300, (4, 1, 1)), (67, 5, (1, 34, 2))])
def test_a_divided_batch_has_the_scores_of_one_candidate_at_a_time(sequences, rows, pieces, small_is_large, x64):
    model = model_of(sequences)
    xs = np.random.default_rng(1).uniform(model.policy.lower, model.policy.upper, (rows, model.policy.lower.size))
    assert evaluation.division_of(model.problem, rows) == pieces
    np.testing.assert_allclose(model.problem.evaluate(xs).cost * np.array([1, -1]), jax.vmap(model)(xs)[0], rtol=1e-12)


def test_a_small_batch_is_not_divided():
    assert evaluation.division_of(jaxres.load_study("demo").problem, 512) is None


@pytest.mark.parametrize("method", [jaxres.nsga2(8), pytest.param(jaxres.auto(8), marks=pytest.mark.slow)])
def test_a_search_has_the_same_bytes_on_any_number_of_cores(method, small_is_large, monkeypatch):
    problem, found, used = model_of(5).problem, [], set()
    monkeypatch.setattr(compiled, "all_pieces", lambda *given: used.add(given[2]) or all_pieces(*given))
    for cores in (1, 2, 5):
        monkeypatch.setattr(single, "cpu_cores", lambda cores=cores: cores)
        found.append(jaxres.optimize(problem, method, jax.random.key(3), 6))
    found.append(jaxres.optimize_seeds(problem, method, [4, 3], 6, threads=6)[1])
    assert {1, 2, 3, 5} <= used
    assert all(raw(each) == raw(found[0]) for each in found[1:])
    front = found[0].front()
    np.testing.assert_allclose(front.objectives, jax.vmap(problem.fn)(front.x)[0], rtol=1e-5)
    # The generation's own program must take the scores that it is given, and not simulate again.
    fitted = method.fitted(problem)
    run, flat = loop.start(problem, fitted, jax.random.key(0)), compiled.Flattened.of(problem)
    told = compiled._generation(flat, fitted, run, np.full((5, 1, 2, 16), 7, np.float32), 6)
    assert np.asarray(told.state.best.cost)[0].tolist() == pytest.approx([7, -7])


@pytest.mark.slow
def test_a_divided_search_ends_in_the_generation_that_converges(small_is_large):
    """The generation after it has been started by then, and must be dropped."""
    problem, method = model_of(5).problem, jaxres.auto(100, tolerance=1)
    fitted = method.fitted(problem)
    search = compiled.CompiledSearch(problem, fitted, loop.shapes(problem, fitted))
    run = start = loop.start(problem, fitted, jax.random.key(0))
    while not run.state.converged:
        run = search.advance(fitted, run, int(run.generation) + 1, 600, 1)
    assert 1 < run.generation < 600
    assert raw(search.advance(fitted, start, 600, 600, 2)) == raw(run)


def test_a_slow_seed_does_not_hold_up_the_queue(monkeypatch):
    """Seed 0 cannot go on until the other thread has started all other seeds."""
    last_began, advance = threading.Event(), Threads.advance

    def held(self, slot, batch, *rest):
        if batch.members == [4]:
            last_began.set()
        if batch.members == [0] and batch.generation:
            assert last_began.wait(20)
        return advance(self, slot, batch, *rest)

    monkeypatch.setattr(Threads, "advance", held)
    monkeypatch.setattr("jaxres.runner.ensembles.worker.PAUSE_SECONDS", 100)
    monkeypatch.setattr("jaxres.runner.ensembles.worker.CHECKPOINT_SECONDS", 100)
    result = jaxres.optimize_seeds(jaxres.load_study("kita"), jaxres.nsga2(8), 5, 10, threads=2)
    assert result.generations.tolist() == [10] * 5
