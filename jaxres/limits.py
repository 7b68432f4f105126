"""Sizes beyond which input is refused before any work starts. docs/limits.md gives the reasons."""

from numbers import Integral
from typing import Any

from jaxres.errors import InputError

FILE_BYTES = 200_000_000
PERIODS = 1_000_000
RESERVOIRS = 300
SEQUENCES = 10_000
POPULATION = 1_000_000
SEEDS = 100_000
LARGEST_SEED = 2**32 - 1
# The product of periods, reservoirs and sequences, or of population and variables.
ARRAY_VALUES = 1_000_000_000


def count(name: str, value: Any, low: int = 1, high: int = POPULATION) -> int:
    """`value`, checked to be a whole number in range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"`{name}` must be a whole number from {low} to {high:,}, not {value!r}.")
    return int(value)
