"""Kernels into the store, and out of it into a bank."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from megn_lib.kernels.bank import Request, SelfChannel, compute_request
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.study.digests import digest_of
from megn_lib.study.kernel_tables import VALUE_COLUMNS, kernels_from_table, kernels_to_table
from megn_lib.study.parquet import details_of
from megn_lib.study.spec import JobSpec, described
from megn_lib.study.task import Task


@dataclass(frozen=True)
class KernelsSpec(JobSpec):
    """A lone channel's kernels, at full memory so that they serve every M and every signal."""

    stage = "kernels"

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


def request_digest(request: Request) -> str:
    return digest_of(described(request)[0])


def stored_kernels(task: Task[Any], places: Iterable[int]) -> Callable[[Request], KernelSet | None]:
    """What looks a set up in those of the job's `kernels` inputs."""
    sets: dict[str, KernelSet] = {}
    for place in places:
        table = task.read(task.job.inputs["kernels"][place], VALUE_COLUMNS)
        sets |= zip(details_of(table)["holds"], kernels_from_table(table).values(), strict=True)
    return lambda request: sets.get(request_digest(request))
