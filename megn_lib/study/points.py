"""The labels of a study's points, and how they join a stored table.

Stored tables know their rows by position alone, so that studies with other names and other sweeps
can share them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from megn_lib.arrays import IntArray
from megn_lib.study.columns import CONDITION_COLUMNS, LABEL_COLUMNS, PARAMETERS, Labels
from megn_lib.study.parquet import table_of

ALWAYS_SHOWN = ("symbol_rate_gbd", "spans", "channels", "signal", "kind", "blocklength", "mapping")
"""The long tables have these labels and the swept ones, rather than all."""


def label_table(rows: Sequence[Labels]) -> pa.Table:
    types = {column: _type_of(rows, column) for column in rows[0]}
    texts = [column for column, kind in types.items() if kind is str]
    worded = [row | {c: str(row[c]) for c in texts if row[c] is not None} for row in rows]
    return table_of(worded, types)


def _type_of(rows: Sequence[Labels], column: str) -> type:
    """That of a column which not every study has follows from its values."""
    if column in LABEL_COLUMNS:
        return str if column not in PARAMETERS else int if PARAMETERS[column].whole else float
    found = {type(row[column]) for row in rows if row[column] is not None}
    return int if found == {int} else float if found <= {int, float} else str


def side_by_side(*tables: pa.Table) -> pa.Table:
    """A later table's column replaces an earlier one's of the same name."""
    return pa.table({name: table[name] for table in tables for name in table.column_names})


@dataclass(frozen=True)
class Points:
    """A sweep's labels as plain data."""

    setups: list[Labels]
    conditions: list[Labels]
    settings: list[tuple[int, int]]
    """Each one's setup and condition."""
    signals: list[Labels]
    swept_signals: int
    """The first so many are swept. The rest are the baseline, or are carried by neighbours."""
    swept: list[str]

    @cached_property
    def _tables(self) -> tuple[IntArray, list[pa.Table]]:
        rows = self.setups, self.conditions, self.signals
        return np.array(self.settings), list(map(label_table, rows))

    def labels(self, setting: IntArray, signal: IntArray) -> pa.Table:
        """The ids and all the labels of these pairs. A signal that is not swept has no `point`."""
        settings, tables = self._tables
        setup, condition = settings[setting].T
        point = pa.array(setting * self.swept_signals + signal, mask=signal >= self.swept_signals)
        ids = pa.table({"point": point, "setting": setting, "setup": setup})
        return side_by_side(ids, *map(pa.Table.take, tables, (setup, condition, signal)))

    def brief_labels(self, setting: IntArray, signal: IntArray) -> pa.Table:
        """For results that hold for every receiver and power."""
        shown = ("point", "setup", *ALWAYS_SHOWN, *self.swept)
        columns = dict.fromkeys(column for column in shown if column not in CONDITION_COLUMNS)
        # Such results have runs of many rows with the same labels, which are looked up once.
        is_new = np.diff(setting * len(self.signals) + signal, prepend=-1) != 0
        labels = self.labels(setting[is_new], signal[is_new]).select(list(columns))
        return labels.take(np.cumsum(is_new) - 1)
