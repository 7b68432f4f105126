"""What an ensemble is to run, and how to tell it from another."""

import dataclasses
import functools
import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import jax
import numpy as np

from jaxres import limits
from jaxres.backend.pytree import form_of
from jaxres.errors import InputError
from jaxres.limits import count
from jaxres.optimizer import Optimizer
from jaxres.problem import Problem
from jaxres.runner.loop import run_length


@dataclass(frozen=True)
class Plan:
    """Each fitted optimizer with each seed. These pairs are the members, numbered with the seed changing fastest."""

    problem: Problem
    optimizers: tuple[Optimizer, ...]
    seeds: tuple[int, ...]
    generations: int

    @property
    def size(self) -> int:
        return len(self.optimizers) * len(self.seeds)

    def optimizer(self, member: int) -> Optimizer:
        return self.optimizers[member // len(self.seeds)]

    def seed(self, member: int) -> int:
        return self.seeds[member % len(self.seeds)]

    def identity(self) -> dict[str, str]:
        """Everything that decides the result, by name, with long values as hashes."""
        named = {
            "seeds": self.seeds,
            "generations": self.generations,
            "precision": precision(),
            "problem": self.problem,
            "optimizer": self.optimizers[0] if len(self.optimizers) == 1 else self.optimizers,
        }
        return {path: text for name, value in named.items() for path, text in _described(name, value)}


def checked_plan(problem: Problem, optimizers: Sequence[Optimizer], seeds: Any, generations: Any) -> Plan:
    """A plan, or an `InputError`. `seeds` is a list, or a count of seeds from 0."""
    if isinstance(seeds, Integral) or not isinstance(seeds, Iterable):
        seeds = range(count("seeds", seeds, 1, limits.SEEDS))
    seeds = seeds.tolist() if hasattr(seeds, "tolist") else seeds if isinstance(seeds, Sequence) else list(seeds)
    if not 1 <= len(seeds) * len(optimizers) <= limits.SEEDS:
        raise InputError(f"An ensemble holds 1 to {limits.SEEDS:,} runs, not {len(seeds) * len(optimizers):,}.")
    seeds = tuple(count("seed", seed, 0, limits.LARGEST_SEED) for seed in seeds)
    if len(set(seeds)) < len(seeds):
        raise InputError("A seed is listed twice, and would give the same run twice. List each once.")
    fitted = _swept([optimizer.fitted(problem) for optimizer in optimizers])
    return Plan(problem, fitted, seeds, int(run_length(fitted[0], generations)))


def precision() -> str:
    """The float type that JAX is set to."""
    return jax.dtypes.canonicalize_dtype(float).name


def changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """A phrase for each entry that both have and that differs."""
    return [
        f"{name} has changed" if "sha256:" in f"{before[name]}{value}" else f"{name} was {before[name]} and is {value}"
        for name, value in now.items()
        if before.get(name, value) != value
    ]


def _swept(optimizers: list[Optimizer]) -> tuple[Optimizer, ...]:
    """Optimizers that one program can run: they differ only in their numbers, and each number has one type."""
    first = optimizers[0]
    for other in optimizers[1:]:
        if form_of(other) == form_of(first):
            continue
        if other.name == first.name and any(getattr(other, f) != getattr(first, f) for f in ("init", "tell", "step")):
            raise InputError(
                f"Each '{first.name}' of this sweep has its own functions, so they cannot share one program. Define "
                "`init` and `tell` or `step` once, outside the factory, and pass them their values in `settings`."
            )
        raise InputError(
            "The optimizers of a sweep may differ only in the values of their coefficients. "
            "Make a separate call for each method, operator or population size."
        )

    rows = [jax.tree.leaves(optimizer) for optimizer in optimizers]
    is_float = [any(isinstance(value, float) for value in column) for column in zip(*rows, strict=True)]
    rows = [[float(value) if cast else value for value, cast in zip(row, is_float, strict=True)] for row in rows]
    return tuple(jax.tree.unflatten(jax.tree.structure(first), row) for row in rows)


def _described(path: str, value: Any) -> Iterator[tuple[str, str]]:
    parts: Mapping[Any, Any] = {}
    is_sequence = isinstance(value, tuple | list) and not hasattr(value, "_fields")
    if _is_scalar(value) or (is_sequence and all(map(_is_scalar, value))):
        text = repr(value)
        yield path, text if len(text) < 60 else _hash(text.encode())
    elif isinstance(value, np.ndarray | np.generic) or (isinstance(value, jax.Array) and _is_numeric(value)):
        yield path, _hash(repr(value.shape).encode() + np.asarray(value).tobytes())
    elif dataclasses.is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif isinstance(value, functools.partial):
        parts = dict(enumerate(value.args)) | value.keywords
    elif isinstance(value, tuple | list):
        parts = dict(zip(getattr(value, "_fields", range(len(value))), value, strict=True))
    elif isinstance(value, Mapping):
        parts = value
    for name, part in parts.items():
        yield from _described(f"{path}.{name}", part)


def _is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, str | int | float)


def _is_numeric(array: jax.Array) -> bool:
    return not jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key)


def _hash(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()[:16]
