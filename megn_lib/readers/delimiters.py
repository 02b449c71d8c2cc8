"""Splitting lines into cells, at a delimiter that is found from the lines themselves."""

import csv
import re
from collections.abc import Sequence

from megn_lib.errors import InputError
from megn_lib.readers.cells import IMAGINARY, is_number

SPACES = " "
# In order of preference: a comma in a line with semicolons or tabs is a decimal comma.
DELIMITERS = (";", "\t", "|", ",", SPACES)

_SPACED_COMPLEX = re.compile(rf"(?<=[\d.])\s*([-+])\s+(?=-?{IMAGINARY})", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]{2}")
_SAMPLE_CHARACTERS = 1000


def split(line: str, delimiter: str) -> list[str]:
    """Split one line. Lines stand alone, so a stray quote cannot swallow the ones below it."""
    if delimiter == SPACES:
        if "+ " in line or "- " in line:
            line = _SPACED_COMPLEX.sub(r"\1", line)
        if '"' not in line:
            return line.split()
        line = " ".join(line.split())
    elif '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def split_trimmed(line: str, delimiter: str) -> list[str]:
    """Split a line, without the space around its cells or the empty cells at its end."""
    cells = [cell.strip() for cell in split(line, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_delimiter(lines: Sequence[str]) -> str:
    """Choose the delimiter that leaves the most digits in cells that are numbers.

    >>> [find_delimiter([line]) for line in ("1,5;2,5", "1,5 2,5", "1, 5, 2, 5")]
    [';', ' ', ',']
    """
    starts = [line[:_SAMPLE_CHARACTERS] for line in lines if re.search(r"\d", line)]
    if not starts:
        raise InputError("there are no numbers in it")
    wordless = [line for line in starts if not _WORD.search(line)]
    evidence = wordless if len(wordless) > 1 else starts[len(starts) // 2 :]
    scores = {
        delimiter: sum(
            sum(map(str.isdigit, cell))
            for line in evidence
            for cell in split_trimmed(line, delimiter)
            if is_number(cell)
        )
        for delimiter in DELIMITERS
        if delimiter == SPACES or 2 * sum(delimiter in line for line in evidence) >= len(evidence)
    }
    # The margin keeps a bad cell, or a number in a column of notes, from deciding.
    return next(d for d, score in scores.items() if score >= 0.7 * max(scores.values()))
