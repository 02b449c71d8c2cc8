"""A design, or a sequence selection, at one point of the sweep: each job gives one row."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from megn_lib.kinds import AnyRecipe
from megn_lib.study.columns import SIGNAL_COLUMNS
from megn_lib.study.points import Points, side_by_side
from megn_lib.study.task import Task
from megn_lib.system import System


@dataclass(frozen=True)
class RowSpec:
    system: System[AnyRecipe]
    options: dict[str, Any]
    """The keywords of the library's call."""


@dataclass(frozen=True)
class RowsSpec:
    points: Points
    places: list[tuple[int, int]]
    """The setting and the signal of each row."""


def system_of(task: Task[RowSpec]) -> System:
    return task.spec.system.map_signals(lambda recipe: recipe.with_files(task.user_file).build())


def labelled_rows(task: Task[RowsSpec]) -> pa.Table:
    rows = pa.concat_tables(table.replace_schema_metadata() for table in task.tables("rows"))
    labels = task.spec.points.labels(*np.transpose(task.spec.places))
    if task.job.stage == "design":  # it chooses the signal
        labels = labels.drop_columns(["point", *SIGNAL_COLUMNS])
    return side_by_side(labels, rows)
