"""Sharded arrays and `shard_map` need several devices, which JAX makes only at its start: hence a new process."""

import os
import subprocess
import sys

import jax
import numpy as np
from jax.sharding import AxisType, NamedSharding
from jax.sharding import PartitionSpec as P

import jaxres
from jaxres import pareto


def check_on_two_devices():
    random = np.random.default_rng(0)
    cost = random.random((8, 3), np.float32)
    problem = jaxres.load_study("dez").problem
    xs = np.float32(problem.lower + random.random((8, problem.n_variables)) * (problem.upper - problem.lower))

    def archived(cost):
        population = pareto.Population(cost, cost, 0 * cost[:, 0])
        return pareto.update_archive(population, population).cost

    def scores(xs):
        return problem.evaluate(xs).cost

    for kind in (AxisType.Auto, AxisType.Explicit):
        mesh = jax.make_mesh((2,), ("rows",), axis_types=(kind,))
        split_cost, split_xs = jax.device_put((cost, xs), NamedSharding(mesh, P("rows")))
        for function in (pareto.rank, archived):
            np.testing.assert_array_equal(function(split_cost), function(cost))
        np.testing.assert_allclose(jax.jit(scores)(split_xs), scores(xs), rtol=1e-5)
    assert len(scores(split_xs).sharding.device_set) == 2

    def on_each(function):
        return jax.jit(jax.shard_map(function, mesh=mesh, in_specs=P("rows"), out_specs=P("rows")))

    np.testing.assert_allclose(on_each(scores)(split_xs), scores(xs), rtol=1e-5)
    for function in (lambda cost: pareto.rank(cost[:, :2]), archived):
        np.testing.assert_array_equal(on_each(function)(split_cost), [*function(cost[:4]), *function(cost[4:])])


def test_ranking_and_evaluation_give_the_same_on_sharded_arrays_and_under_shard_map():
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    done = subprocess.run([sys.executable, __file__], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]


if __name__ == "__main__":
    check_on_two_devices()
