"""A pytree of parameters as a decision vector, and back."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.pytree import record, static
from jaxres.errors import InputError


@record
class TreeLayout:
    """Where each floating-point leaf lies in the vector.

    Attributes:
        shapes: for each leaf, its shape if it is searched, and otherwise None.
        fixed_arrays, fixed_others: the leaves that are not searched, by their places.
    """

    structure: Any = static()
    shapes: tuple[tuple[int, ...] | None, ...] = static()
    names: tuple[str, ...] = static()
    fixed_arrays: dict[int, Any]
    fixed_others: tuple[tuple[int, Any], ...] = static()

    @classmethod
    def of(cls, parameters: Any) -> "TreeLayout":
        leaves, structure = jax.tree.flatten_with_path(parameters)
        shapes = tuple(np.shape(leaf) if _is_float(leaf) else None for _, leaf in leaves)
        if all(shape is None for shape in shapes):
            raise InputError("The parameters hold no floating-point number to search. Write 1.0 for 1, for example.")
        names, arrays, others = [], {}, []
        for k, ((path, leaf), shape) in enumerate(zip(leaves, shapes, strict=True)):
            name = jax.tree_util.keystr(path, simple=True, separator=".") or "x"
            if shape is not None:
                names += [f"{name}[{j + 1}]" for j in range(math.prod(shape))] if shape else [name]
            elif isinstance(leaf, jax.Array | np.ndarray):
                arrays[k] = leaf
            else:
                others.append((k, leaf))
        return cls(structure, shapes, tuple(names), arrays, tuple(others))

    def arrays(self, x: Array) -> list[Array]:
        """The searched leaves."""
        shapes = [shape for shape in self.shapes if shape is not None]
        if x.shape != (len(self.names),):
            raise InputError(f"The policy has {len(self.names)} variables, but x has the shape {x.shape}.")
        parts = jnp.split(x, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    def tree(self, arrays: list[Array]) -> Any:
        searched, fixed = iter(arrays), self.fixed_arrays | dict(self.fixed_others)
        return self.structure.unflatten(
            [fixed[k] if shape is None else next(searched) for k, shape in enumerate(self.shapes)]
        )

    def matches(self, parameters: Any) -> bool:
        """Whether this is such a tree. A bare array is always taken for a decision vector."""
        return not jax.tree_util.treedef_is_leaf(self.structure) and jax.tree.structure(parameters) == self.structure

    def vector(self, parameters: Any) -> Array:
        leaves = self._searched("parameters", parameters)
        if [np.shape(leaf) for leaf, _ in leaves] != [shape for _, shape in leaves]:
            raise InputError("The parameters' arrays have other shapes than those that the policy was made with.")
        return jnp.concatenate([jnp.ravel(jnp.asarray(leaf, float)) for leaf, _ in leaves])

    def bound(self, name: str, bound: Any) -> Any:
        """A bound for each variable, from one number or from a tree."""
        if isinstance(bound, int | float) or getattr(bound, "shape", None) == ():
            return np.full(len(self.names), float(bound))
        return np.concatenate([np.broadcast_to(leaf, shape).ravel() for leaf, shape in self._searched(name, bound)])

    def _searched(self, name: str, tree: Any) -> list[tuple[Any, tuple[int, ...]]]:
        try:
            leaves = self.structure.flatten_up_to(tree)
        except ValueError:
            raise InputError(f"`{name}` must be a tree like the one that the policy was made with.") from None
        return [(leaf, shape) for leaf, shape in zip(leaves, self.shapes, strict=True) if shape is not None]


def _is_float(leaf: Any) -> bool:
    return isinstance(leaf, float) or (hasattr(leaf, "dtype") and jax.dtypes.issubdtype(leaf.dtype, np.floating))
