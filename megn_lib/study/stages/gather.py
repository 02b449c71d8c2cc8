"""The study's own tables of model results: the stored ones, with the sweep's labels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from megn_lib.arrays import IntArray
from megn_lib.study.columns import EFFECTIVE_ONLY, Labels
from megn_lib.study.parquet import details_of, table_of
from megn_lib.study.points import Points, label_table, side_by_side
from megn_lib.study.stages.covariances import SIGNAL_FACTS
from megn_lib.study.task import Task

ROWS_AT_A_TIME = 100_000
"""Even, since a channel has two rows."""
IS_POINT = pc.field("is_point")


@dataclass(frozen=True)
class Tile:
    """The settings and signals of one `models` job, in its order, by their places in the sweep."""

    settings: list[int]
    signals: list[int]
    baseline: int


@dataclass(frozen=True)
class TablesSpec:
    points: Points
    tiles: list[Tile]


def eta_table(task: Task[TablesSpec], of_baseline: bool = False) -> Iterator[pa.Table]:
    """A row per point and model, or for the baseline per setting and model."""
    for rows, *places in _stored(task, "eta", IS_POINT, of_baseline):
        labels = task.spec.points.labels(*places)
        yield side_by_side(labels, rows.drop_columns(["is_point", "under_test"]))


def channels_table(task: Task[TablesSpec]) -> Iterator[pa.Table]:
    """A row per point and channel by the refined model, with the effective model beside it."""
    for rows, *places in _stored(task, "eta", ~IS_POINT):
        table = side_by_side(task.spec.points.labels(*places), rows.drop_columns("is_point"))
        refined, effective = (
            table.filter(pc.field("model") == m) for m in ("refined", "effective")
        )
        beside = {f"effective_{c}": effective[c] for c in ("eta", "snr_db", "snr_01nm_db")}
        yield side_by_side(refined, effective.select(EFFECTIVE_ONLY), pa.table(beside))


def psd_table(task: Task[TablesSpec]) -> Iterator[pa.Table]:
    """Once for each setup and signal, at its first `point` without back-propagation, if any."""
    points = task.spec.points
    setups, conditions = np.transpose(points.settings)
    is_compensated = np.array([bool(labels["backprop_steps"]) for labels in points.conditions])
    ranked = np.argsort(is_compensated[conditions], kind="stable")
    firsts = ranked[np.unique(setups[ranked], return_index=True)[1]]
    for rows, setting, signal in _stored(task, "psd", pc.scalar(True)):
        table = side_by_side(points.brief_labels(setting, signal), rows)
        yield table.filter(np.isin(setting, firsts))


def signals_table(task: Task[TablesSpec]) -> pa.Table:
    """What each signal was computed from, those of neighbours and the baseline included."""
    facts: dict[int, Labels] = {}
    for tile, path in zip(task.spec.tiles, task.job.inputs["eta"], strict=True):
        of_tile = details_of(task.read(path, columns=["signal"]))["signals"]
        facts |= dict(zip(tile.signals, of_tile, strict=True))
    points = task.spec.points
    places = range(len(points.signals))
    return side_by_side(
        label_table(points.signals),
        pa.table({"is_swept": [place < points.swept_signals for place in places]}),
        table_of([facts[place] for place in places], SIGNAL_FACTS),
    )


def _stored(
    task: Task[TablesSpec], part: str, wanted: pc.Expression, of_baseline: bool = False
) -> Iterator[tuple[pa.Table, IntArray, IntArray]]:
    """The stored rows in pieces, with each row's setting and signal in the sweep."""
    for tile, path in zip(task.spec.tiles, task.job.inputs[part], strict=True):
        signals = [tile.baseline] if of_baseline else range(task.spec.points.swept_signals)
        if not (own := [place for place, signal in enumerate(tile.signals) if signal in signals]):
            continue
        table = task.read(path, filters=pc.field("signal").isin(own) & wanted)
        for start in range(0, len(table), ROWS_AT_A_TIME):
            rows = table.slice(start, ROWS_AT_A_TIME)
            places = np.take(tile.settings, rows["setting"]), np.take(tile.signals, rows["signal"])
            yield rows.drop_columns(["setting", "signal"]), *places
