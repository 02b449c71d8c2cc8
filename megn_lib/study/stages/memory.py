"""How Corollary 1 converges with its memory M, for a lone channel on each link."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from megn_lib.arrays import AnyArray, IntArray
from megn_lib.kinds import MatchedRecipe
from megn_lib.model.paper import eta_by_memory
from megn_lib.study.points import Points, side_by_side
from megn_lib.study.stages.covariances import SummarySource, load_summary
from megn_lib.study.stages.kernels import paper_kernels
from megn_lib.study.task import Task

MEMORIES_PER_DECADE = 20
PAIRS_AT_A_TIME = 2000


@dataclass(frozen=True)
class MemoryCase:
    setting: int
    """The first that has this link."""
    kernels: str
    scale: float
    """What turns the kernels of that input into the link's own."""


@dataclass(frozen=True)
class MemorySpec:
    points: Points
    cases: list[MemoryCase]
    signals: tuple[SummarySource, ...]
    memory: int
    tolerances: list[float]


def memory_tables(task: Task[MemorySpec]) -> Iterator[tuple[pa.Table, pa.Table]]:
    """In pieces: η against M, and the least M that keeps η within each tolerance of its limit."""
    spec = task.spec
    kernels = {path: paper_kernels(task, path).integrated() for path in task.job.inputs["kernels"]}
    memories = {path: _memories(k.max_delay, spec.memory) for path, k in kernels.items()}
    curves, needed = [], []
    for signal, source in enumerate(spec.signals):
        # A matched shaper's moments follow the point, so it has no rows.
        rows = slice(0 if isinstance(source, MatchedRecipe) else None)
        covariances = load_summary(source, window=0, task=task).covariances
        etas = {path: eta_by_memory(k, covariances) for path, k in kernels.items()}
        for case in spec.cases:
            eta, shown = case.scale * etas[case.kernels], memories[case.kernels]
            error = eta / eta[-1] - 1 if eta[-1] else 0 * eta
            least = [np.flatnonzero(np.abs(error) > t).max(initial=-1) + 1 for t in spec.tolerances]
            curve = np.broadcast_arrays(case.setting, signal, shown, eta[shown], error[shown])
            need = np.broadcast_arrays(case.setting, signal, spec.tolerances, least)
            curves.append(tuple(column[rows] for column in curve))
            needed.append(tuple(column[rows] for column in need))
        if len(curves) >= PAIRS_AT_A_TIME or signal == len(spec.signals) - 1:
            yield (
                _labelled(spec.points, curves, "memory", "eta", "error"),
                _labelled(spec.points, needed, "tolerance", "memory"),
            )
            curves, needed = [], []


def _memories(last: int, chosen: int) -> IntArray:
    steps = 10 ** np.arange(0, np.log10(last), 1 / MEMORIES_PER_DECADE)
    return np.unique([0, *np.rint(steps).astype(int), min(chosen, last), last])


def _labelled(points: Points, pieces: list[tuple[AnyArray, ...]], *names: str) -> pa.Table:
    setting, signal, *values = map(np.concatenate, zip(*pieces, strict=True))
    columns = dict(zip(names, values, strict=True)) | {"channels": np.ones_like(setting)}
    return side_by_side(points.brief_labels(setting, signal), pa.table(columns))
