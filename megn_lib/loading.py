"""Signals from users' files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.readers.constellation import read_constellation_table
from megn_lib.readers.symbols import read_symbol_array
from megn_lib.signals.iid import Constellation
from megn_lib.signals.sequence import Symbols


def read_symbols(path: str | Path, variable: str | Sequence[str] | None = None) -> Symbols:
    """Symbols from a .npy, .npz, .mat, Parquet or text file; see docs/signals.md.

    `variable` names the array or columns, where the file holds several that could be meant.
    """
    values = read_symbol_array(path, variable)
    with _blaming(path):
        return Symbols(values)


def read_constellation(
    path: str | Path, variable: str | Sequence[str] | None = None
) -> Constellation:
    """The points of a 2-D or 4-D format, and their probabilities if the file gives them."""
    points, probabilities = read_constellation_table(path, variable)
    with _blaming(path):
        return Constellation(points, probabilities)


@contextmanager
def _blaming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error.problem}") from None
