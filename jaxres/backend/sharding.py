"""Arrays that lie on several devices, and code that runs inside `jax.shard_map`.

For arrays on one device, nothing here adds an operation to the program.
"""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import jax
from jax import Array
from jax.sharding import AxisType, NamedSharding, PartitionSpec

P = ParamSpec("P")
T = TypeVar("T")
_WHOLE = PartitionSpec()


def varying_like(carry: T, inputs: Any) -> T:
    """The first carry of a loop, marked as differing between the devices of a `shard_map` wherever `inputs` do.

    `shard_map` requires that of a carry that starts as a constant.
    """
    axes = varying_axes(inputs)

    def marked(leaf: Any) -> Any:
        missing = tuple(sorted(axes - varying_axes(leaf), key=str))
        return jax.lax.pcast(leaf, missing, to="varying") if missing else leaf

    return jax.tree.map(marked, carry) if axes else carry


def varying_axes(tree: Any) -> frozenset[Any]:
    """The axes of an enclosing `shard_map` along which some leaf differs."""
    return frozenset().union(*(jax.typeof(leaf).manual_axis_type.varying for leaf in _arrays(tree)))


def on_whole_arrays(function: Callable[P, T]) -> Callable[P, T]:
    """`function`, for work that needs all rows at once, such as sorting. Use it under `jax.jit`.

    Sharded arguments are gathered, and every device computes the result.
    """

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        given = (args, kwargs)
        split = [sharding for leaf in _arrays(given) if any((sharding := jax.typeof(leaf).sharding).spec)]
        if not split:
            return function(*args, **kwargs)
        mesh = split[0].mesh
        on_each = jax.shard_map(
            lambda both: function(*both[0], **both[1]), mesh=mesh, in_specs=_WHOLE, out_specs=_WHOLE, check_vma=False
        )
        return on_each(jax.sharding.reshard(given, NamedSharding(mesh, _WHOLE)))

    return call


def unpartitioned(function: Callable[[Any], T], operands: Any) -> T:
    """`function(operands)`, which the compiler may not split among devices even if the operands are."""
    meshes = [jax.typeof(leaf).sharding.mesh for leaf in _arrays(operands)]
    automatic = [mesh for mesh in meshes if mesh.size > 1 and set(mesh.axis_types) == {AxisType.Auto}]
    if not automatic:
        return function(operands)
    whole = functools.partial(jax.lax.with_sharding_constraint, shardings=NamedSharding(automatic[0], _WHOLE))
    return whole(function(whole(operands)))


def row_sharding(rows: Array) -> NamedSharding | None:
    """How the first axis of `rows` is split among devices, if it is known to be."""
    sharding = jax.typeof(rows).sharding if isinstance(rows, jax.core.Tracer) else rows.sharding
    if not isinstance(sharding, NamedSharding) or not any(sharding.spec):
        return None
    return NamedSharding(sharding.mesh, PartitionSpec(sharding.spec[0]))


def by_rows(function: Callable[[Any, Array], T], shared: Any, rows: Array, sharding: NamedSharding) -> T:
    """`function(shared, rows)` with each device working on its own rows. Every output has a row for each given."""
    if AxisType.Explicit in sharding.mesh.axis_types:
        shared = jax.sharding.reshard(shared, NamedSharding(sharding.mesh, _WHOLE))
        rows = jax.sharding.reshard(rows, sharding)
    specs = (_WHOLE, sharding.spec)
    return jax.shard_map(function, mesh=sharding.mesh, in_specs=specs, out_specs=sharding.spec, check_vma=False)(
        shared, rows
    )


def _arrays(tree: Any) -> list[Array]:
    return [leaf for leaf in jax.tree.leaves(tree) if isinstance(leaf, Array)]
