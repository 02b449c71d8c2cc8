"""Kernels as a table."""

import json
import math
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.study.delay_tables import delay_columns

KERNEL_UNITS = {"value": "1/W² (1/W for rotation_*)", "imaginary": "1/W"}
VALUE_COLUMNS = ("value", "imaginary")
LAYOUT_KEY = b"megn.kernels"
"""The metadata repeats what the other columns say, since they take far longer to read."""


def kernels_to_table(forms: Mapping[str, KernelSet]) -> pa.Table:
    pieces = []
    for form, kernels in forms.items():
        for name, values in kernels.values.items():
            per_frequency = values[0].size
            imaginary = pa.nulls(values.size, pa.float64())
            columns = {
                "form": pa.repeat(form, values.size),
                "kernel": pa.repeat(name, values.size),
                "f_over_rs": np.repeat(kernels.frequencies, per_frequency),
                "weight": np.repeat(kernels.weights, per_frequency),
                **delay_columns(values.shape[1:], repeats=len(values)),
                "value": values.real.ravel(),
                "imaginary": values.imag.ravel() if np.iscomplexobj(values) else imaginary,
            }
            pieces.append(pa.table(columns))
    layout = json.dumps({form: _layout(kernels) for form, kernels in forms.items()})
    return pa.concat_tables(pieces).replace_schema_metadata({LAYOUT_KEY: layout})


def kernels_from_table(table: pa.Table) -> dict[str, KernelSet]:
    """The table need only have `VALUE_COLUMNS`."""
    real, imaginary = (table[column].to_numpy() for column in VALUE_COLUMNS)
    forms, stop = {}, 0
    for form, layout in json.loads(table.schema.metadata[LAYOUT_KEY]).items():
        values = {}
        for name, (shape, is_complex) in layout["kernels"].items():
            rows = slice(stop, stop := stop + math.prod(shape))
            flat = real[rows] + 1j * imaginary[rows] if is_complex else real[rows]
            values[name] = flat.reshape(shape)
        forms[form] = KernelSet(
            np.array(layout["frequencies"]), np.array(layout["weights"]), values
        )
    return forms


def _layout(kernels: KernelSet) -> dict[str, object]:
    return {
        "frequencies": kernels.frequencies.tolist(),
        "weights": kernels.weights.tolist(),
        "kernels": {name: (v.shape, np.iscomplexobj(v)) for name, v in kernels.values.items()},
    }
