import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxres import InputError
from jaxres.reservoir import PowerLaw, Table
from jaxres.reservoir.curves import of_lake


@pytest.mark.parametrize(("rows", "unevenness"), [(2, 1), (9, 1), (680, 1), (680, 8)])
def test_tables_of_any_length_equal_numpy_interp(x64, rows, unevenness):
    rng = np.random.default_rng(rows)
    x, y = np.cumsum(rng.uniform(0.1, 1, rows) ** unevenness), np.cumsum(rng.uniform(0, 1, rows))
    values = np.r_[x, rng.uniform(x[0] - 5, x[-1] + 5, 2000)]
    found = jax.jit(lambda table, values: table(values))(Table(x, y), values)
    np.testing.assert_allclose(found, np.interp(values, x, y), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("extend", [False, True])
def test_a_lakes_curve_equals_numpy_interp(extend, x64):
    rng = np.random.default_rng(0)
    x, y = 500 + np.cumsum(rng.uniform(0.01, 1, 20) ** 2) * 1e4, 300 + np.cumsum(rng.uniform(0.5, 4, 20))
    values = np.r_[x, rng.uniform(0, 1.1 * x[-1], 2000)]
    beyond = (values - np.clip(values, x[0], x[-1])) * np.where(values < x[0], *(np.diff(y) / np.diff(x))[[0, -1]])
    found = jax.jit(of_lake)(Table(x, y, extend=extend), values)
    np.testing.assert_allclose(found, np.interp(values, x, y) + extend * beyond, rtol=1e-12)


def test_a_surveyed_lakes_level_is_accurate_in_float32():
    depth = np.linspace(0, 170, 24)
    x = 3e4 * (depth / 170) ** 3 * np.random.default_rng(0).uniform(0.97, 1.03, 24)
    values = np.linspace(0, x[-1], 5001)
    found = jax.jit(of_lake)(Table(x, 950 + depth), values)
    np.testing.assert_allclose(found, np.interp(values, x, 950 + depth), rtol=1e-6)


def test_a_long_table_is_accurate_in_float32():
    x = np.linspace(0, 1, 680) ** 2 * 3e4 + np.arange(680) * 12
    y, values = 1027 + np.arange(680) * 0.1524, np.linspace(0, x[-1], 5001)
    found = jax.jit(lambda table, values: table(values))(Table(x, y), values)
    np.testing.assert_allclose(found, np.interp(values, x, y), rtol=3e-7)


def test_a_table_may_be_built_from_traced_values():
    assert jax.grad(lambda y: Table(jnp.arange(30.0), y)(2.25))(jnp.arange(30.0))[2] == pytest.approx(0.75)


def test_a_power_law_has_a_finite_gradient_when_empty():
    assert np.isfinite(jax.grad(PowerLaw(2.0, 0.5))(0.0))


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [([0, 2, 1], [0, 1, 2], "row 3 has 1 after 2"), ([0], [1], "two rows"), ([0, 1], [1, np.nan], "Row 2")],
)
def test_a_bad_table_is_refused_with_its_row(x, y, message):
    with pytest.raises(InputError, match=message):
        Table(x, y)
