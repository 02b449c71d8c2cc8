"""The numeric arrays of MATLAB's -v4, -v6 and -v7 files, those in structs and cells included."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import MatlabObject, MatReadWarning

from megn_lib.readers.contents import Variable, bit_strings
from megn_lib.readers.files import Format, reporting_damage
from megn_lib.readers.limits import MAX_BINARY_BYTES, require_length, require_size

_FILE_HEADER_BYTES = 128
_TAG_BYTES = 8
_ARRAY, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_COMPLEX_FLAG = 0x800
_NUMERIC_CLASSES = range(6, 16)
# Of an array's header: its size, its class and its first two dimensions.
_ARRAY_HEADER = "4x I 8x I 12x 2I"


def mat_variables(path: Path, version: Format) -> list[Variable | str]:
    declared_numbers(path, version)
    with reporting_damage(".mat"), warnings.catch_warnings():
        # SciPy skips a variable that it cannot read, which could leave the wrong one to choose.
        warnings.filterwarnings("error", "Unreadable variable")
        warnings.filterwarnings("ignore", category=MatReadWarning)
        with path.open("rb") as stream:
            workspace = loadmat(stream)
    return [
        variable
        for name, value in workspace.items()
        if not name.startswith("__")
        for variable in _numeric_arrays(name, value)
    ]


def declared_numbers(path: Path, version: Format) -> int:
    """About how many real numbers the file holds. Refuses one that is too large or unsound."""
    with reporting_damage(".mat"):
        if version is Format.MAT_V5:
            return _inspect(path)
        with path.open("rb") as stream:
            shapes = [shape for _, shape, _ in whosmat(stream)]
        if sum(map(math.prod, shapes)) > path.stat().st_size:
            raise EOFError("it ends in the middle of a variable")
        require_length(max(map(max, shapes)), "a variable")
        return min(2 * sum(map(math.prod, shapes)), path.stat().st_size)


def _inspect(path: Path) -> int:
    """Go by the sizes that the variables declare: `whosmat` cannot see inside a struct."""
    numbers, expanded, file_size = 0, 0, path.stat().st_size
    with path.open("rb") as stream:
        order = ">" if stream.read(_FILE_HEADER_BYTES).endswith(b"MI") else "<"
        header = struct.Struct(order + _ARRAY_HEADER)
        while tag := stream.read(_TAG_BYTES):
            kind, stored = struct.unpack(order + "2I", tag)
            end = stream.tell() + stored
            if end > file_size:
                raise EOFError("it ends in the middle of a variable")
            start = stream.read(min(stored, 4096))
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(start, header.size)
            else:
                start = tag + start
            size, flags, *shape = header.unpack_from(start)
            declared = 0
            if flags & 0xFF in _NUMERIC_CLASSES:
                require_length(max(shape), "a variable")
                declared = math.prod(shape) * (2 if flags & _COMPLEX_FLAG else 1)
            # The header shows neither a third axis nor the fields of a struct.
            numbers += max(declared, size // 8)
            expanded += size
            require_size(expanded, MAX_BINARY_BYTES, "the decompressed file")
            if kind == _ARRAY:
                stream.seek(end - stored)
                _require_sound_tags(stream, end, order)
            stream.seek(end)
    return numbers


def _require_sound_tags(stream: BinaryIO, end: int, order: str) -> None:
    """Walk an uncompressed array. It has no checksum, and SciPy crashes on a damaged tag."""
    kinds: list[int] = []
    flags = 0
    while (position := stream.tell()) + _TAG_BYTES <= end:
        kind, size = struct.unpack(order + "2I", stream.read(_TAG_BYTES))
        if kind >> 16:  # a small element, whose data is inside its tag
            kind, size = kind & 0xFFFF, 0
        if position + _TAG_BYTES + size > end or kind not in _PLAIN_TYPES | {_ARRAY}:
            raise ValueError(f"bad tag at byte {position}")
        if kind == _ARRAY:
            _require_sound_tags(stream, stream.tell() + size, order)
        elif not kinds:
            (flags,) = struct.unpack(order + "I", stream.read(4))
        kinds.append(kind)
        stream.seek(position + _TAG_BYTES + size + -size % 8)
    # Flags, dimensions, name, real part and perhaps imaginary part.
    n_expected = 5 if flags & _COMPLEX_FLAG else 4
    if flags & 0xFF in _NUMERIC_CLASSES and (len(kinds) != n_expected or _ARRAY in kinds):
        raise ValueError(f"bad array before byte {end}")


def _numeric_arrays(name: str, value: object) -> Iterator[Variable | str]:
    """Name nested arrays as MATLAB would: tx.symbols, runs(2).symbols, pols{1}."""
    # Other subclasses are function handles and opaque objects, whose numbers are bookkeeping.
    if not isinstance(value, np.ndarray) or type(value) not in (np.ndarray, MatlabObject):
        yield f"the MATLAB object {name}" if name != "None" else "a MATLAB table or other object"
    elif value.dtype.kind in "biufc":
        yield Variable(name, value.shape, value.view, np.iscomplexobj(value))
    elif value.dtype.kind == "U":
        yield from bit_strings(name, value)
    elif value.dtype.names:
        for number, record in enumerate(value.ravel(order="F"), start=1):
            parent = name if value.size == 1 else f"{name}({number})"
            for field in value.dtype.names:
                yield from _numeric_arrays(f"{parent}.{field}", record[field])
    elif value.dtype.hasobject:
        if all(isinstance(cell, np.ndarray) and cell.dtype.kind == "U" for cell in value.flat):
            yield from bit_strings(name, np.array(["".join(cell.flat) for cell in value.flat]))
        for number, cell in enumerate(value.ravel(order="F"), start=1):
            yield from _numeric_arrays(f"{name}{{{number}}}", cell)
