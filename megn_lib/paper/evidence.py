"""The results that bear on the paper's claims, and the verdicts that they can lead to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, Self

import pandas as pd

from megn_lib.link.link import Link
from megn_lib.link.span import Span
from megn_lib.plots.drawing import Drawing, Tables
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools.operating_point import agrees
from megn_lib.signals.source import PAPER_PMF

NO_PART_IN_THE_NLI = ("extra_loss_db", "noise_figure_db")
ETA_COLUMNS = [
    *("symbol_rate_gbd", "spans", "blocklength", "mapping", "model", "eta", "optimal_snr_db"),
    *("spt1", "spt2", "xpt1", "xpt2", "xp", "backprop_steps"),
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
class Scope:
    """The part of a study that the claims are about."""

    signal: str
    """The family of CCDMs with the paper's amplitudes. Empty if there is none."""
    setups: list[int]
    """Those on the paper's fibre."""
    tables: list[str]
    """Those to read, as far as the study has them."""


def scope_of(study: Outline, drawings: Sequence[Drawing]) -> Scope:
    """The claims are about the paper's fibre and amplitudes, so other results are no evidence."""
    on_its_fibre = [i for i, link in enumerate(study.links) if _is_on_the_papers_fibre(link)]
    as_printed = {"kind": "ccdm", "pmf": ", ".join(map(str, PAPER_PMF))}
    shaper = next((str(s["signal"]) for s in study.signals if agrees(s, as_printed)), "")
    tables = ["eta", "comparison", "memory", "experiment"]
    cuts = {drawing.name: drawing.cut for drawing in drawings}
    if (cut := cuts.get("covariances")) and cut.signals[0]["signal"] == shaper:
        tables.append("covariances")
    if (cut := cuts.get("channel_functions")) and cut.setups[0] in on_its_fibre:
        place = cut.held["symbol_rate_gbd"], cut.held["spans"]
        tables += ["channel_functions"] * (place == (Link.symbol_rate_gbd, len(Link.spans)))
    return Scope(shaper, on_its_fibre, tables)


def _is_on_the_papers_fibre(link: Link) -> bool:
    papers = Span()
    unrelated = {name: getattr(papers, name) for name in NO_PART_IN_THE_NLI}
    own = link.roll_off, link.wavelength_nm, link.end_roadm
    return own == (Link.roll_off, Link.wavelength_nm, None) and all(
        replace(span, **unrelated) == papers for span in set(link.spans)
    )


class NotCoveredError(Exception):
    """The study lacks a point that a claim is about."""


@dataclass(frozen=True)
class Evidence:
    """Rows for one carrier on the paper's fibre, with its amplitudes and without a tracker."""

    tables: Mapping[str, pd.DataFrame]

    @classmethod
    def gather(cls, scope: Scope, tables: Tables) -> Self:
        own = [
            name for name in ("covariances", "channel_functions", "experiment") if name in tables
        ]
        found = {name: tables.rows(name) for name in own}
        as_printed: dict[str, Any] = {"signal": [scope.signal], "setup": scope.setups}
        if scope.signal and scope.setups:
            if "memory" in tables:
                found["memory"] = tables.rows("memory", memory=[50], **as_printed)
            as_printed |= {"channels": [1], "subcarriers": [None, 1]}
            models = ["megn", "megn_approx", "egn"]
            eta = tables.rows("eta", ETA_COLUMNS, model=models, **as_printed)
            found["eta"] = eta[~(eta["backprop_steps"] > 0)]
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
