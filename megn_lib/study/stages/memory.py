"""How Corollary 1 converges with its memory M."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from megn_lib.covariances.statistics import Covariances
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.model.paper import eta_by_memory
from megn_lib.study.plan import Spec
from megn_lib.study.points import table_of

MEMORIES_PER_DECADE = 20


def memory_tables(
    spec: Spec, kernels: Iterable[KernelSet], covariances: list[Covariances]
) -> tuple[pa.Table, pa.Table]:
    """η against M, and the least M from which η stays within each tolerance of its limit."""
    curves, needed = [], []
    for link, kernel_set in zip(spec["links"], kernels, strict=True):
        last, integrated = kernel_set.max_delay, kernel_set.integrated()
        steps = 10 ** np.arange(0, np.log10(last), 1 / MEMORIES_PER_DECADE)
        memories = np.unique([0, *np.rint(steps).astype(int), min(spec["memory"], last), last])
        for signal in spec["signals"]:
            point = link | {"channels": 1} | signal["labels"]
            eta = eta_by_memory(integrated, covariances[signal["signal"]])
            error = eta / eta[-1] - 1 if eta[-1] else 0 * eta
            curves += [point | {"memory": m, "eta": eta[m], "error": error[m]} for m in memories]
            for tolerance in spec["tolerances"]:
                memory = np.flatnonzero(np.abs(error) > tolerance).max(initial=-1) + 1
                needed.append(point | {"tolerance": tolerance, "memory": memory})
    return table_of(curves), table_of(needed)
