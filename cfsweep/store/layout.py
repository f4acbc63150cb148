"""Format version 1: the variables of a store, and how its cells fall into chunks."""

from collections.abc import Iterator
from enum import IntEnum
from itertools import product
from math import ceil, nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfsweep.arrays import Bools

FORMAT_VERSION = 1
CELL_DIMS = ("scenario", "scheme", "seed")
ROOT_KEY = "zarr.json"

_CHUNK_VALUES = 2**17  # 1 MB of float64
_MOST_BLOCK_CELLS = 4096

Codes = NDArray[np.uint8]
# The place of a chunk along CELL_DIMS. All variables share it.
Block = tuple[int, int, int]


class Code(IntEnum):
    MISSING = 0
    OPTIMAL = 1
    FEASIBLE = 2
    FAILED = 3


class Field(NamedTuple):
    dtype: Any
    fill: Any
    units: str
    long_name: str
    last_dim: str = ""


# A variable is declared here alone. Its values are the attribute of the same name of a Solution.
FIELDS = {
    "rate": Field(np.float64, nan, "bit/s/Hz", "rate", "user"),
    "power_w": Field(np.float64, nan, "W", "transmit power", "user"),
    "min_rate": Field(np.float64, nan, "bit/s/Hz", "minimum rate"),
    "gap": Field(np.float64, nan, "1", "proven bound on optimal SINR / least SINR - 1"),
    "seconds": Field(np.float64, nan, "s", "solve time"),
    "iterations": Field(np.int64, 0, "1", "iterations of power control"),
    "rounds": Field(np.int32, 0, "1", "rounds of alternating optimization"),
    "trace": Field(np.float64, nan, "bit/s/Hz", "minimum rate", "iteration"),
    "error": Field(str, "", "1", "why the cell failed"),
    "status": Field(np.uint8, 0, "1", "status"),
}
METRIC = Field(np.float64, nan, "", "")


def has_result(status: Codes) -> Bools:
    found: Bools = (status == Code.OPTIMAL) | (status == Code.FEASIBLE)
    return found


class Chunks(NamedTuple):
    """A chunk's length along scenario, seed, and user or iteration. Along scheme it is one."""

    scenarios: int
    seeds: int
    width: int

    @classmethod
    def fitting(cls, scenario_count: int, seed_count: int, user_count: int) -> "Chunks":
        width = max(32, user_count)
        cells = min(_MOST_BLOCK_CELLS, max(1, _CHUNK_VALUES // width))
        scenarios = min(
            scenario_count, cells // min(seed_count, cells)
        )  # they share a chunk if seeds are few
        return cls(scenarios, cells // scenarios, width)

    def shape(self, name: str) -> tuple[int, ...]:
        return (self.scenarios, 1, self.seeds) + (self.width,) * bool(FIELDS[name].last_dim)

    def region(self, block: Block, shape: tuple[int, ...]) -> tuple[slice, ...]:
        """The block's cells in a store of this shape."""
        steps = zip(block, self.shape("status"), shape, strict=True)
        return tuple(slice(at * step, min((at + 1) * step, size)) for at, step, size in steps)

    def blocks(self, shape: tuple[int, ...]) -> Iterator[Block]:
        return product(
            range(ceil(shape[0] / self.scenarios)), range(shape[1]), range(ceil(shape[2] / self.seeds))
        )


def chunk_key(name: str, *place: int) -> str:
    return "/".join([name, "c", *map(str, place)])


def parse_chunk_key(key: str) -> tuple[str, tuple[int, ...]] | None:
    """The variable and the place of a chunk of results. None for any other key."""
    name, *parts = key.split("/")
    if (
        name in FIELDS
        and len(parts) == 4 + bool(FIELDS[name].last_dim)
        and all(map(str.isdecimal, parts[1:]))
    ):
        return name, tuple(map(int, parts[1:]))
    return None
