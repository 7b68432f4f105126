"""Sizes beyond which input is refused before any work starts. docs/limits.md gives the reasons."""

FILE_BYTES = 200_000_000
PERIODS = 1_000_000
RESERVOIRS = 300
SEQUENCES = 10_000
POPULATION = 1_000_000
SEEDS = 100_000
# The product of periods, reservoirs and sequences, or of population and variables.
ARRAY_VALUES = 1_000_000_000
