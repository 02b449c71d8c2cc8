"""The numeric arrays of MATLAB's -v6 and -v7 files, those in structs and cells included."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatlabObject, MatReadWarning

from megn_lib.readers.contents import Variable
from megn_lib.readers.files import reporting_damage
from megn_lib.readers.limits import MAX_BINARY_BYTES, require_length, require_size

_FILE_HEADER_BYTES = 128
_TAG_BYTES = 8
_COMPRESSED = 15
_NUMERIC_CLASSES = range(6, 16)
# Of an array's header: its size, its class and its first two dimensions.
_ARRAY_HEADER = "4x I 8x I 12x 2I"


def mat_v5_variables(path: Path) -> list[Variable]:
    with reporting_damage(".mat"), warnings.catch_warnings():
        _require_within_limits(path)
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


def _require_within_limits(path: Path) -> None:
    """Add up the sizes that the variables declare: `whosmat` cannot see inside a struct."""
    expanded, file_size = 0, path.stat().st_size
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
            if flags & 0xFF in _NUMERIC_CLASSES:
                require_length(max(shape), "a variable")
            expanded += size
            require_size(expanded, MAX_BINARY_BYTES, "the decompressed file")
            stream.seek(end)


def _numeric_arrays(name: str, value: object) -> Iterator[Variable]:
    """Name nested arrays as MATLAB would: tx.symbols, runs(2).symbols, pols{1}."""
    # Other subclasses are function handles and opaque objects, whose numbers are bookkeeping.
    if not isinstance(value, np.ndarray) or type(value) not in (np.ndarray, MatlabObject):
        return
    if value.dtype.kind in "iufc":
        yield Variable(name, value.shape, partial(np.asarray, value))
    elif value.dtype.names:
        for number, record in enumerate(value.ravel(order="F"), start=1):
            parent = name if value.size == 1 else f"{name}({number})"
            for field in value.dtype.names:
                yield from _numeric_arrays(f"{parent}.{field}", record[field])
    elif value.dtype.hasobject:
        for number, cell in enumerate(value.ravel(order="F"), start=1):
            yield from _numeric_arrays(f"{name}{{{number}}}", cell)
