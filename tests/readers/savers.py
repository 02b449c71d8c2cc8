"""Write arrays in each binary format, as its own programs do."""

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.io import savemat


def save_npy(path, array):
    with path.open("wb") as stream:
        np.save(stream, array)


def save_npz(path, variables):
    with path.open("wb") as stream:
        np.savez_compressed(stream, **variables)


def save_v4(path, variables):
    savemat(path, variables, appendmat=False, format="4")


def save_xlsx(path, sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


def save_v6(path, variables):
    savemat(path, variables, appendmat=False)


def save_v7(path, variables):
    savemat(path, variables, appendmat=False, do_compression=True)


def save_v73(path, variables):
    """Lay the file out as MATLAB does: a text block, transposed arrays, compound complex."""

    def put(group, name, value):
        if isinstance(value, dict):
            struct = group.create_group(name)
            for field, content in value.items():
                put(struct, field, content)
            return
        if isinstance(value, str):
            array, matlab_class = np.array([list(value.encode())], "u2"), "char"
        else:
            array = np.atleast_2d(value)
            matlab_class = "logical" if array.dtype == bool else "double"
        if np.iscomplexobj(array):
            array = np.ascontiguousarray(array).view([("real", "f8"), ("imag", "f8")])
        group.create_dataset(name, data=array.T).attrs["MATLAB_class"] = np.bytes_(matlab_class)

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_parquet(path, columns):
    pq.write_table(pa.table(columns), path)
