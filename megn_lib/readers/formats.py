"""From a file of any format to its contents. A format's library is imported only when needed."""

from collections.abc import Sequence
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.readers.contents import Column, Variable
from megn_lib.readers.files import Format, detect_format
from megn_lib.readers.numpy_files import npy_variables, npz_variables
from megn_lib.readers.octave import octave_variables
from megn_lib.readers.text_table import text_columns

Contents = Sequence[Column | Variable | str]
"""Columns or variables, and the names of what is not read: other sheets, and packed objects."""


def open_contents(path: Path, names: Sequence[str] = ()) -> tuple[Contents, str]:
    """With them comes the title of a workbook's sheet, which `names` may choose."""
    file_format = detect_format(path)
    if file_format is Format.XLSX:
        from megn_lib.readers.spreadsheet import sheet_contents

        return sheet_contents(path, names)
    contents = _contents(path, file_format)
    if all(isinstance(item, str) for item in contents):
        raise InputError(
            "there is no numeric array in it. Text, MATLAB tables and Python objects are not "
            "read, and nothing is ever unpickled"
        )
    return contents, ""


def _contents(path: Path, file_format: Format) -> Contents:
    if file_format in (Format.MAT_V4, Format.MAT_V5):
        from megn_lib.readers.matlab import mat_variables

        return mat_variables(path, file_format)
    if file_format is Format.HDF5:
        from megn_lib.readers.hdf5 import hdf5_variables

        return hdf5_variables(path)
    if file_format is Format.PARQUET:
        from megn_lib.readers.parquet import parquet_columns

        return parquet_columns(path)
    if file_format is Format.TEXT:
        return text_columns(path)
    if file_format is Format.OCTAVE:
        return octave_variables(path)
    return npy_variables(path) if file_format is Format.NPY else npz_variables(path)
