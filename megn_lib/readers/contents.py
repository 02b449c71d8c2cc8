"""What every format is reduced to: columns, or variables. Both load on demand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from megn_lib.arrays import AnyArray
from megn_lib.errors import InputError
from megn_lib.readers.limits import require_length

# An index, four coordinates and a probability.
USUAL_WIDTH = 6
# Those, and a column for each bit of a label.
WIDEST_TABLE = 32
HOW_TO_CHOOSE = (
    "`--variable` (config key `variable`) takes a name, several separated by commas, or a part "
    "such as `tx[:,0:2]` or `[:,0]`, counted from 0"
)


@dataclass(eq=False)
class Column:
    """A sequence of numbers. `name` is "" without a header; `label` is what messages call it."""

    name: str
    label: str
    load: Callable[[], AnyArray]
    part_of: "Variable | None" = None
    is_text: bool = False
    unit: str = ""

    def __str__(self) -> str:
        return self.label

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
    def length(self) -> int:
        """0 unless all of its cells are numbers."""
        return self.is_numeric and len(self.values)

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.values)

    @cached_property
    def is_numeric(self) -> bool:
        try:
            return self.values.size > 0
        except InputError:
            return False

    @cached_property
    def is_unsigned(self) -> bool:
        """True of bits, indices, times and probabilities, but of no quadrature of a signal."""
        if not self.is_numeric or self.values.real.min() < 0:
            return False
        return bool(self.values.real.any()) and not (self.is_complex and self.values.imag.any())

    @cached_property
    def is_counting(self) -> bool:
        """Whether it holds bits or indices: whole numbers without a sign."""
        return self.is_unsigned and not np.any(self.values.real % 1)

    def cells(self) -> list[str]:
        """As text, with any words and gaps."""
        return list(map(str, self.load()))

    def locate(self, row: int) -> str:
        return f"row {row + 1} of {self.label}"


@dataclass(eq=False)
class Variable:
    """A numeric array in a file, whose shape is known without loading it."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], AnyArray]
    is_complex: bool

    def __str__(self) -> str:
        return f"{self.name or 'the array'} {self.shape}" if self.axes else self.name or "a number"

    @property
    def axes(self) -> tuple[int, ...]:
        """The shape without its axes of length one."""
        return tuple(length for length in self.shape if length != 1)

    @property
    def length(self) -> int:
        return max(self.shape, default=1)

    @property
    def is_table(self) -> bool:
        """Whether it is a vector, or a matrix of a few columns or rows."""
        return 0 not in self.shape and (
            len(self.axes) == 1 or (len(self.axes) == 2 and min(self.axes) <= WIDEST_TABLE)
        )

    @property
    def has_signs(self) -> bool:
        """Bits, labels and times have none. Written this way, a NaN stays in and is reported."""
        return self.is_complex or (len(self.axes) == 2 and not np.all(self.values >= 0))

    @cached_property
    def values(self) -> AnyArray:
        require_length(self.length, str(self))
        return self.load()

    @cached_property
    def columns(self) -> list[Column]:
        """Split the array along its short axis. A vector is one column, and keeps its name."""
        if 0 in self.shape:
            raise InputError(f"{self} is empty")
        label = self.name or "the array"
        if len(self.axes) <= 1:
            return [Column(self.name, label, lambda: self.values.ravel(), self)]
        if not self.is_table:
            raise InputError(
                f"{self} is neither a vector nor a table of a few columns or rows. "
                f"To take one signal out of it, {how_to_pick(self.part(2))}"
            )
        table = self.values.reshape(self.axes)
        rows, width = table.shape
        if lies_sideways(rows, width, self.is_complex) or USUAL_WIDTH < rows < width:
            table = table.T
        return [
            Column("", f"{label}, column {number}", values.view, self)
            for number, values in enumerate(table.T, start=1)
        ]

    def part(self, width: int) -> str:
        """How to write `width` columns of it, along the axis likeliest to hold polarizations."""
        subscripts = ["0"] * len(self.shape)
        time, *others = sorted(range(len(self.shape)), key=lambda axis: -self.shape[axis])
        subscripts[time] = ":"
        if others:
            axis = min(others, key=lambda axis: (self.shape[axis] == 1, self.shape[axis] != 2))
            subscripts[axis] = ":" if self.shape[axis] == width else f"0:{width}"
        return f"{self.name}[{','.join(subscripts)}]"


def bit_strings(name: str, texts: AnyArray) -> list[Variable]:
    """Text is passed over, except for labels such as "0110", which become a matrix of bits."""
    texts = np.strings.decode(texts, "latin-1") if texts.dtype.kind == "S" else texts
    rows = [str(text).replace(" ", "") for text in texts.flat]
    if len(rows) < 2 or {*"".join(rows)} != {"0", "1"} or len({*map(len, rows)}) > 1:
        return []
    bits = np.array([list(map(int, row)) for row in rows])
    return [Variable(name, bits.shape, bits.view, is_complex=False)]


def lies_sideways(rows: int, columns: int, is_complex: bool) -> bool:
    """Whether a table has one symbol per column. Where both ways fit, rows are symbols."""
    if is_complex and rows == 1:
        return True
    return rows <= USUAL_WIDTH and columns > max(rows, 3 if is_complex else USUAL_WIDTH)


def how_to_pick(example: str) -> str:
    counting = ", which counts from 0" if example.endswith("]") else ""
    return f"pass for instance `--variable '{example}'` (config key `variable`){counting}"


def sources(columns: Sequence[Column]) -> str:
    """Name columns briefly: "tx (4096, 2)", "columns 1, 2 of X" or "column 'I' and column 'Q'"."""
    names: list[object] = []
    for array, group in groupby(columns, lambda column: column.part_of):
        if array is None:
            names += group
        elif len(numbers := [array.columns.index(c) + 1 for c in group]) < len(array.columns):
            names.append(f"column{'s' * (len(numbers) > 1)} {listing(numbers)} of {array}")
        else:
            names.append(array)
    return listing(names, " and " if len(names) == 2 else ", ")


def listing(items: Sequence[object], separator: str = ", ", most: int = 20) -> str:
    """Join items for a message, cutting a long list short."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(map(str, items[:most])) + rest
