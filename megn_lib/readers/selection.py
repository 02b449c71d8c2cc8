"""Choosing among the variables or columns of a file: by name, or as the only plausible ones."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from megn_lib.errors import InputError
from megn_lib.readers.contents import WIDEST_TABLE, Column, Variable, listing
from megn_lib.readers.names import signal_groups

HOW_TO_CHOOSE = (
    "`--variable` (config key `variable`) takes a name, or several names separated by commas"
)

# One variable, or the two or four that hold the parts of one signal.
Candidate = list[Variable]
_Named = TypeVar("_Named", Column, Variable)


def requested_names(variable: str | Sequence[str] | None) -> list[str]:
    parts = [variable] if isinstance(variable, str) else variable or []
    names = [name.strip() for part in parts for name in str(part).split(",") if name.strip()]
    if len(set(names)) < len(names):
        raise InputError(f"`variable` has the same name twice: {listing(names)}")
    return names


def find_named(items: Sequence[_Named], name: str) -> _Named:
    """Look a name up exactly; failing that, in any case or as the field of a struct."""
    matches = [item for item in items if item.name == name] or [
        item for item in items if f".{item.name}".lower().endswith(f".{name}".lower())
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{name!r} could be any of {listing([item.name for item in matches])}")
    known = [item if isinstance(item, Variable) else item.name for item in items if item.name]
    if not known:
        raise InputError(f"cannot select {name!r}: nothing in it has a name; leave `variable` out")
    raise InputError(f"there are no numbers named {name!r}; it has {listing(known)}")


def find_candidates(
    variables: Sequence[Variable], is_plausible: Callable[[Variable], bool]
) -> list[Candidate]:
    """List the sets such as tx_x and tx_y, then the variables that are plausible alone."""
    tables = [
        variable
        for variable in variables
        if 0 not in variable.shape and (len(variable.axes) == 1 or _is_narrow_matrix(variable.axes))
    ]
    groups = [[tables[i] for i in group] for group in signal_groups([t.name for t in tables])]
    groups = [group for group in groups if _are_parts_of_one_signal(group)]
    grouped = {member for group in groups for member in group}
    return groups + [[table] for table in tables if table not in grouped and is_plausible(table)]


def _is_narrow_matrix(axes: tuple[int, ...]) -> bool:
    return len(axes) == 2 and min(axes) <= WIDEST_TABLE


def _are_parts_of_one_signal(group: Candidate) -> bool:
    """Each part is a vector, or the real I and Q of one polarization."""
    return all(len(member.axes) == 1 for member in group) or (
        len(group) == 2
        and all(2 in member.axes and member.values.dtype.kind != "c" for member in group)
    )


def only_candidate(
    candidates: Sequence[Candidate], variables: Sequence[Variable], wanted: str
) -> Candidate:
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
