"""Kernels as a table."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.study.delay_tables import delay_columns, delay_shape, runs

KERNEL_UNITS = {"value": "1/W² (1/W for rotation_*)", "imaginary": "1/W"}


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
    return pa.concat_tables(pieces)


def kernels_from_table(table: pa.Table) -> dict[str, KernelSet]:
    forms = {}
    for form, of_form in runs(table, "form"):
        by_kernel, values = dict(runs(of_form, "kernel")), {}
        smallest = min(by_kernel.values(), key=len)
        _, nodes = np.unique(smallest["f_over_rs"].to_numpy(), return_index=True)
        for name, rows in by_kernel.items():
            flat = rows["value"].to_numpy()
            if rows["imaginary"][0].is_valid:
                flat = flat + 1j * rows["imaginary"].to_numpy()
            values[name] = flat.reshape(len(nodes), *delay_shape(rows, repeats=len(nodes)))
        frequencies, weights = (
            smallest[c].to_numpy()[sorted(nodes)] for c in ("f_over_rs", "weight")
        )
        forms[form] = KernelSet(frequencies, weights, values)
    return forms
