"""The numeric arrays of .npy and .npz files. Arrays of objects are never unpickled."""

import math
import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from megn_lib.arrays import AnyArray
from megn_lib.readers.contents import Variable, bit_strings
from megn_lib.readers.files import reporting_damage, zip_sizes
from megn_lib.readers.limits import MAX_BINARY_BYTES, MAX_LABELS, require_size


def npz_variables(path: Path) -> list[Variable | str]:
    members = [member for member in zip_sizes(path) if member.endswith(".npy")]
    return [variable for member in members for variable in npy_variables(path, member)]


def npy_variables(path: Path, member: str = "") -> Sequence[Variable | str]:
    """Read only the header of the file, or of its member. A record gives a variable per field."""
    name = member.removesuffix(".npy")
    with reporting_damage("NumPy"), _open(path, member) as stream:
        is_version_1 = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return [f"the Python object {name}"]

    def load(field: str = "") -> AnyArray:
        require_size(math.prod(shape) * dtype.itemsize, MAX_BINARY_BYTES, f"the array {shape}")
        with reporting_damage("NumPy"), _open(path, member) as stream:
            array = npy.read_array(stream, allow_pickle=False)
        return array[field] if field else array

    if dtype.kind in "SU" and name and math.prod(shape) <= MAX_LABELS:
        return bit_strings(name, load())
    variables = []
    for field in dtype.names or [""]:
        kind, full_name = dtype[field] if field else dtype, f"{name}.{field}".strip(".")
        if kind.base.kind in "biufc":
            is_complex = kind.base.kind == "c"
            variables += [Variable(full_name, shape + kind.shape, partial(load, field), is_complex)]
    return variables


def _open(path: Path, member: str) -> IO[bytes]:
    if not member:
        return path.open("rb")
    with zipfile.ZipFile(path) as archive:  # its file stays open until the member is closed
        return archive.open(member)
