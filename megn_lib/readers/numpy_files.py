"""The numeric arrays of .npy and .npz files. Arrays of objects are never unpickled."""

import math
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from megn_lib.arrays import AnyArray
from megn_lib.readers.contents import Variable, bit_strings
from megn_lib.readers.files import reporting_damage, zip_members
from megn_lib.readers.limits import MAX_BINARY_BYTES, MAX_LABELS, require_size

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def npy_variables(path: Path) -> Sequence[Variable | str]:
    return _describe("", lambda: path.open("rb"))


def npz_variables(path: Path) -> Sequence[Variable | str]:
    @contextmanager
    def open_member(member: str) -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
            yield stream

    arrays = [member.filename for member in zip_members(path) if member.filename.endswith(".npy")]
    return [
        variable
        for member in arrays
        for variable in _describe(member.removesuffix(".npy"), partial(open_member, member))
    ]


def _describe(name: str, opener: _Opener) -> Sequence[Variable | str]:
    """Read only the header. A structured array gives one variable per field."""
    with reporting_damage("NumPy"), opener() as stream:
        is_version_1 = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return [f"the Python object {name}"]

    def load(field: str = "") -> AnyArray:
        require_size(math.prod(shape) * dtype.itemsize, MAX_BINARY_BYTES, f"the array {shape}")
        with reporting_damage("NumPy"), opener() as stream:
            array = npy.read_array(stream, allow_pickle=False)
        return array[field] if field else array

    if dtype.kind in "SU" and name and math.prod(shape) <= MAX_LABELS:
        return bit_strings(name, load())
    fields = {field: dtype[field] for field in dtype.names or ()} or {"": dtype}
    return [
        Variable(
            f"{name}.{field}".strip("."),
            shape + kind.shape,
            partial(load, field),
            kind.base.kind == "c",
        )
        for field, kind in fields.items()
        if kind.base.kind in "biufc"
    ]
