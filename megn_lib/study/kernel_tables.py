"""Kernels as a table."""

import json
import math
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from megn_lib.arrays import AnyArray
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.study.delay_tables import delay_columns

KERNEL_UNITS = {"value": "1/W² (1/W for rotation_*)", "imaginary": "1/W"}
VALUE_COLUMNS = ("value", "imaginary")
FINE_BITS, COARSE_BITS, NEAR_DELAYS = 22, 15, 128
LAYOUT_KEY = b"megn.kernels"
"""The metadata repeats what the other columns say, since they take far longer to read."""


def kernels_to_table(forms: Mapping[str, KernelSet]) -> pa.Table:
    pieces = []
    for form, kernels in forms.items():
        for name, exact in kernels.values.items():
            values = _rounded(name, exact, kernels)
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


def _rounded(name: str, values: AnyArray, kernels: KernelSet) -> AnyArray:
    """Without the digits that would only fill the file.

    η needs the mean over the band, which is kept to `FINE_BITS` of the kernel's peak. The rest only
    shapes the PSD: so all frequencies but one are coarse, and that one makes up for them. Long
    delays have small moments, over which the rounding averages out.
    """

    def to_bits(numbers: AnyArray, bits: int, scale: AnyArray) -> AnyArray:
        step = 2.0 ** (np.frexp(np.abs(scale).max())[1] - bits)
        return np.round(numbers / step) * step + 0.0

    values = values.astype(np.result_type(values, float))
    if values.ndim == 1 or not values.size:
        return values
    if len(values) == 1 or np.iscomplexobj(values) or "phi1" not in kernels.values:
        is_near = np.arange(values.shape[-1]) < NEAR_DELAYS
        return np.where(is_near, *(to_bits(values, b, values) for b in (FINE_BITS, COARSE_BITS)))
    weights, rounded = kernels.weights, to_bits(values, COARSE_BITS, kernels["phi1"])
    lost = np.tensordot(weights, values - rounded, 1) / weights.max()
    rounded[weights.argmax()] += to_bits(lost, FINE_BITS - 1, values)
    return rounded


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
