"""Arrays over no, one or two delays as the rows of a tidy table, and back."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from megn_lib.arrays import AnyArray


def delay_columns(shape: tuple[int, ...], repeats: int = 1) -> dict[str, pa.Array]:
    """`tau` and `tau2` are the paper's τ and τ′, and empty where an array has no such delay."""
    empty = pa.nulls(repeats * math.prod(shape), pa.int32())
    indices = [np.tile(axis.ravel(), repeats) for axis in np.indices(shape, dtype=np.int32)]
    if len(shape) == 2:
        a, b = indices[0] + 1, indices[1] + 1
        return {"tau": pa.array(a), "tau2": pa.array(a + b)}
    return {"tau": pa.array(indices[0]) if shape else empty, "tau2": empty}


def delay_shape(rows: pa.Table) -> tuple[int, ...]:
    size = len(rows)
    if rows["tau2"][0].is_valid:
        return (math.isqrt(size),) * 2
    return (size,) if rows["tau"][0].is_valid else ()


def runs(table: pa.Table, column: str) -> Iterator[tuple[str, pa.Table]]:
    """The stretches of rows over which `column` is constant, with that constant."""
    codes: AnyArray = table[column].combine_chunks().dictionary_encode().indices.to_numpy()
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(codes)) + 1), len(codes)]):
        yield table[column][start].as_py(), table.slice(start, stop - start)
