"""How much memory a file of symbols will take, told from its headers alone."""

import math
from collections.abc import Sequence
from pathlib import Path

from megn_lib.readers.files import Format, detect_format, reading, zip_sizes
from megn_lib.readers.limits import require_length
from megn_lib.readers.selection import Selection, requested_names

# The peaks that benchmarks/readers.py measures, rounded up.
BYTES_PER_NUMBER = 48
BYTES_PER_TEXT_LINE = 100
BYTES_PER_TEXT_BYTE = 3
BYTES_PER_XML_BYTE = 5
_SAMPLE_BYTES = 1 << 20


def forecast_symbols_megabytes(
    path: str | Path, variable: str | Sequence[str] | None = None
) -> float:
    """The peak memory of reading and inspecting the symbols. Refuses a file beyond the limits."""
    with reading(path) as file:
        file_format = detect_format(file)
        if file_format in (Format.TEXT, Format.OCTAVE):
            return _text_bytes(file) / 1e6
        if file_format is Format.XLSX:
            return BYTES_PER_XML_BYTE * sum(zip_sizes(file).values()) / 1e6
        return BYTES_PER_NUMBER * _numbers(file, file_format, requested_names(variable)) / 1e6


def _numbers(path: Path, file_format: Format, names: Sequence[str]) -> int:
    """How many real numbers will be loaded."""
    if file_format in (Format.MAT_V4, Format.MAT_V5):
        from megn_lib.readers.matlab import declared_numbers

        return declared_numbers(path, file_format)
    if file_format is Format.PARQUET:
        from megn_lib.readers.parquet import declared_numbers as declared_cells

        return declared_cells(path)
    variables = Selection(path).variables
    wanted = {name.partition("[")[0] for name in names}
    variables = [variable for variable in variables if variable.name in wanted] or variables
    for variable in variables:
        require_length(variable.length, str(variable))
    return sum(math.prod(v.shape) * (1 + v.is_complex) for v in variables)


def _text_bytes(path: Path) -> float:
    """A line has four numbers at most that will be parsed, and the first lines are typical."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        sample = stream.read(_SAMPLE_BYTES)
    lines = int(max(sample.count(b"\n"), sample.count(b"\r")) * size / max(1, len(sample)))
    require_length(lines, "the file")
    return BYTES_PER_TEXT_BYTE * size + (BYTES_PER_TEXT_LINE + 4 * BYTES_PER_NUMBER) * lines
