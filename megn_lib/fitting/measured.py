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
from megn_lib.readers.table import table_cells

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
    if not isinstance(table, str | Path):
        if not hasattr(table, "items"):
            raise InputError("allowed is a file, or columns by their names", "measurements")
        cells = {str(name): list(map(str, values)) for name, values in table.items()}
        return _measured(cells, columns or {}, where or {}, also)
    with reading(table) as file:
        return _measured(table_cells(file), columns or {}, where or {}, also)


def _measured(
    cells: dict[str, list[str]],
    renamed: Mapping[str, str],
    where: Mapping[str, Any],
    also: Collection[str],
) -> Measured:
    if len({*map(len, cells.values())}) != 1:
        lengths = [f"{name} ({len(column)})" for name, column in cells.items()]
        raise InputError(f"the columns must be equally long, and are {listing(lengths)}")
    theirs = _their_names(cells, renamed, also)
    rows: Sequence[int] = range(len(cells[theirs[quantity := _quantity(theirs, cells)]]))
    for name, wanted in where.items():
        column = cells[theirs.get(name) or _find(name, cells)]
        present = list(dict.fromkeys(column[row].strip() for row in rows))
        if not (rows := [row for row in rows if _is_among(column[row], wanted)]):
            raise InputError(f"no row has {name} = {wanted}, only {listing(present)}")
    if len(rows) > MAX_POINTS:
        raise InputError(f"there are {len(rows):,} points; the limit is {MAX_POINTS:,}")

    def numbers(name: str) -> list[float]:
        def locate(index: int) -> str:
            return f"row {rows[index] + 1} of {theirs[name]!r}"

        parsed = parse_numbers([cells[theirs[name]][row] for row in rows], locate).tolist()
        if name == "ber" and "%" in theirs[name]:
            parsed = [value / 100 for value in parsed]
        values = [int(v.real) if v == round(v.real, 0) and abs(v) < 1e15 else v for v in parsed]
        for index, value in enumerate(values):
            try:
                if name in PARAMETERS:
                    PARAMETERS[name].check(value)
                else:
                    require_number(name, value, *RANGES.get(name, (-1e300, 1e300)))
            except InputError as error:
                raise InputError(f"{locate(index)}: {error.problem}") from None
        return values

    count, measured = len(rows), cells[theirs[quantity]]
    rows = [row for row in rows if not MISSING.fullmatch(measured[row].strip())]
    if not (rows := [r for r in rows if quantity != "ber" or not _is_among(measured[r], 0)]):
        raise InputError(f"no point has a value of {quantity}")
    if len(rows) < count:
        wording = "{missing} of {count} points are left out, as they have no value or a BER of zero"
        warn(caveat("missing_points", wording, missing=count - len(rows), count=count))

    others = [name for name in theirs if name not in QUANTITIES]
    values, settings = numbers(quantity), {name: numbers(name) for name in others}
    if from_one := settings.pop("channel_number", None):
        settings["channel"] = [number - 1 for number in from_one]
    errors_db = settings.pop("error_db", None)

    used = {theirs[name] for name in (quantity, *others)}
    if unused := [n for n in cells if n not in used and len({cells[n][r] for r in rows}) > 1]:
        wording = "these columns vary, but are not used: {names}. Rename them, or select by them"
        warn(caveat("unused_columns", wording, names=listing(unused)))
    for name in cells.keys() - used - {*unused}:
        if meant := [known for known in PARAMETERS if known.startswith(plain_name(name) + "_")]:
            wording = "the column {name!r} is not used; is it {meant}?"
            warn(caveat("unused_columns", wording, name=name, meant=" or ".join(meant)))
    return Measured(quantity, list(map(float, values)), settings, errors_db)


def _their_names(
    cells: Mapping[str, Any], renamed: Mapping[str, str], also: Collection[str]
) -> dict[str, str]:
    """By our name. Those that were renamed come first."""
    known = [*RANGES, *PARAMETERS, *also]
    if unknown := [ours for ours in renamed.values() if ours not in known]:
        raise InputError(f"a column cannot be {unknown[0]!r}; allowed are {', '.join(known)}")
    theirs = {ours: _find(name, cells) for name, ours in renamed.items()}
    if len(theirs) < len(renamed):
        raise InputError("two columns are given the same name")
    plain = {plain_name(name): name for name in cells if name not in theirs.values()}
    return theirs | {ours: plain[ours] for ours in known if ours in plain and ours not in theirs}


def _quantity(theirs: Mapping[str, str], cells: Mapping[str, Any]) -> str:
    if quantities := [name for name in theirs if name in QUANTITIES]:
        return quantities[0]
    raise InputError(
        f"no column is one of {', '.join(QUANTITIES)}; there are {listing(list(cells))}. Name one "
        "as in `--column Q=q_db` (config key `columns`)"
    )


def _find(name: str, cells: Mapping[str, Any]) -> str:
    if found := [name] * (name in cells) or [
        n for n in cells if plain_name(n) == plain_name(str(name))
    ]:
        return found[0]
    raise InputError(f"there is no column {name!r}, only {listing(list(cells))}")


def _is_among(cell: str, wanted: Any) -> bool:
    def value(text: str) -> object:
        return parse_numbers([text], str)[0] if is_number(text := text.strip()) else text.lower()

    listed = wanted if isinstance(wanted, list | tuple) else [wanted]
    return any(value(cell) == value(str(one)) for one in listed)
