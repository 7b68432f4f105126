import numpy as np
import pytest

from jaxres.pareto import filtering
from jaxres.pareto.filtering import best_rows, significant_rows, significant_rows_of_each

T = np.linspace(0, 1, 2001)


def sphere(rows, objectives, seed=0):
    points = np.abs(np.random.default_rng(seed).normal(size=(rows, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("outlier", [6.8, 1e6])
def test_rows_that_lead_only_by_rounding_go_even_where_one_hides_the_next(dtype, sign, outlier):
    real = np.c_[sign * 51 + 4 * T, 2.8 - 0.2 * T].astype(dtype)
    step = abs(np.spacing(real[0, 0]))
    noise = np.array([[real[0, 0] - 6 * step, outlier], [real[0, 0] - 5 * step, 2.84]], dtype)
    cost = np.vstack([noise, real])
    assert len(best_rows(cost)) == len(cost)
    assert significant_rows(cost).tolist() == list(range(2, len(cost)))


def test_rounding_near_zero_is_judged_by_the_size_of_the_other_values():
    assert significant_rows(np.float32([[0, 9], [2e-6, 3], [5, 2], [9, 1]])).tolist() == [1, 2, 3]


def test_an_objective_that_is_constant_but_for_rounding_leaves_one_solution():
    cost = np.c_[70 + np.arange(9) * np.spacing(np.float32(70)), 9 - np.arange(9)].astype(np.float32)
    assert significant_rows(cost).tolist() == [8]
    assert len(significant_rows(cost.astype(float))) == 9
    assert significant_rows(cost.astype(float), precision="float32").tolist() == [8]


@pytest.mark.parametrize(
    "cost",
    [
        np.c_[T, 1 - np.sqrt(T)].astype(np.float32),
        np.c_[T**2, (1 - T) ** 2].astype(np.float32),
        np.c_[1 + T**2, 1 + (1 - T) ** 2].astype(np.float32),
        np.c_[1e4 + T, 1 - T].astype(np.float32),
        np.c_[1e6 + T**2, (1 - T) ** 2],
        np.c_[10 ** (8 * T - 4), 10 ** (4 - 8 * T)],
        np.c_[1e-20 * T, 1e20 * (1 - T)].astype(np.float32),
        sphere(3000, 3).astype(np.float32),
        sphere(3000, 6).astype(np.float32),
        np.array([[1, 2], [2, 1]]),
        np.array([[3.0], [2.0]]),
        np.zeros((0, 2)),
    ],
)
def test_a_real_front_keeps_every_row(cost):
    np.testing.assert_array_equal(significant_rows(cost), best_rows(cost))


def test_only_rows_of_least_violation_count():
    assert significant_rows(np.array([[0, 0], [1, 2], [2, 1], [np.nan, 0]]), np.array([1, 0, -1, 0])).tolist() == [1, 2]


@pytest.mark.parametrize("objectives", [2, 3, 6])
def test_every_dropped_row_has_a_kept_one_as_good_and_the_shortcut_misses_none(objectives, monkeypatch):
    random = np.random.default_rng(objectives)
    real = 1 + sphere(60, objectives)
    copies = np.repeat(real, 5, axis=0) * (1 + 1e-6 * random.uniform(-1, 1, (300, objectives)))
    copies[np.arange(300), random.integers(objectives, size=300)] += random.uniform(0.1, 0.5, 300)
    cost = np.vstack([real, copies]).astype(np.float32)
    kept = significant_rows(cost)
    assert len(best_rows(cost)) > 60 and sorted(kept) == list(range(60))
    monkeypatch.setattr(filtering, "_FEW", len(cost))
    np.testing.assert_array_equal(significant_rows(cost), kept)


def test_a_chain_of_near_ties_does_not_carry_the_end_of_a_front_away():
    chain = np.c_[1 + 1e-5 * np.arange(40), 1 - 0.02 * np.arange(40)]
    cost = np.vstack([chain, [[2, 0]]]).astype(np.float32)
    kept = cost[significant_rows(cost)]
    assert all((kept <= row * (1 + 1.3e-5)).all(axis=1).any() for row in cost)


@pytest.mark.parametrize("objectives", [2, 3])
def test_many_sets_at_once_keep_the_rows_that_each_keeps_alone(objectives):
    rng, costs = np.random.default_rng(0), [np.zeros((0, objectives), np.float32)]
    for size in rng.integers(1, 60, 150):
        # A few levels with rounding on them, and tails that stretch the range, give chains of rows that lead by a hair.
        first = rng.integers(0, rng.integers(1, 9), size) + 50 * (1 + rng.uniform(0, 4e-5, size))
        others = np.sort(rng.exponential(size=(size, objectives - 1)) ** 3, axis=0)[::-1]
        cost = np.column_stack([np.sort(first), others])[:, rng.permutation(objectives)]
        costs.append(np.where(rng.random((size, 1)) < 0.1, np.inf, cost).astype(np.float32))
    alone = [significant_rows(cost).tolist() for cost in costs]
    assert [rows.tolist() for rows in significant_rows_of_each(costs, "float32")] == alone
    assert sum(len(rows) < len(best_rows(cost)) for rows, cost in zip(alone, costs, strict=True)) > 50
