"""Choosing among the variables or columns of a file, and saying what was chosen."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Self, TypeVar

import numpy as np

from megn_lib.errors import InputError
from megn_lib.readers.contents import USUAL_WIDTH, Column, Contents, Variable, listing
from megn_lib.readers.formats import open_contents
from megn_lib.readers.names import signal_groups

HOW_TO_CHOOSE = (
    "`--variable` (config key `variable`) takes a name, several separated by commas, or a part "
    "such as `tx[:,0:2]` or `[:,0]`, counted from 0"
)
_SUBSCRIPTED = re.compile(r"(.*?)\s*\[([-\d:,\s]+)\]")

# One variable, or the two or four that hold the parts of one signal.
Candidate = list[Variable]
_Named = TypeVar("_Named", Column, Variable)
_Subscripts = tuple[int | slice, ...]


@dataclass
class Selection:
    """A file's contents, and in `named` the columns of each thing that the user asked for."""

    path: Path
    contents: Contents
    named: list[list[Column]] = field(default_factory=list)
    _subscripted: list[Column | Variable] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        path: Path,
        variable: str | Sequence[str] | None,
        reshaped: Callable[[Sequence[Variable]], list[Variable]] = list,
    ) -> Self:
        names = requested_names(variable)
        selection = cls(path, open_contents(path, names))
        selection.contents.variables = reshaped(selection.contents.variables)
        selection.named = [selection._find(n) for n in names if n != selection.contents.sheet]
        return selection

    def take_number(self, name: str) -> float | None:
        """Remove the variable or the constant column of that name, and give its value."""
        contents = self.contents
        items: Sequence[Column | Variable] = contents.variables or contents.columns
        found = [item for item in items if re.split("[./]", item.name.lower())[-1] == name]
        if not found:
            return None
        values = np.unique(np.concatenate([item.values.ravel() for item in found]))
        if len(values) != 1 or values[0].imag or not np.isfinite(values[0]):
            raise InputError(f"{listing(found)} must be one real number")
        contents.variables = [item for item in contents.variables if item not in found]
        contents.columns = [item for item in contents.columns if item not in found]
        return float(values[0].real)

    def unused(self, used: Sequence[Column]) -> list[Column | Variable]:
        """Whole variables that were passed over, and the other columns of those that were read."""
        arrays = dict.fromkeys(column.part_of for column in used if column.part_of)
        everything: list[Column | Variable] = [*self.contents.columns, *self.contents.variables]
        everything += [column for array in arrays for column in array.columns]
        taken = {*used, *arrays, *self._subscripted}
        return [item for item in everything if item not in taken]

    def origin(self, what: str, used: Sequence[Column]) -> str:
        """A sentence on `what` was read, which names all else that the file holds."""
        sheet = f", sheet {self.contents.sheet!r}" if self.contents.sheet else ""
        rest = [*self.unused(used), *self.contents.unread]
        return f"{self.path.name}{sheet}: {what}" + bool(rest) * f" (not used: {listing(rest)})"

    def _find(self, name: str) -> list[Column]:
        columns, variables = self.contents.columns, self.contents.variables
        match = _SUBSCRIPTED.fullmatch(name)
        if not match or name in [item.name for item in variables or columns]:
            return find_named(variables, name).columns if variables else [find_named(columns, name)]
        base, subscripts = match.groups()
        try:
            key = tuple(map(_subscript, subscripts.split(",")))
            if variables:
                return self._part_of_array(find_named(variables, base), key, subscripts).columns
            return self._part_of_table([find_named(columns, base)] if base else columns, key)
        except InputError:
            raise
        except (IndexError, TypeError, ValueError) as error:
            raise InputError(f"cannot take {name}: {error}. Subscripts count from 0") from None

    def _part_of_array(self, array: Variable, key: _Subscripts, subscripts: str) -> Variable:
        self._subscripted.append(array)
        shape = np.broadcast_to(0, array.shape)[key].shape
        name = f"{array.name or 'array'}[{subscripts}]"
        return Variable(name, shape, lambda: array.values[key], array.is_complex)

    def _part_of_table(self, table: Sequence[Column], key: _Subscripts) -> list[Column]:
        rows, *across = key
        columns = [table[i] for i in np.ravel(np.arange(len(table))[*across]).tolist()]
        if not isinstance(rows, slice) or not columns or not columns[0].values[rows].size:
            raise ValueError("a table takes [rows, columns], with a range of rows")
        if rows == slice(None):
            return columns
        self._subscripted += columns
        return [Column(c.name, f"part of {c}", c.values[rows].view) for c in columns]


def _subscript(text: str) -> int | slice:
    if ":" not in text:
        return int(text)
    return slice(*(int(bound) if bound.strip() else None for bound in text.split(":")))


def requested_names(variable: str | Sequence[str] | None) -> list[str]:
    text = variable if isinstance(variable, str) else ",".join(map(str, variable or []))
    names = [name.strip() for name in re.split(r",(?![^\[(]*[\])])", text) if name.strip()]
    if len(set(names)) < len(names):
        raise InputError(f"`variable` has the same name twice: {listing(names)}")
    return names


def find_named(items: Sequence[_Named], name: str) -> _Named:
    """Look a name up exactly; failing that, in any case or as the field of a struct."""
    matches = [item for item in items if item.name == name] or [
        item
        for item in items
        if not name or f".{item.name or 'array'}".lower().endswith(f".{name}".lower())
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{name!r} could be any of {listing([item.name for item in matches])}")
    raise InputError(
        f"there are no numbers named {name!r}; it has {listing(items)}. {HOW_TO_CHOOSE}"
    )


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


def find_candidates(
    variables: Sequence[Variable], is_plausible: Callable[[Variable], bool]
) -> list[Candidate]:
    """List the sets such as tx_x and tx_y, then the variables that are plausible alone."""
    tables = [
        v for v in variables if v.is_table and (v.axes[1:] == () or min(v.axes) <= USUAL_WIDTH)
    ]
    groups = [[tables[i] for i in group] for group in signal_groups([t.name for t in tables])]
    groups = [group for group in groups if _are_parts_of_one_signal(group)]
    grouped = {member for group in groups for member in group}
    return groups + [[table] for table in tables if table not in grouped and is_plausible(table)]


def has_signs(variable: Variable) -> bool:
    """Bits, labels and times have none. Written this way, a NaN stays in and is reported."""
    return variable.is_complex or (len(variable.axes) == 2 and not np.all(variable.values >= 0))


def _are_parts_of_one_signal(group: Candidate) -> bool:
    """Each part is a vector, or the real I and Q of one polarization."""
    return all(len(member.axes) == 1 for member in group) or (
        len(group) == 2 and all(2 in member.axes and not member.is_complex for member in group)
    )


def only_candidate(
    candidates: Sequence[Candidate], variables: Sequence[Variable], wanted: str
) -> Candidate:
    if len(arrays := [variable for variable in variables if variable.axes] or variables) == 1:
        return list(arrays)
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(
            f"no variable looks like {wanted}; it has {listing(variables)}. {HOW_TO_CHOOSE}"
        )
    choices = [f"{','.join(v.name for v in group)} {group[0].shape}" for group in candidates]
    raise InputError(
        f"several variables could be {wanted}: {listing(choices, '; ')}. {HOW_TO_CHOOSE}"
    )
