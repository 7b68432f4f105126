import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxres.backend.kernels import fused
from jaxres.backend.numerics import with_row


def decay(rate, unused):
    return jax.lax.scan(lambda level, _: (level * rate, None), jnp.ones(64), length=10)[0]


def is_marked(function, *args):
    return 'inlineable="false"' in jax.jit(function).lower(*args).compile().as_text()


def test_a_loop_becomes_one_kernel_even_with_an_unused_operand():
    assert is_marked(fused(decay), 0.5, jnp.ones(3))
    np.testing.assert_allclose(jax.jit(fused(decay))(0.5, jnp.ones(3)), 0.5**10)


@pytest.mark.parametrize(
    "function", [jnp.sort, lambda x: x.sum(axis=0), lambda x: x @ x, lambda x: x.at[x[0].astype(int)].add(1)]
)
def test_operations_that_need_the_runtime_are_left_unfused(function):
    x = jnp.arange(6400.0).reshape(80, 80) % 7
    assert not is_marked(fused(function), x)
    np.testing.assert_allclose(jax.jit(fused(function))(x), function(x))


def test_a_kernel_can_be_differentiated_and_batched():
    assert jax.grad(lambda rate: fused(decay)(rate, 1.0)[0])(0.5) == pytest.approx(10 * 0.5**9)
    written = jax.jit(jax.vmap(fused(lambda index: with_row(jnp.zeros(3), index, 1.0))))(jnp.arange(3))
    np.testing.assert_array_equal(written, np.eye(3))


def test_the_environment_can_turn_fusing_off(monkeypatch):
    monkeypatch.setenv("JAXRES_FUSE", "0")
    assert not is_marked(fused(decay), 0.5, jnp.ones(3))


def test_a_large_constant_operand_is_safe():
    table = np.arange(8000, dtype=np.float32)
    assert jax.jit(lambda x: fused(lambda table, x: table[5] + x)(table, x))(1.0) == 6
