"""The numeric arrays of .npy and .npz files. Arrays of objects are never unpickled."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from megn_lib.arrays import AnyArray
from megn_lib.errors import InputError
from megn_lib.readers.contents import Variable
from megn_lib.readers.files import reporting_damage
from megn_lib.readers.limits import MAX_BINARY_BYTES, require_size

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def npy_variables(path: Path) -> list[Variable]:
    return _describe("", lambda: path.open("rb"))


def npz_variables(path: Path) -> list[Variable]:
    @contextmanager
    def open_member(member: str) -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
            yield stream

    with reporting_damage(".npz"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    arrays = [member.filename for member in members if member.filename.endswith(".npy")]
    if members and not arrays:
        raise InputError("this is a spreadsheet or a zip archive, not .npz; save the table as CSV")
    require_size(sum(m.file_size for m in members), MAX_BINARY_BYTES, "the decompressed file")
    return [
        variable
        for member in arrays
        for variable in _describe(member.removesuffix(".npy"), partial(open_member, member))
    ]


def _describe(name: str, opener: _Opener) -> list[Variable]:
    """Read only the header. A structured array gives one variable per field."""
    with reporting_damage("NumPy"), opener() as stream:
        is_version_1 = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return []

    def load(field: str | None = None) -> AnyArray:
        require_size(math.prod(shape) * dtype.itemsize, MAX_BINARY_BYTES, f"the array {shape}")
        with reporting_damage("NumPy"), opener() as stream:
            array = npy.read_array(stream, allow_pickle=False)
        return array if field is None else array[field]

    if dtype.names is None:
        return [Variable(name, shape, load)] if dtype.kind in "iufc" else []
    return [
        Variable(f"{name}.{field}".lstrip("."), shape + dtype[field].shape, partial(load, field))
        for field in dtype.names
        if dtype[field].base.kind in "iufc"
    ]
