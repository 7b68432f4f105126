import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxres import InputError
from jaxres.reservoir import PowerLaw, Table


@pytest.mark.parametrize(("rows", "unevenness"), [(2, 1), (9, 1), (680, 1), (680, 8)])
def test_tables_of_any_length_equal_numpy_interp(x64, rows, unevenness):
    rng = np.random.default_rng(rows)
    x, y = np.cumsum(rng.uniform(0.1, 1, rows) ** unevenness), np.cumsum(rng.uniform(0, 1, rows))
    values = np.r_[x, rng.uniform(x[0] - 5, x[-1] + 5, 2000)]
    found = jax.jit(lambda table, values: table(values))(Table(x, y), values)
    np.testing.assert_allclose(found, np.interp(values, x, y), rtol=1e-12, atol=1e-12)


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
