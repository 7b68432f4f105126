import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxres.backend.kernels import branch
from jaxres.pareto import crowding, dominance, sorting, update_archive
from jaxres.pareto.crowding import crowded_order
from jaxres.pareto.filtering import best_rows
from jaxres.pareto.population import scored, unscored

SIZE = 40


def brute_force_ranks(cost, violation):
    broken = ~np.isfinite(cost).all(axis=1) | ~np.isfinite(violation)
    violation = np.where(broken, np.inf, violation)

    def beats(i, j):
        if violation[i] == violation[j] == 0:
            return (cost[i] <= cost[j]).all() and (cost[i] < cost[j]).any()
        return violation[i] < violation[j]

    ranks, left, front = np.zeros(len(cost), int), set(range(len(cost))), 0
    while left:
        members = {j for j in left if not any(beats(i, j) for i in left)}
        ranks[list(members)] = front
        left, front = left - members, front + 1
    return ranks


def awkward_populations(objectives):
    rng = np.random.default_rng(objectives)
    for case in range(36):
        cost = rng.integers(-2, 3, (SIZE, objectives)) * 1.0 if case % 2 else rng.normal(size=(SIZE, objectives))
        violation = [np.zeros(SIZE), rng.integers(0, 3, SIZE) * (rng.random(SIZE) < 0.4), rng.integers(1, 4, SIZE)][
            case % 3
        ] * 1.0
        if case % 4 == 1:
            cost[:, -1] = 7
        if case % 5 == 2:
            cost[rng.random(cost.shape) < 0.1] = rng.choice([np.nan, np.inf, -np.inf])
            violation[3] = np.nan
        if case == 35:
            cost[:] = np.nan
        yield (cost * rng.choice([-1, 1], cost.shape)).astype(np.float32), violation


@pytest.fixture(params=["cpu", "other"])
def on_device(request):
    """Runs a function by the CPU's algorithms, or by those that a GPU gets."""
    with branch(request.param):
        yield


@pytest.mark.parametrize("objectives", [1, 2, 3])
def test_ranks_equal_brute_force(on_device, objectives):
    for cost, violation in awkward_populations(objectives):
        expected = brute_force_ranks(cost, violation)
        np.testing.assert_array_equal(dominance.rank(cost, violation), expected)
        order, undominated, _ = map(np.asarray, crowded_order(cost, violation))
        assert (np.diff(expected[order]) >= 0).all() and sorted(order) == list(range(SIZE))
        first_front = np.flatnonzero((expected == 0) & np.isfinite(cost).all(axis=1) & np.isfinite(violation))
        distinct = first_front[np.unique(cost[first_front] + 0.0, axis=0, return_index=True)[1]]
        assert sorted(order[undominated]) == sorted(distinct)
        # Equally infeasible rows tie in a search, but a result shows only the best of them.
        shown = distinct[brute_force_ranks(cost[distinct], np.zeros(len(distinct))) == 0]
        assert sorted(best_rows(cost, violation)) == sorted(shown)


@pytest.mark.parametrize("objectives", [2, 3])
def test_crowding_equals_the_textbook_loop(objectives):
    cost = np.random.default_rng(0).normal(size=(SIZE, objectives)).astype(np.float32)
    fronts, expected = brute_force_ranks(cost, np.zeros(SIZE)), np.zeros(SIZE)
    for front in set(fronts):
        for column in cost.T:
            members = sorted(np.flatnonzero(fronts == front), key=column.__getitem__)
            if len(members) > 1:
                expected[members[1:-1]] += (column[members[2:]] - column[members[:-2]]) / np.ptp(column[members])
                expected[[members[0], members[-1]]] = np.inf
    np.testing.assert_allclose(crowding(cost, fronts), expected, rtol=1e-5)
    order, _, distance = map(np.asarray, crowded_order(cost, np.zeros(SIZE)))
    np.testing.assert_allclose(distance, expected[order], rtol=1e-5)
    np.testing.assert_array_equal(expected[order], expected[np.lexsort((-expected, fronts))])


def test_a_constant_objective_adds_no_crowding():
    assert crowding(jnp.array([[0.0, 1.0], [1.0, 1.0], [4.0, 1.0]])).tolist() == [np.inf, 1, np.inf]


@pytest.mark.parametrize("wide", [False, True])
def test_order_by_equals_numpy_lexsort(wide):
    rng = np.random.default_rng(0)
    specials = [0.0, -0.0, np.inf, -np.inf, 1.0, -1.0, 1 + 1e-12, 1e-30]
    keys = [
        rng.random(500) < 0.5,
        rng.integers(-2, 2, 500) * 70_000,
        rng.choice(specials, 500),
        rng.normal(size=500).round(),
    ]
    with jax.enable_x64(wide):
        keys = [jnp.asarray(key) for key in keys]
        np.testing.assert_array_equal(jax.jit(sorting.order_by)(*keys), np.lexsort(keys[::-1]))
        np.testing.assert_array_equal(jax.jit(sorting.order_by)(keys[0]), np.argsort(keys[0], kind="stable"))


def test_the_archive_keeps_the_ends_and_drops_repeats_and_the_dominated():
    first = jnp.array([0, 0, 0.1, 0.11, 0.5, 1, 0.6])
    cost = jnp.stack([first, (1 - first).at[-1].set(2)], axis=1)
    candidates, empty = scored(first[:, None], cost, jnp.zeros(7)), unscored(jnp.zeros((6, 1)), 2)
    for limit, expected in ((6, [0, 0.1, 0.11, 0.5, 1]), (3, [0, 0.5, 1])):
        archive = update_archive(empty, candidates, limit=limit)
        assert sorted(archive.x[archive.valid, 0].tolist()) == pytest.approx(expected)


@pytest.mark.parametrize("objectives", [2, 4])
def test_a_large_population_needs_no_array_of_all_pairs(objectives):
    shapes = (jax.ShapeDtypeStruct(shape, np.float32) for shape in ((100_000, objectives), (100_000,)))
    assert crowded_order.lower(*shapes).compile().memory_analysis().temp_size_in_bytes < 100e6
