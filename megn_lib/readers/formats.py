"""From a file of any format to its contents. A format's library is imported only when needed."""

from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.readers.contents import Contents, Variable
from megn_lib.readers.files import Format, detect_format
from megn_lib.readers.limits import MAX_BINARY_BYTES, require_size
from megn_lib.readers.numpy_files import npy_variables, npz_variables
from megn_lib.readers.text_table import text_columns


def open_contents(path: Path) -> Contents:
    file_format = detect_format(path)
    if file_format is Format.TEXT:
        return Contents(columns=text_columns(path))
    require_size(path.stat().st_size, MAX_BINARY_BYTES)
    if file_format is Format.PARQUET:
        from megn_lib.readers.parquet import parquet_columns

        return Contents(columns=parquet_columns(path))
    variables = _variables(path, file_format)
    if not variables:
        raise InputError(
            "there is no numeric array in it. Text, booleans, MATLAB tables and Python objects "
            "are not read, and nothing is ever unpickled"
        )
    return Contents(variables=variables)


def _variables(path: Path, file_format: Format) -> list[Variable]:
    if file_format is Format.MAT_V5:
        from megn_lib.readers.matlab_v5 import mat_v5_variables

        return mat_v5_variables(path)
    if file_format is Format.HDF5:
        from megn_lib.readers.hdf5 import hdf5_variables

        return hdf5_variables(path)
    return npy_variables(path) if file_format is Format.NPY else npz_variables(path)
