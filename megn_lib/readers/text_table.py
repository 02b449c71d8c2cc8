"""The columns of a text file, each of which knows the lines that it came from."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.readers.cells import parse_numbers, resembles_number
from megn_lib.readers.contents import USUAL_WIDTH, Column, lies_sideways
from megn_lib.readers.files import read_text
from megn_lib.readers.limits import MAX_TEXT_BYTES, require_length
from megn_lib.readers.text_layout import Layout, data_part, find_layout, split

# Short-lived rows are cheap; a million at once keep the garbage collector busy.
_ROWS_PER_BATCH = 256


class TextColumn(Column):
    """Cells stay text until their values are needed, so a column of notes does no harm."""

    def __init__(self, name: str, label: str, text: str, lines: Sequence[int]) -> None:
        super().__init__(name, label, lambda: parse_numbers(self.cells(), self.locate))
        self._text = text  # one cell a line, in a fraction of the memory of a list
        self._lines = lines
        first = text[:2000].split("\n")[:32]
        self.is_text = 2 * sum(resembles_number(cell.strip()) for cell in first) < len(first)

    def cells(self) -> list[str]:
        return self._text.split("\n")

    def locate(self, row: int) -> str:
        return f"line {self._lines[row]}, {self.label}"


def text_columns(path: Path) -> list[TextColumn]:
    text = read_text(path, MAX_TEXT_BYTES)
    require_length(text.count("\n"), "the file")
    lines = text.split("\n")
    del text  # as large as the file
    return columns_of_lines(lines)


def columns_of_lines(lines: Sequence[str], delimiter: str | None = None) -> list[TextColumn]:
    layout = find_layout(lines, delimiter)
    rows = _data_rows(lines, layout)
    batch = list(islice(rows, _ROWS_PER_BATCH))
    if _lies_sideways([cells for _, cells in batch], layout):
        return [_row_as_column(line, cells, layout) for line, cells in batch]

    line_numbers = array("L")
    parts: list[list[str]] = [[] for _ in range(layout.width)]
    while batch:
        line_numbers.extend(line for line, _ in batch)
        for part, cells in zip(parts, zip(*(row for _, row in batch), strict=True), strict=True):
            part.append("\n".join(cells))
        batch = list(islice(rows, _ROWS_PER_BATCH))

    columns = []
    for position, part in enumerate(parts):
        name = layout.names[position] if position < len(layout.names) else ""
        text = "\n".join(part)
        if name or text.strip():
            label = f"column {name!r}" if name else f"column {position + 1}"
            columns.append(TextColumn(name, label, text, line_numbers))
            columns[-1].unit = layout.units[position] if position < len(layout.units) else ""
    return columns


def _data_rows(lines: Sequence[str], layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and its cells, exactly `layout.width` of them."""
    delimiter, width = layout.delimiter, layout.width
    for number, line in islice(enumerate(lines, start=1), layout.first_line - 1, None):
        if not (text := data_part(line)):
            continue
        cells = split(text, delimiter)
        if len(cells) != width:
            if len(cells) < layout.min_width or "".join(cells[width:]).strip():
                raise InputError(
                    f"line {number} has {len(cells)} cell{'s' * (len(cells) != 1)} where the other "
                    f"rows have {layout.min_width}: {text[:60]!r}. "
                    "If it is not data, start it with #"
                )
            cells = (cells + [""] * width)[:width]
        yield number, cells


def _lies_sideways(rows: list[list[str]], layout: Layout) -> bool:
    if len(rows) > USUAL_WIDTH:
        return False
    if layout.names:  # a header stands above columns, unless it only numbers a great many
        return layout.names[-1].isdecimal() and lies_sideways(len(rows), layout.min_width, False)
    is_complex = any(cell.rstrip(") ").endswith(("i", "j")) for cell in rows[0][1:])
    return lies_sideways(len(rows), layout.min_width, is_complex)


def _row_as_column(line: int, cells: list[str], layout: Layout) -> TextColumn:
    """A row of a sideways table may start with its name, or with pandas' index."""
    first = cells[0].strip()
    is_named = layout.names[:1] == ["index"] or (
        first[:1].isalpha() and not resembles_number(first)
    )
    values = "\n".join(cells[is_named:]).rstrip().split("\n")
    name, label = (first, f"row {first!r}") if is_named else ("", f"row {line}")
    return TextColumn(name, label, "\n".join(values), [line] * len(values))
