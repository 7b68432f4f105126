"""What every public operator that draws must do, with its default settings."""

import inspect

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxres import operators
from tests.operators.helpers import scored

LOWER, UPPER = np.array([0.0, -1, 2]), np.array([1.0, 1, 2.5])
# On the bounds, so that an unclipped move would leave them.
A, B, C = np.where(np.random.default_rng(0).random((3, 40, 3)) < 0.5, LOWER, UPPER).astype(np.float32)
COST = np.random.default_rng(1).random((40, 2)).astype(np.float32)
POPULATION, ALL = scored(A, COST), np.arange(40, dtype=np.int32)
LINE = scored(A, np.column_stack([COST[:, 0], -COST[:, 0]]))
ROW_BY_ROW = {
    "simulated_binary": (A, B, LOWER, UPPER),
    "single_point": (A, B),
    "differential_step": (A, B, C, LOWER, UPPER),
    "blend": (A, B, LOWER, UPPER),
    "parent_centric": (A, np.stack([B, C]), LOWER, UPPER),
    "mutate_copies": (A, A, LOWER, UPPER),
    "colonise": (A, B, LOWER, UPPER),
    **{
        f"{kind}_mutation": (A, LOWER, UPPER)
        for kind in ("polynomial", "logistic", "gaussian", "one_gene", "shrinking", "non_uniform")
    },
}
ARGUMENTS = ROW_BY_ROW | {
    "split": (),
    "random_population": (40, LOWER, UPPER),
    "random_swarm": (40, LOWER, UPPER, 2),
    "elitist_mutation": (A, LOWER, UPPER, POPULATION, POPULATION),
    "move_swarm": (operators.Swarm(A, B, POPULATION, POPULATION), C, LOWER, UPPER),
    "choose_leaders": (POPULATION, 40),
    "roulette": (COST[:, 0], 40),
    "tournament": (POPULATION, 40),
    "rank_tournament": (40, 40),
    "pair_neighbours": (ALL, COST[:, 0]),
    "preference_selection": (COST, ALL < 9, 40),
    "neighbour_selection": (COST, ALL),
    "niche_survival": (POPULATION, 20, np.eye(2)),
    "roulette_survival": (jax.tree.map(lambda field: field[:9], LINE), LINE),
}


def test_every_operator_with_a_key_takes_it_first_and_is_listed_here():
    parameters = {name: list(inspect.signature(getattr(operators, name)).parameters) for name in operators.__all__}
    assert {name for name, own in parameters.items() if "key" in own} == set(ARGUMENTS)
    assert all(parameters[name][0] == "key" for name in ARGUMENTS)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_the_result_follows_from_the_key_alone_under_jit_and_vmap_and_keeps_the_bounds(name):
    def operator(key):
        result = getattr(operators, name)(key, *ARGUMENTS[name])
        return jax.random.key_data(result) if name == "split" else result

    def both(raw):
        return operator(jax.random.key(7)), jax.vmap(operator)(raw)

    with jax.numpy_rank_promotion("raise"):
        program = jax.jit(both, compiler_options={"xla_backend_optimization_level": 0})
        alone, mapped = jax.device_get(program(np.array([[0, 7], [0, 8]], np.uint32)))
    chex.assert_trees_all_close(alone, jax.tree.map(lambda leaf: leaf[0], mapped), atol=1e-5)
    assert any((leaf[0] != leaf[1]).any() for leaf in jax.tree.leaves(mapped))
    for x in jax.tree.leaves(mapped.x if isinstance(mapped, operators.Swarm) else mapped):
        assert x.shape[-1] != 3 or ((x >= LOWER) & (x <= UPPER)).all()


@pytest.mark.parametrize("name", ROW_BY_ROW)
def test_a_single_vector_serves_as_a_parent(name):
    arguments = [given[..., 0, :].tolist() if given.ndim > 1 else given for given in ROW_BY_ROW[name]]
    children = jax.eval_shape(lambda key: getattr(operators, name)(key, *arguments), jax.random.key(0))
    assert {(child.shape, child.dtype) for child in jax.tree.leaves(children)} == {((3,), jnp.dtype("float32"))}
