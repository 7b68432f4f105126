"""Compiling an ensemble with XLA's GPU compiler. It needs the `gpu-compiler` extra, but no card and no driver."""

import sys

import jax
import numpy as np
from jax.experimental import topologies
from jax.sharding import Mesh, NamedSharding

from jaxres.backend.kernels import branch
from jaxres.runner.ensembles.batches import EACH, SHARED, advance_shards, run_shapes
from jaxres.runner.ensembles.plan import Plan

NAME = "RTX 4090"
_DEVICE = {
    "cuda_compute_capability": "{ major: 8 minor: 9 }",
    "core_count": 128,
    "fpus_per_core": 128,
    "clock_rate_ghz": 2.52,
    "device_memory_size": 24 * 10**9,
    "memory_bandwidth": 1008 * 10**9,
    "l2_cache_size": 72 * 2**20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 1536,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 99 * 1024,
    "shared_memory_per_core": 100 * 1024,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "driver_version": '"12.9.0"',
    "kernel_mode_driver_version": '"575.57.8"',
}


def described_card() -> jax.Device:
    """A device that programs can be compiled for, and that cannot run them."""
    facts = " ".join(f"{name}: {value}" for name, value in _DEVICE.items())
    libraries = "runtime_version { major: 12 minor: 9 } dnn_version_info { major: 9 minor: 8 }"
    target = f'platform_name: "CUDA" device_description_str: "{NAME}" gpu_device_info {{ {facts} }} {libraries}'
    jax.devices()  # JAX loads its plug-ins when it starts
    try:
        return topologies.get_topology_desc(platform="cuda", target_config=target, topology="1x1x1").devices[0]
    except (RuntimeError, NotImplementedError) as error:
        sys.exit(f"XLA's GPU compiler could not be loaded ({error}). Install the extra: pip install '.[gpu-compiler]'")


def lowered(plan: Plan, device: jax.Device) -> jax.stages.Lowered:
    """The program that `jaxres run` gives a GPU, with all the plan's seeds in one batch."""
    mesh = Mesh(np.array([device]), ("seeds",))

    def shared(leaf: object) -> jax.ShapeDtypeStruct:
        known = jax.typeof(leaf)
        where = NamedSharding(mesh, SHARED)
        return jax.ShapeDtypeStruct(known.shape, known.dtype, sharding=where, weak_type=known.weak_type)

    def for_each_seed(one: jax.ShapeDtypeStruct) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct((plan.size, *one.shape), one.dtype, sharding=NamedSharding(mesh, EACH))

    problem, optimizer, length = jax.tree.map(shared, (plan.problem, plan.optimizers[0], plan.generations))
    with branch("other"):  # this only saves tracing the CPU's forms
        runs = jax.tree.map(for_each_seed, run_shapes(plan))
        return advance_shards.lower(problem, optimizer, runs, length, length, mesh, False)
