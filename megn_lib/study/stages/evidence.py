"""The results that bear on the paper's claims, and the verdicts that they can lead to."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

import pandas as pd

from megn_lib.study.drawing import Tables
from megn_lib.study.spec import JobSpec

ETA_COLUMNS = [
    *("symbol_rate_gbd", "spans", "blocklength", "mapping", "model", "eta"),
    *("spt1", "spt2", "xpt1", "xpt2", "xp"),
]


class Verdict(StrEnum):
    HOLDS = "holds"
    NEARLY = "nearly holds"
    """It misses a threshold narrowly, and the conclusion that the paper draws from it stands."""
    MISPRINTED = "misprinted"
    """It holds once a single label, word or sign is changed."""
    FAILS = "does not hold"
    NOT_COVERED = "not covered by this study"


def verdict(holds: object, *, nearly: object = False, once_corrected: object = False) -> Verdict:
    if holds:
        return Verdict.HOLDS
    return Verdict.MISPRINTED if once_corrected else Verdict.NEARLY if nearly else Verdict.FAILS


@dataclass(frozen=True)
class ClaimsSpec(JobSpec):
    stage = "claims"

    signal: str
    """The family of CCDMs with the paper's amplitudes. Empty if there is none."""
    setups: list[int]
    """Those on the paper's fibre."""


class NotCoveredError(Exception):
    """The study lacks a point that a claim is about."""


@dataclass(frozen=True)
class Evidence:
    """Rows for one channel on the paper's fibre, with its amplitudes and without a tracker."""

    tables: Mapping[str, pd.DataFrame]

    @classmethod
    def gather(cls, spec: ClaimsSpec, tables: Tables) -> Self:
        own = [
            name for name in ("covariances", "channel_functions", "experiment") if name in tables
        ]
        found = {name: tables.rows(name) for name in own}
        as_printed: dict[str, Any] = {"signal": [spec.signal], "setup": spec.setups}
        if spec.signal and spec.setups:
            found["memory"] = tables.rows("memory", memory=[50], **as_printed)
            as_printed["channels"] = [1]
            models = ["megn", "megn_approx", "egn"]
            found["eta"] = tables.rows("eta", ETA_COLUMNS, model=models, **as_printed)
            if "comparison" in tables:
                found["comparison"] = tables.rows("comparison", ase=[False], **as_printed)
        return cls(found)

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        if table not in self.tables:
            raise NotCoveredError
        rows = self.tables[table]
        for column, value in wanted.items():
            rows = rows[rows[column].isin(value if isinstance(value, list) else [value])]
        if rows.empty:
            raise NotCoveredError
        return rows

    def value(self, table: str, column: str, **wanted: object) -> float:
        return float(self.rows(table, **wanted)[column].iloc[0])

    def terms(self, spans: int) -> pd.Series:
        point = {"symbol_rate_gbd": 32, "spans": spans, "blocklength": 100, "mapping": 4}
        return self.rows("eta", model="megn", **point).iloc[0]

    def errors(self, model: str, **wanted: object) -> pd.DataFrame:
        """Against the simulation at the lowest launch power."""
        rows = self.rows("comparison", model=model, **wanted)
        lowest = rows.loc[rows["launch_power_dbm"].idxmin()]
        rows = rows[rows["power"] == lowest["power"]]
        points = ["symbol_rate_gbd", "spans", "blocklength", "mapping"]
        return rows.sort_values("launch_power_dbm").drop_duplicates(points)
