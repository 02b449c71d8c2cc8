"""What every format is reduced to: a table of columns, or variables. Both load on demand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from megn_lib.arrays import AnyArray
from megn_lib.errors import InputError
from megn_lib.readers.limits import require_length

# An index, four coordinates and a probability.
WIDEST_TABLE = 6


@dataclass(eq=False)
class Column:
    """A sequence of numbers. `name` is "" without a header; `label` is what errors call it."""

    name: str
    label: str
    load: Callable[[], AnyArray]

    @cached_property
    def values(self) -> AnyArray:
        """The numbers, all finite, as float64 or complex128."""
        stored = self.load()
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(complex if np.iscomplexobj(stored) else float, copy=False)
        finite = np.isfinite(values)
        if not finite.all():
            row = int(finite.argmin())
            raise InputError(
                f"{self.locate(row)}: found {values[row]}; NaN and inf are not allowed"
            )
        return values

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.values)

    @cached_property
    def is_numeric(self) -> bool:
        try:
            return self.values.size > 0
        except InputError:
            return False

    def locate(self, row: int) -> str:
        return f"row {row + 1} of {self.label}"


@dataclass(eq=False)
class Variable:
    """A numeric array in a file, whose shape is known without loading it."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], AnyArray]

    def __str__(self) -> str:
        return f"{self.name or 'the array'} {self.shape}"

    @property
    def axes(self) -> tuple[int, ...]:
        """The shape without its axes of length one."""
        return tuple(length for length in self.shape if length != 1)

    @property
    def length(self) -> int:
        return max(self.shape, default=1)

    @cached_property
    def values(self) -> AnyArray:
        require_length(self.length, str(self))
        return self.load()

    def columns(self) -> list[Column]:
        """Split the array along its short axis. A vector is one column, and keeps its name."""
        if 0 in self.shape:
            raise InputError(f"{self} is empty")
        label = self.name or "the array"
        if len(self.axes) <= 1:
            return [Column(self.name, label, self.values.ravel)]
        if len(self.axes) > 2 or min(self.axes) > WIDEST_TABLE:
            raise InputError(f"{self} is neither a vector nor a table of a few columns or rows")
        table = self.values.reshape(self.axes)
        if lies_sideways(len(table), table.shape[1], np.iscomplexobj(table)):
            table = table.T
        return [
            Column("", f"{label}, column {number}", partial(np.asarray, values))
            for number, values in enumerate(table.T, start=1)
        ]


@dataclass
class Contents:
    """A file holds either `columns` or `variables`."""

    columns: Sequence[Column] = ()
    variables: Sequence[Variable] = ()


def lies_sideways(rows: int, columns: int, is_complex: bool) -> bool:
    """Whether a table has one symbol per column. Where both ways fit, rows are symbols."""
    if is_complex and rows == 1:
        return True
    return rows <= WIDEST_TABLE and columns > max(rows, 3 if is_complex else WIDEST_TABLE)


def listing(items: Sequence[object], separator: str = ", ", most: int = 20) -> str:
    """Join items for a message, cutting a long list short."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(map(str, items[:most])) + rest
