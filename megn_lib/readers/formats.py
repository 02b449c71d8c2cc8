"""From a file of any format to its contents. A format's library is imported only when needed."""

from collections.abc import Sequence
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.readers.contents import Contents, Variable
from megn_lib.readers.files import Format, detect_format
from megn_lib.readers.numpy_files import npy_variables, npz_variables
from megn_lib.readers.text_table import text_columns


def open_contents(path: Path, names: Sequence[str] = ()) -> Contents:
    """Of a workbook, this opens the sheet that is among `names`."""
    file_format = detect_format(path)
    if file_format is Format.TEXT:
        return Contents(columns=text_columns(path))
    if file_format is Format.XLSX:
        from megn_lib.readers.spreadsheet import sheet_contents

        return sheet_contents(path, names)
    if file_format is Format.PARQUET:
        from megn_lib.readers.parquet import parquet_columns

        return Contents(columns=parquet_columns(path))
    found = _variables(path, file_format)
    variables = [item for item in found if isinstance(item, Variable)]
    if not variables:
        raise InputError(
            "there is no numeric array in it. Text, MATLAB tables and Python objects are not "
            "read, and nothing is ever unpickled"
        )
    return Contents(variables=variables, unread=[item for item in found if isinstance(item, str)])


def _variables(path: Path, file_format: Format) -> Sequence[Variable | str]:
    """The numeric arrays, and the names of objects that may hide more."""
    if file_format in (Format.MAT_V4, Format.MAT_V5):
        from megn_lib.readers.matlab import mat_variables

        return mat_variables(path, file_format)
    if file_format is Format.OCTAVE:
        from megn_lib.readers.octave import octave_variables

        return octave_variables(path)
    if file_format is Format.HDF5:
        from megn_lib.readers.hdf5 import hdf5_variables

        return hdf5_variables(path)
    return npy_variables(path) if file_format is Format.NPY else npz_variables(path)
