"""A route from a spreadsheet, with a header and a row for each span."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from megn_lib.errors import InputError, at_key, caveat, warn
from megn_lib.link.fibres import FIBRE_WAVELENGTH_NM
from megn_lib.link.layers import layered_span
from megn_lib.link.link import MAX_SPANS
from megn_lib.link.span import Span
from megn_lib.parameters import parameters_of
from megn_lib.readers.cells import parse_numbers
from megn_lib.readers.contents import listing
from megn_lib.readers.files import Format, detect_format, read_text, reading
from megn_lib.readers.names import plain_name

MAX_BYTES = 2**20
TEXTS = ("name", "from", "to", "fibre", "amplifier")
KEYS = {
    **{key: key for key in (*TEXTS, "loss_db", "effective_area_um2")},
    **{name: p.field for p in parameters_of(Span) for name in (p.name, p.field)},
    **dict.fromkeys(("site", "sites", "span", "span_name"), "name"),
    **dict.fromkeys(("length", "distance", "distance_km", "km"), "length_km"),
    **dict.fromkeys(("span_loss_db", "total_loss_db", "span_loss", "total_loss"), "loss_db"),
    **dict.fromkeys(("fiber", "fibre_type", "fiber_type"), "fibre"),
    "loss_db_km": "loss_db_per_km",
    "nf_db": "noise_figure_db",
}
"""By a column's name, in lower case with underscores."""


def read_route(path: str | Path, **values: Any) -> list[Span]:
    """Read a route's spans from a CSV file or an Excel workbook.

    The header names `length_km`, and any of `site` (or `from` and `to`), `fibre`, `amplifier`,
    `loss_db` for the span's total loss, and the numbers of `Span`. An empty cell gives nothing.

    Parameters
    ----------
    path : str or Path
        The file.
    **values
        A ``fibre``, or any of `Span`'s parameters, for the spans whose row does not give it.

    Returns
    -------
    list of Span

    Raises
    ------
    InputError
        If the file cannot be read, or a value is out of range.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from megn_lib import read_route
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "spans.csv")
    ...     _ = file.write_text("site,length_km,loss_db\\nA-B,80,20\\nB-C,50,12")
    ...     [(span.name, span.gain_db) for span in read_route(file, fibre="ssmf")]
    [('A-B', 20.0), ('B-C', 12.0)]
    """
    spans = []
    for number, keys in enumerate(route_keys(path), start=1):
        with at_key(f"{path}: span {number}"):
            spans.append(layered_span([values, keys], FIBRE_WAVELENGTH_NM)[0])
    return spans


def route_keys(path: str | Path) -> list[dict[str, Any]]:
    """For each span, the keys that it would have in a config's `link.route`."""
    with reading(path) as file:
        (_, header), *rows = _table(file)
        keys = list(map(_key, header))
        if twice := [key for key in keys if key and keys.count(key) > 1]:
            raise InputError(f"two columns give the {twice[0]}; keep one of them")
        if not 1 <= len(rows) <= MAX_SPANS:
            raise InputError(f"it has {len(rows):,} spans; allowed are 1 to {MAX_SPANS:,}")
        spans = [_span_keys(line, cells, keys) for line, cells in rows]
    if unknown := [name for name, key in zip(header, keys, strict=True) if name and not key]:
        wording = "{path}: these columns are no keys of a span, and are left out: {columns}"
        warn(caveat("unread", wording, path=str(path), columns=listing(unknown)))
    return spans


def _span_keys(line: int, cells: list[str], keys: list[str | None]) -> dict[str, Any]:
    if any(cells[len(keys) :]):
        raise InputError(f"line {line} has more cells than the header")
    given: dict[str, Any] = {k: cell for k, cell in zip(keys, cells, strict=False) if k and cell}
    if "length_km" not in given:
        raise InputError(f"line {line} has no length")
    labels = given.get("name", ""), next(filter(None, cells))
    if {*map(plain_name, labels)} & {"total", "totals", "sum"}:
        raise InputError(f"line {line} sums the others up; remove it")
    for key in [key for key in given if key not in TEXTS]:
        (number,) = parse_numbers([given[key]], lambda _, key=key: f"line {line}, {key}")  # type: ignore[misc]
        given[key] = number.item()
    if ends := [given.pop(end) for end in ("from", "to") if end in given]:
        given["name"] = "–".join(ends)
    return given


def _key(name: str) -> str | None:
    return KEYS.get(plain_name(name))


def _table(file: Path) -> list[tuple[int, list[str]]]:
    """The header and the rows below it that are not empty, each with its line's number."""
    for reading_of_it in _readings(file):
        rows = [[" ".join(cell.split()) for cell in row] for row in reading_of_it]
        for start, row in enumerate(rows):
            if "length_km" in map(_key, row):
                return [(n, cells) for n, cells in enumerate(rows[start:], start + 1) if any(cells)]
    raise InputError("it needs a header with the column length_km, such as site,length_km,loss_db")


def _readings(file: Path) -> Iterator[list[list[str]]]:
    """A workbook's sheets, or a text as each delimiter splits it."""
    if detect_format(file) is Format.XLSX:
        from megn_lib.readers.spreadsheet import sheets_of

        sheets = sheets_of(file)
        routes = [name for name, rows in sheets.items() if "length_km" in map(_key, chain(*rows))]
        if len(routes) > 1:
            raise InputError(f"several sheets hold a route: {listing(routes)}; keep one of them")
        yield from sheets.values()
    elif detect_format(file) is Format.TEXT:
        lines = [line * (line[:1] != "#") for line in read_text(file, MAX_BYTES).splitlines(True)]
        for delimiter in ";\t|,":
            with suppress(csv.Error):
                yield list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
