"""From columns to a complex array with one column per polarization."""

from collections.abc import Sequence

import numpy as np

from megn_lib.arrays import AnyArray, ComplexArray
from megn_lib.errors import InputError
from megn_lib.readers.contents import HOW_TO_CHOOSE, Column, how_to_pick, listing, sources
from megn_lib.readers.names import RECEIVED, SENT, Role, is_index, roles, signal_groups, words

# Fewer rows than this can count upwards by chance, so a quadrature's name outweighs them.
_CONVINCING_COUNT = 8
_LAYOUTS = {
    # By the number of columns, and of complex ones among them.
    (1, 1): "complex X",
    (2, 2): "complex X, Y",
    (2, 0): "real XI, XQ",
    (4, 0): "real XI, XQ, YI, YQ",
}


def without_index(columns: Sequence[Column]) -> list[Column]:
    """Drop the leading columns that number the rows. pandas adds one with every round trip."""
    rest = list(columns)
    while len(rest) > 1 and (has_index_name(rest) or counts_rows(rest[0])):
        del rest[0]
    return rest


def has_index_name(columns: Sequence[Column]) -> bool:
    """Whether the first column is called an index, or is the only one without a name."""
    first, *others = columns
    return is_index(first.name) or (not first.name and all(column.name for column in others))


def counts_rows(column: Column) -> bool:
    if column.length < 3 or np.any(np.diff(column.values) != 1):
        return False
    start = column.values[0]
    if column.length >= _CONVINCING_COUNT:
        return bool(start.real >= 0)
    return start in (0, 1) and not roles([column.name])[0].quadrature


def in_header_order(columns: Sequence[Column]) -> list[Column]:
    """Pick the signal that the header names. Otherwise keep the order, if the names allow it."""
    names = [column.name for column in columns]
    groups = signal_groups(names)
    parts = roles(names)
    if len(groups) == 1:
        (group,) = groups
        # A quadrature left over shows that the header means more than was understood.
        stem = parts[group[0]].stem
        left_over = [part for i, part in enumerate(parts) if i not in group]
        if not any(
            part.quadrature or (part.polarization and part.stem == stem) for part in left_over
        ):
            return [columns[i] for i in group]
    vocabulary = {word for name in names for word in words(name)}
    if vocabulary & {"phase", "angle", "arg", "phi", "theta"}:
        raise InputError(f"the header ({listing(names)}) names a phase; save I and Q instead")
    has_both_ends = vocabulary & SENT and vocabulary & RECEIVED
    if len(groups) > 1 or has_both_ends or _contradicts_default_order(parts):
        sent = [i for i, name in enumerate(names) if SENT.intersection(words(name))]
        example = ",".join(names[i] for i in sent or (groups or [[*range(len(names))]])[0])
        raise InputError(
            f"cannot tell from the header ({listing(names)}) which columns to read, or in which "
            f"order. Name one signal's, as X, Y or XI, XQ, YI, YQ: {how_to_pick(example)}"
        )
    return list(columns)


def _contradicts_default_order(parts: Sequence[Role]) -> bool:
    if len(parts) not in (2, 4):
        return False
    for position, (_, polarization, quadrature) in enumerate(parts):
        is_misplaced = len(parts) == 4 and polarization in (("y", "v"), ("x", "h"))[position // 2]
        if is_misplaced or quadrature not in ("", "iq"[position % 2]):
            return True
    return False


def layout(columns: Sequence[Column]) -> str:
    """What the columns are called, or "" if they make up no signal."""
    if len(columns) > 4:
        return ""
    return _LAYOUTS.get((len(columns), sum(column.is_complex for column in columns)), "")


def combine(columns: Sequence[Column]) -> ComplexArray:
    """Join complex columns X[, Y], or real ones XI, XQ[, YI, YQ], and refuse any others."""
    if layout(columns):
        return np.ascontiguousarray(stacked(columns)).view(np.complex128)
    n_complex = sum(column.is_numeric and column.is_complex for column in columns)
    array, width = columns[0].part_of, 2 if n_complex else 4
    example = array.part(width) if array and array.axes[1:] else f"[:,0:{width}]"
    is_wide = len(columns) > width and not any(column.name for column in columns)
    raise InputError(
        f"found {n_complex} complex and {len(columns) - n_complex} real columns in "
        f"{sources(columns)}; expected are 1 or 2 complex ones (X, Y), or 2 or 4 real ones (XI, "
        "XQ, YI, YQ). "
        + (f"To take one signal, {how_to_pick(example)}" if is_wide else HOW_TO_CHOOSE)
    )


def stacked(columns: Sequence[Column]) -> AnyArray:
    if len({len(column.values) for column in columns}) > 1:
        found = [f"{column} has {len(column.values):,}" for column in columns]
        raise InputError(f"the lengths differ: {listing(found)}")
    return np.stack([column.values for column in columns], axis=1)
