"""Kernels into the store, and out of it into a bank."""

import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from megn_lib.arrays import AnyArray
from megn_lib.kernels.bank import Request, SelfChannel, compute_request
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.study.digests import digest_of_record
from megn_lib.study.parquet import delay_columns, details_of
from megn_lib.study.task import Task

KERNEL_UNITS = {"value": "1/W² (1/W for rotation_*)", "imaginary": "1/W"}
FINE_BITS, COARSE_BITS, NEAR_DELAYS = 22, 15, 128
LAYOUT_KEY = b"megn.kernels"
"""The metadata repeats what the other columns say, since they take far longer to read."""


@dataclass(frozen=True)
class KernelsSpec:
    """Kernels are stored at full memory, so that they serve every M and every signal."""

    requests: tuple[Request, ...]
    resolution: float


def kernel_table(spec: KernelsSpec, threads: int) -> pa.Table:
    """Its `form` is `paper` or `refined` for a lone channel, and else the request's place."""
    pieces, layout = [], {}
    for place, request in enumerate(spec.requests):
        kernels = compute_request(request, spec.resolution, threads)
        numbered = f"{type(request).__name__.lower()}_{place}"
        form = request.form if isinstance(request, SelfChannel) else numbered
        pieces += [_rows(form, name, kernels) for name in kernels.values]
        layout[form] = {
            "frequencies": kernels.frequencies.tolist(),
            "weights": kernels.weights.tolist(),
            "kernels": {name: (v.shape, np.iscomplexobj(v)) for name, v in kernels.values.items()},
        }
    return pa.concat_tables(pieces).replace_schema_metadata({LAYOUT_KEY: json.dumps(layout)})


def _rows(form: str, name: str, kernels: KernelSet) -> pa.Table:
    values = _rounded(kernels.values[name], kernels)
    empty = pa.nulls(values.size, pa.float64())
    columns = {
        "form": pa.repeat(form, values.size),
        "kernel": pa.repeat(name, values.size),
        "f_over_rs": np.repeat(kernels.frequencies, values[0].size),
        "weight": np.repeat(kernels.weights, values[0].size),
        **delay_columns(values.shape[1:], repeats=len(values)),
        "value": values.real.ravel(),
        "imaginary": values.imag.ravel() if np.iscomplexobj(values) else empty,
    }
    return pa.table(columns)


def _rounded(values: AnyArray, kernels: KernelSet) -> AnyArray:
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


def read_kernels(task: Task[Any], path: str) -> dict[str, KernelSet]:
    """The sets of one of the job's inputs, by the digests of their requests, and in their order."""
    table = task.read(path, ("value", "imaginary"))
    real, imaginary = (column.to_numpy() for column in table.columns)
    sets, stop = [], 0
    for layout in json.loads(table.schema.metadata[LAYOUT_KEY]).values():
        values = {}
        for name, (shape, is_complex) in layout["kernels"].items():
            rows = slice(stop, stop := stop + math.prod(shape))
            flat = real[rows] + 1j * imaginary[rows] if is_complex else real[rows]
            values[name] = flat.reshape(shape)
        sets.append(KernelSet(np.array(layout["frequencies"]), np.array(layout["weights"]), values))
    return dict(zip(details_of(table)["holds"], sets, strict=True))


def paper_kernels(task: Task[Any], path: str) -> KernelSet:
    """They come first in a lone channel's table."""
    return next(iter(read_kernels(task, path).values()))


def stored_kernels(task: Task[Any], paths: Iterable[str]) -> Callable[[Request], KernelSet | None]:
    """What looks a set up in those of the job's inputs."""
    sets = {key: kernels for path in paths for key, kernels in read_kernels(task, path).items()}
    return lambda request: sets.get(digest_of_record(request))
