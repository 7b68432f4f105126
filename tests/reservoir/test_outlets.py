import numpy as np
import pytest

from jaxres.reservoir import PowerLaw, Table, of_level
from jaxres.reservoir.outlets import level_pool, summed

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("rows", [4, 40])
def test_a_table_may_begin_flat_and_may_extend(rows, x64):
    x, y = np.r_[0, 0, 0, np.cumsum(RNG.uniform(1, 2, rows))], np.cumsum(RNG.uniform(1, 2, rows + 3))
    at = np.linspace(0, x[-1], 50)
    np.testing.assert_allclose(Table(x, y)(at), np.interp(at, x[2:], y[2:]))
    beyond = [y[2] - 3 * (y[3] - y[2]) / x[3], y[-1] + 3 * (y[-1] - y[-2]) / (x[-1] - x[-2])]
    np.testing.assert_allclose(Table(x, y, extend=True)(np.array([-3, x[-1] + 3])), beyond)


@pytest.mark.parametrize("extend", [False, True])
def test_outlets_by_level_add_up_to_the_same_flow_by_storage(extend, x64):
    level = Table([0, 0, 10, 30, 70], [99, 100, 104, 108, 110], extend=extend)
    gates, weir = Table([101, 103, 103, 109], [0, 2, 5, 6], steps=True), Table([105, 109.5], [1, 30], extend=True)
    together = summed([of_level(gates, level), of_level(weir, level, sill=106.0)])
    storage = RNG.uniform(0, 100, 200)
    heights = np.asarray(level(storage))
    np.testing.assert_allclose(together(storage), gates(heights) + weir(heights) * (heights >= 106), atol=1e-10)


def test_a_formula_of_level_is_followed_closely():
    weir = of_level(lambda level: PowerLaw(2.0, 1.5)(level - 105), Table([0, 100], [100, 110]), sill=105.0)
    assert weir(90.0) == pytest.approx(2 * 4**1.5, rel=1e-3)


def test_a_level_pool_step_solves_its_equation(x64):
    limit, water = Table([10, 20, 30], [0, 1, 8], extend=True), np.linspace(10, 400, 60)
    volume = level_pool(limit, 30.0)(water)
    np.testing.assert_allclose(volume, 30 * limit(water - volume), atol=1e-9)
