"""Test functions whose Pareto fronts are known."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.numerics import power
from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.pareto.filtering import best_rows
from jaxres.pareto.lattice import simplex_lattice
from jaxres.problem import Problem

__all__ = ["FUNCTIONS", "TestFunction"]


@dataclass(frozen=True)
class TestFunction:
    """A problem and its true front. `FUNCTIONS` holds the built-in ones by name.

    Attributes:
        description: the shape of the front, in a few words.
        size_options: the sizes that `problem` and `true_front` accept.

    Examples:
        >>> FUNCTIONS["zdt1"].problem(variables=10).n_variables
        10
        >>> FUNCTIONS["schaffer"].true_front(3).tolist()
        [[0.0, 4.0], [1.0, 1.0], [4.0, 0.0]]
    """

    __test__ = False  # despite its name, pytest must not collect it

    description: str
    _problem: Callable[..., Problem]
    _front: Callable[..., np.ndarray]
    size_options: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"TestFunction({self.description!r})"

    def problem(self, **size: int) -> Problem:
        """Make the problem.

        Args:
            **size: `variables` for a ZDT function, and `variables` and `objectives` for a DTLZ function.

        Returns:
            The problem, by default of the size that its authors suggest.
        """
        return self._problem(**self._checked(size))

    def true_front(self, points: int = 1000, **size: int) -> np.ndarray:
        """Sample the true front.

        Args:
            points: about how many points to return.
            **size: as for `problem`.

        Returns:
            The objectives in their own sign, `(points, objectives)`.
        """
        size = self._checked(size)
        size.pop("variables", None)
        return self._front(count("points", points, 2), **size)

    def _checked(self, size: dict[str, int]) -> dict[str, int]:
        for name in size.keys() - set(self.size_options):
            offer = f"It takes {' and '.join(self.size_options)}." if self.size_options else "Its size is fixed."
            raise InputError(f"This test function has no option '{name}'. {offer}")
        return {name: count(name, value, 2) for name, value in size.items()}


def _schaffer(x: Array) -> Array:
    return jnp.stack([x[0] ** 2, (x[0] - 2) ** 2])


def _schaffer_front(points: int) -> np.ndarray:
    x = np.linspace(0, 2, points)
    return np.column_stack([x**2, (x - 2) ** 2])


def _kita(point: Array) -> tuple[Array, Array]:
    x, y = point
    return jnp.stack([y - x**2, x / 2 + y + 1]), jnp.stack([x / 6 + y - 6.5, x / 2 + y - 7.5, 5 * x + y - 30])


def _kita_front(points: int) -> np.ndarray:
    x = np.linspace(0, 3, points)
    y = 6.5 - x / 6
    return np.column_stack([y - x**2, x / 2 + y + 1])


@record
class _Zdt:
    """Zitzler, Deb & Thiele (2000). The front lies where `g` is 1."""

    number: int = static()

    def __call__(self, x: Array) -> Array:
        first, rest = x[0], x[1:]
        if self.number == 4:
            g = 1 + (10 + rest**2 - 10 * jnp.cos(4 * jnp.pi * rest)).sum()
        elif self.number == 6:
            first, g = 1 - jnp.exp(-4 * first) * jnp.sin(6 * jnp.pi * first) ** 6, 1 + 9 * rest.mean() ** 0.25
        else:
            g = 1 + 9 * rest.mean()
        ratio = first / g
        shape = 1 - (ratio**2 if self.number in (2, 6) else jnp.sqrt(ratio))
        return jnp.stack([first, g * (shape - ratio * jnp.sin(10 * jnp.pi * first) if self.number == 3 else shape)])


def _zdt_problem(number: int, variables: int | None = None) -> Problem:
    rest = (variables or (10 if number in (4, 6) else 30)) - 1
    low, high = (-5, 5) if number == 4 else (0, 1)
    return Problem(_Zdt(number), [0] + [low] * rest, [1] + [high] * rest, objectives=("f1", "f2"))


def _zdt_front(number: int, points: int) -> np.ndarray:
    if number == 3:
        first = _undominated_grid(lambda f: -np.sqrt(f) - f * np.sin(10 * np.pi * f), points)
        return np.column_stack([first, 1 - np.sqrt(first) - first * np.sin(10 * np.pi * first)])
    peak = math.atan(9 * math.pi) / (6 * math.pi)  # where ZDT6's first objective is least
    first = np.linspace(1 - math.exp(-4 * peak) * math.sin(6 * math.pi * peak) ** 6 if number == 6 else 0, 1, points)
    return np.column_stack([first, 1 - (first**2 if number in (2, 6) else np.sqrt(first))])


def _undominated_grid(curve: Callable[[np.ndarray], np.ndarray], points: int) -> np.ndarray:
    """Evenly spaced values from 0 to 1, among those at which `curve` is lower than anywhere before."""
    fine = np.linspace(0, 1, max(200_001, 10 * points))
    kept = fine[best_rows(np.column_stack([fine, curve(fine)]))]
    return kept[np.linspace(0, len(kept) - 1, points).round().astype(int)]


@record
class _Dtlz:
    """Deb, Thiele, Laumanns & Zitzler (2002). The first variables place a point, and the rest set its distance `g`."""

    number: int = static()
    objectives: int = static()

    def __call__(self, x: Array) -> Array:
        place, rest = x[: self.objectives - 1], x[self.objectives - 1 :]
        if self.number == 7:
            scale = 2 + 9 * rest.mean()
            return jnp.append(place, scale * self.objectives - (place * (1 + jnp.sin(3 * jnp.pi * place))).sum())
        if self.number in (1, 3):
            g = 100 * (1 + (rest - 0.5) ** 2 - jnp.cos(20 * jnp.pi * (rest - 0.5))).sum()
        else:
            g = power(rest, 0.1).sum() if self.number == 6 else ((rest - 0.5) ** 2).sum()
        if self.number == 1:
            return (1 + g) / 2 * _nested(place, 1 - place)
        if self.number == 4:
            place = place**100
        if self.number in (5, 6):
            place = jnp.concatenate([place[:1], (1 + 2 * g * place[1:]) / (2 + 2 * g)])
        # The cosine as a sine, which is exactly zero at the bound. In float32, cos(pi / 2) is below zero.
        return (1 + g) * _nested(jnp.sin((1 - place) * jnp.pi / 2), jnp.sin(place * jnp.pi / 2))


def _nested(kept: Array, turned: Array) -> Array:
    """`k1 k2 ... kn`, `k1 ... k(n-1) tn`, and so on down to `t1`."""
    product, factors = jnp.ones((), kept.dtype), []
    for keep, turn in zip(kept, turned, strict=True):
        factors.append(product * turn)
        product = product * keep
    return jnp.stack([product, *reversed(factors)])


def _dtlz_problem(number: int, objectives: int = 3, variables: int | None = None) -> Problem:
    variables = count("variables", variables or objectives - 1 + {1: 5, 7: 20}.get(number, 10), objectives)
    names = [f"f{k + 1}" for k in range(objectives)]
    return Problem(_Dtlz(number, objectives), np.zeros(variables), np.ones(variables), objectives=names)


def _dtlz_front(number: int, points: int, objectives: int = 3) -> np.ndarray:
    if number in (5, 6):
        if objectives > 3:
            raise InputError(f"The whole front of DTLZ{number} is known for two or three objectives only.")
        angle = np.linspace(0, np.pi / 2, points)
        return np.column_stack([np.cos(angle) / math.sqrt(objectives - 1)] * (objectives - 1) + [np.sin(angle)])
    if number == 7:
        side = _undominated_grid(lambda f: -f * (1 + np.sin(3 * np.pi * f)), round(points ** (1 / (objectives - 1))))
        place = np.stack(np.meshgrid(*[side] * (objectives - 1)), axis=-1).reshape(-1, objectives - 1)
        return np.column_stack([place, 2 * objectives - (place * (1 + np.sin(3 * np.pi * place))).sum(axis=1)])
    shares = simplex_lattice(points, objectives)
    return shares / 2 if number == 1 else shares / np.linalg.norm(shares, axis=1, keepdims=True)


def _zdt(number: int, description: str) -> TestFunction:
    return TestFunction(description, partial(_zdt_problem, number), partial(_zdt_front, number), ("variables",))


def _dtlz(number: int, description: str) -> TestFunction:
    options = ("variables", "objectives")
    return TestFunction(description, partial(_dtlz_problem, number), partial(_dtlz_front, number), options)


FUNCTIONS: dict[str, TestFunction] = {
    "schaffer": TestFunction(
        "Schaffer's two parabolas of one variable",
        lambda: Problem(_schaffer, -1000, 1000, objectives=("f1", "f2"), variables=("x",)),
        _schaffer_front,
    ),
    "kita": TestFunction(
        "Kita's two maximised objectives under three linear constraints",
        lambda: Problem(_kita, [0, 0], [7, 7], maximize=True, objectives=("f1", "f2"), variables=("x", "y")),
        _kita_front,
    ),
    "zdt1": _zdt(1, "A convex front"),
    "zdt2": _zdt(2, "A concave front"),
    "zdt3": _zdt(3, "A front in five pieces"),
    "zdt4": _zdt(4, "A convex front behind many local ones"),
    "zdt6": _zdt(6, "A concave front that is sampled unevenly"),
    "dtlz1": _dtlz(1, "A plane behind many local fronts"),
    "dtlz2": _dtlz(2, "Part of a sphere"),
    "dtlz3": _dtlz(3, "Part of a sphere behind many local fronts"),
    "dtlz4": _dtlz(4, "Part of a sphere that is sampled unevenly"),
    "dtlz5": _dtlz(5, "A curve among three objectives"),
    "dtlz6": _dtlz(6, "A curve among three objectives that is hard to reach"),
    "dtlz7": _dtlz(7, "A surface in four pieces"),
}
"""The test functions by name: `schaffer`, `kita`, `zdt1` to `zdt4`, `zdt6`, and `dtlz1` to `dtlz7`."""
