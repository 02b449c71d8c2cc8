"""Kernels into the store, and out of it into a bank."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from megn_lib.kernels.bank import Request, SelfChannel, compute_request
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.study.kernel_tables import VALUE_COLUMNS, kernels_from_table, kernels_to_table
from megn_lib.study.parquet import details_of
from megn_lib.study.spec import JobSpec, from_plain
from megn_lib.study.task import Task


@dataclass(frozen=True)
class KernelsSpec(JobSpec):
    """A lone channel's kernels, at full memory so that they serve every M and every signal."""

    stage = "kernels"
    threaded = True

    requests: tuple[Request, ...]
    resolution: float

    @property
    def forms(self) -> list[str]:
        """What the table calls each request."""
        return [
            r.form if isinstance(r, SelfChannel) else f"{type(r).__name__.lower()}_{place}"
            for place, r in enumerate(self.requests)
        ]


@dataclass(frozen=True)
class CrossKernelsSpec(KernelsSpec):
    """What neighbours add."""

    stage = "cross_kernels"
    script = "kernels"


def kernel_table(spec: KernelsSpec, threads: int) -> pa.Table:
    sets = (compute_request(request, spec.resolution, threads) for request in spec.requests)
    return kernels_to_table(dict(zip(spec.forms, sets, strict=True)))


def load_kernels(task: Task[Any], places: Iterable[int]) -> dict[Request, KernelSet]:
    """The sets of those of the job's `kernels` inputs."""
    sets: dict[Request, KernelSet] = {}
    for place in places:
        table = task.read(task.job.inputs["kernels"][place], VALUE_COLUMNS)
        spec, by_form = (
            from_plain(KernelsSpec, details_of(table)["holds"]),
            kernels_from_table(table),
        )
        sets |= {r: by_form[form] for r, form in zip(spec.requests, spec.forms, strict=True)}
    return sets
