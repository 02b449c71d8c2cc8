"""The numeric arrays of HDF5 files, which is what MATLAB's -v7.3 files are."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from megn_lib.arrays import AnyArray
from megn_lib.errors import InputError
from megn_lib.readers.contents import Variable, bit_strings
from megn_lib.readers.files import reporting_damage
from megn_lib.readers.limits import MAX_BINARY_BYTES, MAX_LABELS, require_size

_ADVICE = ". If a program is still writing it, flush or close it there"
_NUMERIC_CLASSES = ("double", "single", "int", "uint", "logical")


def hdf5_variables(path: Path) -> list[Variable | str]:
    with _open(path) as file:
        return list(_numeric_arrays(path, "", file, set()))


@contextmanager
def _open(path: Path) -> Iterator[h5py.File]:
    """Through a stream of its own, HDF5 neither takes a lock nor minds who else has the file."""
    with (
        reporting_damage(".mat v7.3 or HDF5", _ADVICE),
        path.open("rb") as stream,
        h5py.File(stream, "r", locking=False) as file,
    ):
        yield file


def _numeric_arrays(
    path: Path, name: str, node: h5py.HLObject, seen: set[h5py.HLObject]
) -> Iterator[Variable | str]:
    if node in seen:
        return
    seen.add(node)
    if "MATLAB_sparse" in node.attrs or "MATLAB_object_decode" in node.attrs:
        yield f"the MATLAB object {name}"
        return
    for key in node.attrs:
        if not key.startswith("MATLAB_") and node.attrs.get_id(key).dtype.kind in "iufc":
            value, field = np.asarray(node.attrs[key]), f"{name}.{key}".lstrip(".")
            yield Variable(field, value.shape, value.view, np.iscomplexobj(value))
    if isinstance(node, h5py.Group):
        for key in node:
            # "#refs#" holds the contents of cells, which are reached through the cells.
            if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _numeric_arrays(path, f"{name}.{key}".lstrip("."), node[key], seen)
    elif not isinstance(node, h5py.Dataset) or node.shape is None:
        return
    elif node.is_virtual and not _is_numeric(node):
        yield f"the virtual dataset {name}"
    elif h5py.check_ref_dtype(node.dtype):
        require_size(node.nbytes, MAX_BINARY_BYTES, name)
        for number, reference in enumerate(np.ravel(node[()]), start=1):
            if reference:
                yield from _numeric_arrays(path, f"{name}{{{number}}}", node.file[reference], seen)
    elif _is_text(node) and node.size <= MAX_LABELS:
        codes = np.asarray(node)
        is_char = codes.dtype.kind == "u"
        texts = [row.tobytes() for row in codes.T.astype("u1")] if is_char else codes
        yield from bit_strings(name, np.array(texts, dtype="S"))
    elif _is_numeric(node):
        # MATLAB stores columns first, so HDF5 sees its arrays transposed.
        transposed = "MATLAB_class" in node.attrs
        shape = node.shape[::-1] if transposed else node.shape
        is_complex = node.dtype.kind in "cV"
        yield Variable(name, shape, partial(_load, path, node.name, transposed), is_complex)


def _is_text(dataset: h5py.Dataset) -> bool:
    is_char = dataset.attrs.get("MATLAB_class") == b"char" and dataset.ndim == 2
    return is_char or h5py.check_string_dtype(dataset.dtype) is not None


def _is_numeric(dataset: h5py.Dataset) -> bool:
    """MATLAB stores text, objects and the shapes of empty arrays as integers too."""
    stated = dataset.attrs.get("MATLAB_class", "double")
    matlab_class = stated.decode() if isinstance(stated, bytes) else str(stated)
    return (
        matlab_class.startswith(_NUMERIC_CLASSES)
        and not dataset.attrs.get("MATLAB_empty", 0)
        and (dataset.dtype.kind in "biufc" or set(dataset.dtype.names or ()) == {"real", "imag"})
    )


def _load(path: Path, location: str, transposed: bool) -> AnyArray:
    with _open(path) as file:
        dataset = file[location]
        require_size(dataset.nbytes, MAX_BINARY_BYTES, f"{location}, decompressed,")
        array = _virtual(path, location) if dataset.is_virtual else np.asarray(dataset)
    if array.dtype.names:
        parts, array = array, np.empty(array.shape, complex)
        array.real, array.imag = parts["real"], parts["imag"]
    return array.T if transposed else array


def _virtual(path: Path, location: str, depth: int = 0) -> AnyArray:
    """HDF5 finds a virtual dataset's sources by the file's name, and crashes without one.

    It would also fill in zeros for a source that is missing.
    """
    with h5py.File(path, "r", locking=False) as file:
        for source in file[location].virtual_sources():
            home = path if source.file_name == "." else path.parent / source.file_name
            is_there = home.is_file() and depth < 8
            with h5py.File(home, "r", locking=False) if is_there else nullcontext({}) as other:
                if source.dset_name not in other:
                    raise InputError(
                        f"{location} refers to {source.dset_name} in {home}, which is missing"
                    )
                if other[source.dset_name].is_virtual:
                    _virtual(home, source.dset_name, depth + 1)
        return np.asarray(file[location])
