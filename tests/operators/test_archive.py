"""The epsilon-dominance archive and NSGA-III's survival, against plain loops."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxres import operators
from jaxres.pareto import hypervolume, unscored
from tests.operators.helpers import drawn, scored, shares

update = jax.jit(operators.epsilon_survival)


def stream(objectives, batches=12):
    """Points that come nearer and nearer to a sphere."""
    random = np.random.default_rng(objectives)
    for batch in range(batches):
        points = random.random((40, objectives))
        radius = 1 + random.random((40, 1)) / (1 + batch)
        yield (radius * points / np.linalg.norm(points, axis=1, keepdims=True) - 0.5).astype(np.float32)


def members(archive):
    return np.asarray(archive.cost)[np.asarray(archive.valid)]


def plain_archive(points, epsilons):
    kept = {}
    for point in points:
        box = tuple(np.floor(point / epsilons))
        if any(other != box and all(np.less_equal(other, box)) for other in kept):
            continue
        kept = {other: own for other, own in kept.items() if other == box or not all(np.less_equal(box, other))}
        kept[box] = min(kept.get(box, point), point, key=lambda own: np.linalg.norm(own / epsilons - box))
    return sorted(map(tuple, kept.values()))


def test_the_archive_holds_the_row_nearest_the_corner_of_each_undominated_box():
    epsilons, archive = np.float32([0.125, 0.0625, 0.25]), unscored(jnp.zeros((60, 3)), 3)
    for points in stream(3):
        archive, _ = update(archive, scored(points), epsilons)
    expected = plain_archive(np.vstack(list(stream(3))), epsilons)
    assert 15 < len(expected) < 60
    assert sorted(map(tuple, members(archive))) == expected
    np.testing.assert_array_equal(archive.x[: len(expected)], members(archive))


@pytest.mark.parametrize(("objectives", "slots"), [(2, 20), (3, 60)])
def test_a_full_archive_keeps_its_ends_and_its_hypervolume(objectives, slots):
    archive, volumes, seen = unscored(jnp.zeros((slots, objectives)), objectives), [], []
    for points in stream(objectives, 60):
        archive, _ = update(archive, scored(points))
        seen.append(points)
        volumes.append(hypervolume(members(archive), 0.8))
        np.testing.assert_allclose(members(archive).min(axis=0), np.vstack(seen).min(axis=0), atol=2e-3)
    assert len(members(archive)) == slots
    # Thinning is greedy, so a batch can lose a little. Without the newcomers' handicap it loses more than this.
    assert (volumes >= 0.998 * np.maximum.accumulate(volumes)).all()
    assert volumes[-1] > 0.95 * hypervolume(np.vstack(seen), 0.8)


def test_newcomers_come_first_with_their_gain_and_twins_and_the_infeasible_stay_out():
    old = scored([[0, 10], [5, 5], [10, 0], [0, 0], [0, 0]]).only(np.arange(5) < 3)
    new = scored([[5, 5], [2, 7], [-9, -9], [9, 0], [6, 6], [2, 7]], violation=np.arange(6) == 2)
    archive, gain = update(old, new)
    assert members(archive).tolist() == [[9, 0], [2, 7], [0, 10], [5, 5]]
    np.testing.assert_allclose(gain, [0, 0, 0, 1 / 9, 0, 3 / 10], atol=1e-6)
    archive, gain = update(old.only(np.zeros(5, bool)), new._replace(violation=np.float32([3, 2, 4, 2, 5, 6])))
    assert members(archive).tolist() == [[2, 7], [9, 0]] and gain.tolist() == [0, 1, 0, 1, 0, 0]


def test_reference_directions_have_the_sizes_that_deb_and_jain_use():
    for objectives, size in ((3, 91), (5, 210), (8, 156), (10, 275)):
        directions = operators.reference_directions(size + 1, objectives)
        assert len(np.unique(directions.round(9), axis=0)) == size
        np.testing.assert_allclose(directions.sum(axis=1), 1)


def test_each_direction_first_takes_its_nearest_row_whatever_the_units():
    along = np.array([0, 0.05, 0.1, 0.45, 0.52, 0.6, 0.9, 1])
    cost = np.vstack([np.column_stack([along, 1 - along]), [[0.7, 0.7]]]) * [1, 1000] + [5, -3]
    pool, directions = scored(np.arange(9)[:, None], cost), operators.reference_directions(3, 2)
    assert sorted(drawn(operators.niche_survival, pool, 3, directions).x.ravel()) == [0, 4, 7]
    # Then each takes a random one of its others.
    six = jax.jit(jax.vmap(lambda key: operators.niche_survival(key, pool, 6, directions).x))
    found = 6 * shares(six(operators.split(jax.random.key(0), 1000)), 9)
    np.testing.assert_allclose(found, [1, 0.5, 0.5, 0.5, 1, 0.5, 1, 1, 0], atol=0.05)


def test_a_parent_centric_step_has_the_covariance_of_the_mates():
    mates = np.random.default_rng(0).normal(size=(3, 1, 4)).astype(np.float32)
    children = drawn(operators.parent_centric, np.ones((40_000, 4)), np.repeat(mates, 40_000, axis=1), scale=0.5)
    np.testing.assert_allclose(children.mean(axis=0), 1, atol=0.01)
    np.testing.assert_allclose(np.cov(children.T), 0.25 * np.cov(mates[:, 0].T), atol=0.01)


def test_a_logistic_mutation_is_normal_in_the_log_of_the_odds():
    x = drawn(operators.logistic_mutation, np.tile([2.04, 5.0], (40_000, 1)), [2, 5], [6, 5], rate=1.0, scale=0.5)
    odds = np.log((x[:, 0] - 2) / (6 - x[:, 0]))
    assert (odds.mean(), odds.std()) == pytest.approx((np.log(1 / 99), 0.5), abs=0.01)
    assert (x[:, 1] == 5).all()
