"""Parameters that are pytrees, and systems that are built under a trace."""

import chex
import equinox
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxres import reservoir as water
from jaxres.hydrology import make_calendar

INFLOW = np.random.default_rng(0).gamma(1.5, 6, 24)
POLICIES = {
    "standard": lambda system: water.standard(),
    "schedule": water.schedule,
    "firm-yield": lambda system: water.firm_yield(system, water=(0, 200)),
    "hedging": lambda system: water.hedging(points=2),
    "rule-curves": lambda system: water.rule_curves(points=2, by="level"),
    "rbf": lambda system: water.radial_basis(system, INFLOW, units=2),
    "network": lambda system: water.neural_network(system, INFLOW, units=2, inputs=[water.Input("level")]),
}


def sized_system(sizes):
    capacity, demand, plant = sizes
    lake = water.Reservoir(
        "lake",
        capacity,
        level=water.Table([0, 80], [20, 50]),
        outlet=water.Table([0, 80], [0.3, 0.9]),
        demands=[water.Demand("town", demand)],
        plants=[water.Plant(tailwater=5.0, capacity=plant, max_flow=0.6)],
    )
    return water.System([lake], make_calendar("month", "2001-01-01", 24))


@pytest.mark.parametrize("name", POLICIES)
def test_every_policy_gives_gradients_in_the_systems_own_numbers(name, x64):
    def score(sizes):
        system = sized_system(sizes)
        model = water.Model(system, INFLOW, POLICIES[name](system))
        lower, upper = model.policy.lower, model.policy.upper
        x = lower + (upper - lower) * np.linspace(0.35, 0.75, lower.size)
        return model.measure(x, [water.total("shortage"), water.total("energy"), water.mean("storage")])[0].sum()

    sizes = np.array([40.0, 9.0, 0.9])
    nearby = sizes + 1e-6 * np.concatenate([np.zeros((1, 3)), np.eye(3), -np.eye(3)])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(score)))(nearby)
    assert np.abs(slopes[0]).max() > 0
    np.testing.assert_allclose(slopes[0], (values[1:4] - values[4:]) / 2e-6, rtol=1e-5, atol=1e-6)


def test_a_network_of_equinox_is_a_policy_to_train_and_to_search():
    def rule(network, seen):
        return 20 * network(jnp.stack([seen.storage / 40, seen.time.season / 12]))

    network = equinox.nn.MLP(2, "scalar", 3, 1, jnp.tanh, jax.nn.sigmoid, key=jax.random.key(0))
    policy = water.Policy.from_tree(rule, network)
    goal = water.Objective("short", water.total(water.Quantity("shortage", exponent=2)))
    model = water.Model(sized_system([40.0, 9.0, 0.9]), INFLOW, policy, [goal])
    x = policy.vector(network)
    assert len(x) == 13 and policy.variables[0] == "layers.0.weight[1]" and equinox.tree_equal(policy.tree(x), network)

    by_tree, by_vector = (
        equinox.filter_grad(lambda tree: model(tree)[0][0])(network),
        jax.grad(lambda x: model(x)[0][0])(x),
    )
    assert np.abs(by_vector).max() > 0
    chex.assert_trees_all_close(by_tree, equinox.filter(policy.tree(by_vector), equinox.is_array), rtol=1e-5)
    np.testing.assert_allclose(model.problem.evaluate(x[None]).cost[0], model(network)[0], rtol=1e-5)


def test_bounds_may_be_trees():
    policy = water.Policy.from_tree(max, {"a": np.zeros(2), "n": 3, "b": 0.5}, lower={"a": -1, "n": 0, "b": 0}, upper=2)
    assert policy.lower.tolist() == [-1, -1, 0] and policy.tree([1, 2, 0.25])["n"] == 3
