"""Choosing among the variables or columns of a file, and saying what was chosen."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from megn_lib.errors import InputError
from megn_lib.readers.contents import HOW_TO_CHOOSE, USUAL_WIDTH, Column, Variable, listing
from megn_lib.readers.formats import open_contents
from megn_lib.readers.names import signal_groups

_SUBSCRIPTED = re.compile(r"(.*?)\s*\[([-\d:,\s]+)\]")

# One variable, or the two or four that hold the parts of one signal.
Candidate = list[Variable]
_Named = TypeVar("_Named", Column, Variable)
_Subscripts = tuple[int | slice, ...]


class Selection:
    """A file's `columns` or `variables`, and in `named` the columns of each thing asked for."""

    def __init__(
        self,
        path: Path,
        variable: str | Sequence[str] | None = None,
        reshaped: Callable[[list[Variable]], list[Variable]] = list,
    ) -> None:
        names = requested_names(variable)
        found, sheet = open_contents(path, names)
        self.columns = [item for item in found if isinstance(item, Column)]
        self.variables = reshaped([item for item in found if isinstance(item, Variable)])
        self._unread = [item for item in found if isinstance(item, str)]
        self._place = f"{path.name}, sheet {sheet!r}" if sheet else path.name
        self._subscripted: list[Column | Variable] = []
        self.named = [self._find(name) for name in names if name != sheet]

    def take_number(self, name: str) -> float | None:
        """Remove the variable or the constant column of that name, and give its value."""
        items: Sequence[Column | Variable] = self.variables or self.columns
        found = [item for item in items if re.split("[./]", item.name.lower())[-1] == name]
        if not found:
            return None
        values = np.unique(np.concatenate([item.values.ravel() for item in found]))
        if len(values) != 1 or values[0].imag or not np.isfinite(values[0]):
            raise InputError(f"{listing(found)} must be one real number")
        self.variables = [item for item in self.variables if item not in found]
        self.columns = [item for item in self.columns if item not in found]
        return float(values[0].real)

    def unused(self, used: Sequence[Column]) -> list[Column | Variable]:
        """Whole variables that were passed over, and the other columns of those that were read."""
        arrays = dict.fromkeys(column.part_of for column in used if column.part_of)
        everything: list[Column | Variable] = [*self.columns, *self.variables]
        everything += [column for array in arrays for column in array.columns]
        taken = {*used, *arrays, *self._subscripted}
        return [item for item in everything if item not in taken]

    def origin(self, what: str, used: Sequence[Column]) -> str:
        """A sentence on `what` was read, which names all else that the file holds."""
        rest = [*self.unused(used), *self._unread]
        return f"{self._place}: {what}" + (f" (not used: {listing(rest)})" if rest else "")

    def choose(self, candidates: Sequence[Candidate], wanted: str) -> Candidate:
        """The file's only array, or else the only candidate."""
        if len(arrays := [array for array in self.variables if array.axes] or self.variables) == 1:
            return arrays
        if len(candidates) == 1:
            return candidates[0]
        choices = [f"{','.join(v.name for v in group)} {group[0].shape}" for group in candidates]
        problem = f"several variables could be {wanted}: {listing(choices, '; ')}"
        if not candidates:
            problem = f"no variable looks like {wanted}; it has {listing(self.variables)}"
        raise InputError(f"{problem}. {HOW_TO_CHOOSE}")

    def _find(self, name: str) -> list[Column]:
        columns, variables = self.columns, self.variables
        match = _SUBSCRIPTED.fullmatch(name)
        if not match or name in [item.name for item in variables or columns]:
            return (
                _find_named(variables, name).columns if variables else [_find_named(columns, name)]
            )
        base, subscripts = match.groups()
        try:
            key = tuple(map(_subscript, subscripts.split(",")))
            if variables:
                return self._part_of_array(_find_named(variables, base), key, subscripts).columns
            return self._part_of_table([_find_named(columns, base)] if base else columns, key)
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


def _find_named(items: Sequence[_Named], name: str) -> _Named:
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


def find_candidates(variables: Sequence[Variable], indices: bool = False) -> list[Candidate]:
    """List the sets such as tx_x and tx_y, then the variables that could be a signal alone."""
    tables = [v for v in variables if v.is_table and math.prod(v.shape) <= USUAL_WIDTH * v.length]
    groups = [[tables[i] for i in group] for group in signal_groups([t.name for t in tables])]
    groups = [group for group in groups if _are_parts_of_one_signal(group)]
    grouped = {member for group in groups for member in group}
    return groups + [[v] for v in tables if v not in grouped and (indices or v.has_signs)]


def _are_parts_of_one_signal(group: Candidate) -> bool:
    """Each part is a vector, or the real I and Q of one polarization."""
    return all(len(member.axes) == 1 for member in group) or (
        len(group) == 2 and all(2 in member.axes and not member.is_complex for member in group)
    )
