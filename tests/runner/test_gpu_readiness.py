"""What would run on a GPU, read from the module that `jax.export` lowers for CUDA. No GPU is needed."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.sharding import Mesh

import jaxres
from experiments.check_device import small
from jaxres.optimizers import METHODS
from jaxres.runner import loop
from jaxres.runner.ensembles.batches import advance_shards


def lowered(function, *arguments, platform="cuda"):
    return jax.export.export(jax.jit(function), platforms=[platform])(*arguments).mlir_module()


def faults(module):
    found = set()
    if re.search(r"custom_call @\w*callback|stablehlo\.(infeed|outfeed|send|recv)\b", module):
        found.add("host transfer")
    if "xla_cpu_small_call" in module:
        found.add("CPU tuning")
    for product in re.findall(r"stablehlo\.(?:dot_general|dot|convolution)\b.*", module):
        if re.search(r"f(16|32)>", product) and "HIGHEST, HIGHEST" not in product:
            found.add("reduced-precision product")
    for settings, body in re.findall(r'"stablehlo\.scatter"(.*?)\(\{(.*?)stablehlo\.return', module, re.DOTALL):
        # With unique indices no two updates meet, so there is no order of addition to vary.
        if re.search(r"stablehlo\.(add|subtract|multiply) .*f\d\d>", body) and "unique_indices = true" not in settings:
            found.add("float scatter-add")
    return found


def test_each_fault_is_detected():
    x, indices = np.ones((3, 3), np.float32), np.array([0, 0, 1])
    assert faults(lowered(lambda x: x @ x, x)) == {"reduced-precision product"}
    assert faults(lowered(lambda x: x.at[indices].add(x), x)) == {"float scatter-add"}
    assert faults(lowered(lambda x: jnp.dot(x, x, precision="highest").at[indices].set(x), x)) == set()
    calling_back = jax.jit(lambda x: jax.pure_callback(np.sin, x, x))
    assert faults(calling_back.lower(x).as_text()) == {"host transfer"}
    problem = small("nsga2")[0]
    assert "CPU tuning" in faults(lowered(problem.evaluate, np.ones((8, 12), np.float32), platform="cpu"))


@pytest.mark.parametrize("method", METHODS)
def test_a_vmapped_ensemble_of_each_method_lowers_for_cuda(method):
    problem, optimizer = small(method)
    optimizer, mesh = optimizer.fitted(problem), Mesh(np.array(jax.devices()[:1]), ("seeds",))

    def ensemble(keys, until):
        runs = jax.vmap(lambda key: loop.start(problem, optimizer, key))(keys)
        return advance_shards(problem, optimizer, runs, until, 10, mesh, False)

    assert faults(lowered(ensemble, np.zeros((4, 2), np.uint32), np.int32(1))) == set()


@pytest.mark.parametrize("case", ["demo", "dez"])
def test_the_simulator_and_its_gradient_lower_for_cuda(case):
    problem = jaxres.load_study(case, periods=24).problem

    def scores_and_slopes(xs):
        return problem.evaluate(xs), jax.vmap(jax.grad(lambda x: problem.outputs(x)[0].sum()))(xs)

    assert faults(lowered(scores_and_slopes, np.ones((4, problem.n_variables), np.float32))) == set()
