"""From columns to a complex array with one column per polarization."""

from collections.abc import Sequence

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.errors import InputError
from megn_lib.readers.contents import Column, listing
from megn_lib.readers.names import is_index, roles, signal_groups, words
from megn_lib.readers.selection import HOW_TO_CHOOSE

# Fewer rows than this can count upwards by chance, so a quadrature's name outweighs them.
_CONVINCING_COUNT = 8


def without_index(columns: Sequence[Column]) -> list[Column]:
    """Drop the leading columns that number the rows. pandas adds one with every round trip."""
    rest = list(columns)
    while len(rest) > 1 and (has_index_name(rest) or _counts_rows(rest[0])):
        del rest[0]
    return rest


def has_index_name(columns: Sequence[Column]) -> bool:
    """Whether the first column is called an index, or is the only one without a name."""
    first, *others = columns
    return is_index(first.name) or (not first.name and all(column.name for column in others))


def _counts_rows(column: Column) -> bool:
    if not column.is_numeric or len(column.values) < 3 or np.any(np.diff(column.values) != 1):
        return False
    start = column.values[0]
    if len(column.values) >= _CONVINCING_COUNT:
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
    if len(groups) > 1 or {"tx", "rx"} <= vocabulary or _contradicts_default_order(names):
        raise InputError(
            f"cannot tell from the header ({listing(names)}) which columns to read, or in which "
            f"order. {HOW_TO_CHOOSE}, in the order X, Y or XI, XQ, YI, YQ"
        )
    return list(columns)


def _contradicts_default_order(names: Sequence[str]) -> bool:
    if len(names) not in (2, 4):
        return False
    for position, (_, polarization, quadrature) in enumerate(roles(names)):
        other_polarization = ("y", "v") if position < len(names) / 2 else ("x", "h")
        if quadrature not in ("", "iq"[position % 2]):
            return True
        if polarization in other_polarization and len(names) == 4:
            return True
    return False


def combine(columns: Sequence[Column]) -> ComplexArray:
    """Join complex columns X[, Y], or real ones XI, XQ[, YI, YQ]."""
    if len(columns) > 4:
        raise _unknown_layout(columns, f"{len(columns)} columns")
    lengths = [len(column.values) for column in columns]
    if len(set(lengths)) > 1:
        found = [f"{c.label} has {length:,}" for c, length in zip(columns, lengths, strict=True)]
        raise InputError(f"the lengths differ: {listing(found)}")
    n_complex = sum(column.is_complex for column in columns)
    n_real = len(columns) - n_complex
    if (n_complex, n_real) not in ((1, 0), (2, 0), (0, 2), (0, 4)):
        raise _unknown_layout(columns, f"{n_complex} complex and {n_real} real columns")
    table = np.stack([column.values for column in columns], axis=1)
    return np.ascontiguousarray(table).view(np.complex128)


def _unknown_layout(columns: Sequence[Column], found: str) -> InputError:
    names = [column.name for column in columns if column.name]
    return InputError(
        f"found {found}; expected are 1 or 2 complex columns (X, Y), or 2 or 4 real ones "
        "(XI, XQ, YI, YQ)" + (f". It has {listing(names)}; {HOW_TO_CHOOSE}" if names else "")
    )
