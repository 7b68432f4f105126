"""Selection and survival, against chances and survivors that plain loops work out."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxres import operators
from jaxres.pareto import Population, hypervolume, unscored
from tests.operators.helpers import SIZE, drawn, scored, shares

INF = np.inf


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ([0, 1, -2, 3, 4], [0, 1 / 8, 0, 3 / 8, 4 / 8]),
        ([0] * 5, [1, 0, 0, 0, 0]),
        ([1, INF, 0, INF, 9], [0, 0.5, 0, 0.5, 0]),
    ],
)
def test_the_roulette_follows_its_weights_and_skips_zeros(weights, expected):
    np.testing.assert_allclose(shares(drawn(operators.roulette, np.array(weights), SIZE), 5), expected, rtol=0.05)


def test_a_tournament_goes_by_violation_then_dominance_then_crowding():
    # Rows 0 to 2 are the first front. Row 3 is dominated by row 1 alone, and is an end of the second front.
    cost = np.array([[0, 9], [3, 5], [9, 0], [4, 6], [5, 5.5], [8, 5.2], [0, 0], [0, 0]])
    violation, distance = [0, 0, 0, 0, 0, 0, 1, 2], [INF, 2, INF, INF, 2, INF, 0, 0]

    def beats(a, b):
        if violation[a] or violation[b]:
            return violation[a] < violation[b]
        return all(cost[a] <= cost[b]) and any(cost[a] < cost[b])

    expected = np.zeros(8)
    for a, b in itertools.product(range(8), repeat=2):
        expected[a if beats(a, b) or (not beats(b, a) and distance[a] >= distance[b]) else b] += 1 / 64
    winners = drawn(operators.tournament, scored(cost, cost, violation), 5 * SIZE)
    np.testing.assert_allclose(shares(winners, 8), expected, atol=0.005)
    assert expected[3] > expected[4] > expected[6] > expected[7]


def test_a_rank_tournament_goes_to_the_earlier_row():
    np.testing.assert_allclose(
        shares(drawn(operators.rank_tournament, 4, SIZE), 4), np.array([7, 5, 3, 1]) / 16, atol=0.01
    )


def test_neighbours_are_the_same_parents_paired_closer_together():
    position, chosen = (np.random.default_rng(seed).permutation(400) for seed in (0, 1))
    first, second = drawn(operators.pair_neighbours, chosen, position.astype(np.float32))
    assert sorted([*first, *second]) == sorted(chosen)
    apart = np.abs(position[first] - position[second])
    assert apart.max() < 130 and apart.mean() < 400 / 3 / 2


def test_a_preference_chooses_the_row_that_reaches_furthest_in_its_direction():
    cost, leading = np.array([[0, 1], [0.5, 0.5], [1, 0], [0.1, 0.1]], np.float32), np.arange(4) < 3
    chosen = drawn(operators.preference_selection, cost, leading, SIZE, ends=0.0)
    # Seen from (1.1, 1.1), an end reaches further than the middle row within this angle of its axis.
    end = np.arctan(0.1 / 0.6) / (np.pi / 2)
    np.testing.assert_allclose(shares(chosen, 4), [end, 1 - 2 * end, end, 0], atol=0.012)
    # Half of the ends' directions lean by the cube of a uniform number.
    end = (1 + (0.1 / 0.6) ** (1 / 3)) / 4
    chosen = drawn(operators.preference_selection, cost, leading, SIZE, ends=1.0)
    np.testing.assert_allclose(shares(chosen, 4), [end, 1 - 2 * end, end, 0], atol=0.012)


def test_a_neighbour_is_the_nearest_other_row_of_its_sample():
    cost, chosen = np.array([[0.0], [1], [5], [9]], np.float32), np.zeros(SIZE, np.int32)
    mates = drawn(operators.neighbour_selection, cost, chosen, sample=2, rate=1.0)
    np.testing.assert_allclose(shares(mates, 4), np.array([1, 7, 5, 3]) / 16, atol=0.01)


def test_crowded_survival_keeps_fronts_in_order_and_the_least_crowded_of_each():
    cost = [[5, 5], [0, 4], [1, 2], [1, 2], [3, 1], [4, 0], [9, 9], [-1, -1]]
    pool = scored(np.arange(8)[:, None], cost, np.arange(8) == 7)
    kept, distance = jax.jit(operators.crowded_survival, static_argnums=1)(pool, 6)
    assert kept.x.ravel().tolist() == [1, 5, 2, 4, 3, 0]
    assert distance[:5].tolist() == [INF, INF, 3 / 4 + 3 / 4, 3 / 4 + 2 / 4, 0]


def test_an_archive_drops_its_densest_member_or_draws_one_by_density():
    along = np.array([0, 0.3, 0.4, 0.55, 1])
    candidates = scored(np.arange(6)[:, None], [*np.column_stack([along, 1 - along]), [2, 2]])
    archive = unscored(jnp.zeros((4, 1)), 2)
    kept, _, undominated = jax.jit(operators.density_survival)(archive, candidates)
    assert kept.x.ravel().tolist() == [0, 1, 3, 4] and undominated.tolist() == [True] * 5 + [False]

    def dropped(key):
        return 10 - operators.roulette_survival(key, archive, candidates)[0].x.sum()

    density = np.array([sum(1 / (own - other) ** 2 for other in along if other != own) for own in along[1:4]])
    found = shares(jax.jit(jax.vmap(dropped))(operators.split(jax.random.key(0), 4000)), 5)
    np.testing.assert_allclose(found, [0, *density / density.sum(), 0], atol=0.025)


def lone_areas(points):
    whole = hypervolume(points, 10)
    return [whole - hypervolume(np.delete(points, k, axis=0), 10) for k in range(len(points))]


def missed_shares(points):
    boxes = 1.3 - points
    shared = np.minimum(boxes[None], boxes[:, None]).prod(axis=2) * (1 - np.eye(len(points)))
    worth = np.log(boxes.prod(axis=1) / shared.max(axis=1)) * np.sqrt(boxes.prod(axis=1))
    return np.where((points <= 0).any(axis=1), np.inf, worth)


@pytest.mark.parametrize(("objectives", "worth"), [(2, lone_areas), (3, missed_shares)])
def test_thinning_agrees_with_dropping_the_least_useful_one_at_a_time(objectives, worth):
    points = np.random.default_rng(1).random((30, objectives))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    cost = jnp.asarray(np.concatenate([points, points[:3], points[:3] + 0.1]), float)
    kept, leading = jax.jit(operators.contribution_survival, static_argnums=1)(
        Population(jnp.arange(36.0)[:, None], cost, jnp.zeros(36)), 12
    )
    expected = list(range(30))
    while len(expected) > 12:
        expected.pop(np.argmin(worth(points[expected])))
    assert kept.x.ravel().tolist() == expected
    assert leading.all()
