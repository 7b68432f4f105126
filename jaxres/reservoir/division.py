"""A model's large batch in pieces for a CPU's cores: each tile of candidates, on each block of inflow sequences."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxres.backend.numerics import row, rows
from jaxres.reservoir.batches import NARROWEST, as_tiles, measure_tile, of_tiles, tile_count
from jaxres.reservoir.scan import numbered

# Handing out the pieces takes as long as about a tenth of this many steps of one node.
_LEAST_STEPS = 1_000_000
_MOST_BLOCKS = 64
# Narrow tiles are slower, so they are made only for want of this many pieces.
_ENOUGH_PIECES = 4


class Pieces(NamedTuple):
    """The `Division` of a model. The last block of sequences may be filled up with repeats."""

    tiles: int
    blocks: int
    block_size: int

    @property
    def pieces(self) -> int:
        return self.tiles * self.blocks

    def piece(self, fn: Any, xs: Array, number: Array) -> Array:
        tile, block = divmod(number, self.blocks)
        chosen = jnp.minimum(block * self.block_size + jnp.arange(self.block_size), fn.sequences - 1)
        inflow = jax.tree.map(lambda each: rows(each, chosen), numbered(fn.system, fn.inflow))
        return measure_tile(fn.system, fn.policy, fn.metrics, inflow, row(as_tiles(xs, self.tiles), tile))

    def joined(self, fn: Any, xs: Array, pieces: Array) -> tuple[Array, Array]:
        values = of_tiles(pieces.reshape(self.tiles, -1, *pieces.shape[2:])[:, : fn.sequences], len(xs))
        objectives, constraints = fn.judge(values, fn.in_events(xs))
        return objectives.T, constraints.T


def divided(model: Any, candidates: int) -> Pieces | None:
    sequences, periods, _ = model.inflow.shape
    steps = periods * sum(node.substeps or 1 for node in model.system.reservoirs)
    if steps * candidates * sequences < _LEAST_STEPS:
        return None
    block_size = math.ceil(sequences / _MOST_BLOCKS)
    blocks, tiles = math.ceil(sequences / block_size), tile_count(model.policy, candidates)
    while tiles * blocks < _ENOUGH_PIECES and candidates >= 2 * tiles * NARROWEST:
        tiles *= 2
    return Pieces(tiles, blocks, block_size) if tiles * blocks > 1 else None
