"""The bit labels of a constellation's points, known by numbering each point once."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from megn_lib.arrays import IntArray
from megn_lib.readers.contents import Column
from megn_lib.readers.names import is_label, is_probability
from megn_lib.readers.text_table import TextColumn


def find_labels(columns: Sequence[Column], n_points: int) -> tuple[IntArray | None, list[Column]]:
    """Labels from 0 to `n_points` − 1, and the columns that they come from."""
    if n_points.bit_count() == 1:
        eligible = [column for column in columns if not is_probability(column.name)]
        for labels, source in _readings(eligible, n_points.bit_length() - 1):
            if np.array_equal(np.sort(labels), np.arange(n_points)):
                return labels.astype(np.int64), source
    return None, []


def _readings(columns: Sequence[Column], n_bits: int) -> Iterator[tuple[np.ndarray, list[Column]]]:
    """Bits as text, as columns or as digits, then integers. The first bit counts most."""
    for column in columns:
        if isinstance(column, TextColumn):
            words = [re.sub(r"0b|\W|b", "", cell) for cell in column.cells()]
            if all(re.fullmatch("[01]{2,20}", word) for word in words) and not column.is_numeric:
                yield np.array([int(word, 2) for word in words]), [column]
    columns = [column for column in columns if column.is_counting]
    weights = 2 ** np.arange(n_bits)
    bits = [column for column in columns if column.values.real.max() == 1]
    for matrix in (bits, *(list(group) for _, group in groupby(bits, lambda c: c.part_of))):
        if len(matrix) == n_bits > 0:
            yield weights[::-1] @ [column.values.real for column in matrix], matrix
    for column in columns:
        # As a number, "0011" has lost its zeros but kept its digits.
        digits = column.values.real[:, None] // 10.0 ** np.arange(n_bits + 1) % 10
        if digits.max() == 1 and not digits[:, -1].any():
            yield digits[:, :-1] @ weights, [column]
    for column in columns:
        numbers = column.values.real
        # Numbers that only count the rows are labels if they start at 0 and are called so.
        if np.any(np.diff(numbers) != 1) or (numbers[0] == 0 and is_label(column.name)):
            yield numbers - (numbers.min() == 1), [column]
