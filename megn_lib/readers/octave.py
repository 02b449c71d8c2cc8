"""The numeric arrays of Octave's text format, which its `save` writes by default."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from megn_lib.readers.contents import Variable
from megn_lib.readers.files import read_text, reporting_damage
from megn_lib.readers.limits import MAX_TEXT_BYTES

_NUMERIC = re.compile(r"(float |bool |u?int\d+ )?(complex )?(matrix|scalar)|bool")


def octave_variables(path: Path) -> list[Variable | str]:
    with reporting_damage("Octave"):
        return list(_variables(read_text(path, MAX_TEXT_BYTES)))


def _variables(text: str) -> Iterator[Variable | str]:
    """A struct's fields and a cell's elements follow it, as variables of their own."""
    for number, part in enumerate(re.split(r"^# name: ", text, flags=re.MULTILINE)[1:], start=1):
        name = part.partition("\n")[0].strip().replace("<cell-element>", f"element{number}")
        header = dict(re.findall(r"^# (\w+): (.*?)\s*$", part, re.MULTILINE))
        if not _NUMERIC.fullmatch(kind := header["type"].removeprefix("global ")):
            yield from [f"the Octave {kind} {name}"] * (not re.search("struct|cell|string", kind))
            continue
        cells = re.sub(r"\A.*|#.*|[(),]", " ", part).split()
        shape, order = [int(header.get(axis, 1)) for axis in ("rows", "columns")], "C"
        if axes := int(header.get("ndims", 0)):
            shape, cells, order = list(map(int, cells[:axes])), cells[axes:], "F"
        values = np.array(cells, dtype=float)
        values = (values.view(complex) if "complex" in kind else values).reshape(shape, order=order)  # type: ignore[call-overload]
        yield Variable(name, values.shape, values.view, np.iscomplexobj(values))
