import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxres.backend.batch_last import batch_last
from jaxres.backend.numerics import row, rows, with_row

TABLE = np.arange(12.0, dtype=np.float32).reshape(3, 4) / 7


def looped(x):
    def step(carry, inputs):
        count, total, late = carry
        scaled = jax.lax.cond(count % 2 == 0, lambda: inputs[0] * total, lambda: jnp.ones(4))
        return (count + 1, total + scaled.sum() * inputs[1][0], total), (count, scaled, late)

    return jax.lax.scan(jax.checkpoint(step), (0, 1.0, 0.0), (x, TABLE), reverse=True)


FUNCTIONS = {
    "broadcasts": lambda x: (x * TABLE[0] + x[0, 0] - x[:, :1], TABLE * x[1, 1], jnp.where(TABLE > 1, x, 2.0), TABLE),
    "selects": lambda x: (jnp.where(x[0, 0] > 0, x, TABLE), jax.lax.select(x[0, 0] > 0, x, -x)),
    "shapes": lambda x: (x.T.reshape(2, 6)[:, ::2], jnp.concatenate([x, TABLE])[::-1], jnp.stack([*x, TABLE[0]], 1)),
    "reductions": lambda x: (x.sum(axis=0), x.max(), x.argmin(axis=1), (x > 0).all(axis=0)),
    "fixed rows": lambda x: (row(x, jnp.int32(1)), rows(x, np.array([2, 0])), with_row(jnp.asarray(TABLE), 1, x[0])),
    "own rows": lambda x: (
        row(x, x[:, 0].argmax()),
        rows(TABLE, x.argmax(axis=0)),
        with_row(x, x[:, 0].argmin(), x[0]),
    ),
    "left to vmap": lambda x: (jnp.sort(x), x @ TABLE.T, jax.lax.cond(x[0, 0] > 0, lambda: x, lambda: -x)),
    "loops": looped,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_values_equal_those_of_one_member_at_a_time(name):
    xs = np.random.default_rng(0).normal(size=(3, 4, 5)).astype(np.float32)
    single = jax.jit(FUNCTIONS[name])
    expected = jax.tree.map(lambda *each: np.stack(each, -1), *(single(xs[..., k]) for k in range(5)))
    found = jax.jit(batch_last(FUNCTIONS[name], 5))(xs)
    jax.tree.map(lambda *both: np.testing.assert_allclose(*both, rtol=1e-5, atol=1e-6), found, expected)


def test_gradients_equal_those_of_vmap():
    xs = np.random.default_rng(0).normal(size=(3, 4, 5)).astype(np.float32)
    slopes = [
        jax.jit(jax.grad(lambda xs, mapped=mapped: mapped(xs)[0][1].sum()))(xs)
        for mapped in (batch_last(looped, 5), jax.vmap(looped, -1, -1))
    ]
    np.testing.assert_allclose(*slopes, rtol=1e-5)


def test_the_batch_stays_last_and_a_shared_count_stays_one_number():
    text = str(jax.make_jaxpr(batch_last(looped, 5))(np.ones((3, 4, 5), np.float32)))
    assert "[4,5]" in text and "[5," not in text
    assert "i32[5]" not in text[text.index("jaxpr=") : text.index("length=")]
