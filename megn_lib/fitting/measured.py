"""A table of measurements, from a file of any format or from columns in memory."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from megn_lib.errors import InputError, caveat, require_number, warn
from megn_lib.fitting.variables import PARAMETERS
from megn_lib.link.comb import MAX_CHANNELS
from megn_lib.readers.cells import SPREADSHEET_ERROR, is_number, parse_numbers
from megn_lib.readers.contents import listing
from megn_lib.readers.files import reading
from megn_lib.readers.names import plain_name
from megn_lib.readers.table import Cells, numbers_in, table_cells

QUANTITIES = ("snr_db", "q_db", "ber", "osnr_db")
RANGES = dict.fromkeys(QUANTITIES, (-30.0, 80.0)) | {"ber": (1e-300, 0.499)}
RANGES |= {"error_db": (1e-6, 30), "channel_number": (1, MAX_CHANNELS)}
MAX_POINTS = 10_000
MISSING = re.compile(rf"|-+|nan|n/?a|null|none|inf|{SPREADSHEET_ERROR.pattern}", re.IGNORECASE)
Table = str | Path | Mapping[str, Iterable[Any]]


@dataclass(frozen=True)
class Measured:
    """`values` of one of `QUANTITIES`, and by parameter the `settings` that each was taken at."""

    quantity: str
    values: list[float]
    settings: dict[str, list[float]]
    errors_db: list[float] | None = None


def read_measured(
    table: Table,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    also: Collection[str] = (),
) -> Measured:
    """`columns` renames theirs to ours, and `where` selects rows. `also` are further settings."""
    if isinstance(table, str | Path):
        with reading(table) as file:
            return read_measured(table_cells(file), columns, where, also)
    if not hasattr(table, "items"):
        raise InputError("allowed is a file, or columns by their names", "measurements")
    cells = {str(name): list(map(str, values)) for name, values in table.items()}
    if len({*map(len, cells.values())}) != 1:
        lengths = [f"{name} ({len(column)})" for name, column in cells.items()]
        raise InputError(f"the columns must be equally long, and are {listing(lengths)}")
    theirs = _their_names(cells, columns or {}, also)
    if not (quantity := next((name for name in theirs if name in QUANTITIES), None)):
        raise InputError(
            f"no column is one of {', '.join(QUANTITIES)}; there are {listing(list(cells))}. Name "
            "one as in `--column Q=q_db` (config key `columns`)"
        )
    rows: Sequence[int] = range(len(measured := cells[theirs[quantity]]))
    for name, wanted in (where or {}).items():
        column = cells[theirs.get(name) or _find(name, cells)]
        present = list(dict.fromkeys(column[row].strip() for row in rows))
        if not (rows := [row for row in rows if _is_among(column[row], wanted)]):
            raise InputError(f"no row has {name} = {wanted}, only {listing(present)}")
    if len(rows) > MAX_POINTS:
        raise InputError(f"there are {len(rows):,} points; the limit is {MAX_POINTS:,}")

    count = len(rows)
    rows = [row for row in rows if not MISSING.fullmatch(measured[row].strip())]
    if not (rows := [r for r in rows if quantity != "ber" or not _is_among(measured[r], 0)]):
        raise InputError(f"no point has a value of {quantity}")
    if len(rows) < count:
        wording = "{missing} of {count} points are left out, as they have no value or a BER of zero"
        warn(caveat("missing_points", wording, missing=count - len(rows), count=count))

    used = {ours: name for ours, name in theirs.items() if ours not in QUANTITIES}
    values = _numbers(quantity, theirs[quantity], cells, rows)
    settings = {ours: _numbers(ours, name, cells, rows) for ours, name in used.items()}
    if from_one := settings.pop("channel_number", None):
        from_zero = [number - 1 for number in from_one]
        if settings.setdefault("channel", from_zero) != from_zero:
            raise InputError("channel counts from 0 and channel_number from 1, but they disagree")
    errors_db = settings.pop("error_db", None)
    unused = [name for name in cells if name not in (theirs[quantity], *used.values())]
    _warn_of_unused({name: {cells[name][row] for row in rows} for name in unused})
    return Measured(quantity, list(map(float, values)), settings, errors_db)


def _numbers(ours: str, name: str, cells: Cells, rows: Sequence[int]) -> list[float]:
    """The column's values in those rows, checked as `ours`. Whole ones are integers."""
    scale = 100 if ours == "ber" and "%" in name else 1
    parsed = [value / scale for value in numbers_in(cells, name, rows).tolist()]
    values = [int(v.real) if v == round(v.real, 0) and abs(v) < 1e15 else v for v in parsed]
    for row, value in zip(rows, values, strict=True):
        try:
            if ours in PARAMETERS:
                PARAMETERS[ours].check(value)
            else:
                require_number(ours, value, *RANGES.get(ours, (-1e300, 1e300)))
        except InputError as error:
            raise InputError(f"row {row + 1} of {name!r}: {error.problem}") from None
    return values


def _warn_of_unused(distinct: Mapping[str, set[str]]) -> None:
    if varying := [name for name in distinct if len(distinct[name]) > 1]:
        wording = "these columns vary, but are not used: {names}. Rename them, or select by them"
        warn(caveat("unused_columns", wording, names=listing(varying)))
    for name in distinct:
        meant = [known for known in PARAMETERS if known.startswith(plain_name(name) + "_")]
        if meant and name not in varying:
            wording = "the column {name!r} is not used; is it {meant}?"
            warn(caveat("unused_columns", wording, name=name, meant=" or ".join(meant)))


def _their_names(cells: Cells, renamed: Mapping[str, str], also: Collection[str]) -> dict[str, str]:
    """By our name. Those that were renamed come first."""
    known = [*RANGES, *PARAMETERS, *also]
    if unknown := [ours for ours in renamed.values() if ours not in known]:
        raise InputError(f"a column cannot be {unknown[0]!r}; allowed are {', '.join(known)}")
    theirs = {ours: _find(name, cells) for name, ours in renamed.items()}
    if len(theirs) < len(renamed):
        raise InputError("two columns are given the same name")
    plain = {plain_name(name): name for name in cells if name not in theirs.values()}
    return theirs | {ours: plain[ours] for ours in known if ours in plain and ours not in theirs}


def _find(name: str, cells: Cells) -> str:
    plain = plain_name(str(name))
    if found := [name] * (name in cells) or [n for n in cells if plain_name(n) == plain]:
        return found[0]
    raise InputError(f"there is no column {name!r}, only {listing(list(cells))}")


def _is_among(cell: str, wanted: Any) -> bool:
    def value(text: str) -> object:
        return parse_numbers([text], str)[0] if is_number(text := text.strip()) else text.lower()

    listed = wanted if isinstance(wanted, list | tuple) else [wanted]
    return any(value(cell) == value(str(one)) for one in listed)
