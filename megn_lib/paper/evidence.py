"""The results that bear on the paper's claims, and the verdicts that they can lead to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, Self

import pandas as pd

from megn_lib.arrays import RealArray
from megn_lib.link.link import Link
from megn_lib.link.span import Span
from megn_lib.plots.drawing import Drawing, Tables
from megn_lib.plots.outline import Outline, agrees
from megn_lib.signals.source import PAPER_PMF

NO_PART_IN_THE_NLI = ("extra_loss_db", "noise_figure_db")
ETA_COLUMNS = [
    *("symbol_rate_gbd", "spans", "blocklength", "mapping", "model", "eta", "optimal_snr_db"),
    *("spt1", "spt2", "xpt1", "xpt2", "xp"),
]
PAPERS_MODELS = ["megn", "megn_approx", "egn"]
Scope = dict[str, dict[str, Any]]
"""The tables that bear on the claims, each with the values that its rows must have."""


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


def scope_of(study: Outline, drawings: Sequence[Drawing]) -> Scope:
    """The claims are about the paper's fibre and amplitudes, so other results are no evidence."""
    setups = [index for index, link in enumerate(study.links) if _is_on_the_papers_fibre(link)]
    as_printed = {"kind": "ccdm", "pmf": ", ".join(map(str, PAPER_PMF))}
    others = {signal["signal"] for signal in study.signals if not agrees(signal, as_printed)}
    shapers = [signal["signal"] for signal in study.signals if signal["signal"] not in others][:1]
    scope: Scope = {"experiment": {}}
    if shapers and setups:
        own: dict[str, Any] = {"signal": shapers, "setup": setups}
        plain = own | {"channels": [1], "subcarriers": [None, 1]}
        scope["memory"] = own | {"memory": [50]}
        scope["eta"] = plain | {"model": PAPERS_MODELS, "backprop_steps": [None, 0]}
        scope["comparison"] = plain | {"ase": [False]}
    cuts = {drawing.name: drawing.cut for drawing in drawings}
    if (cut := cuts.get("covariances")) and cut.signals[0]["signal"] in shapers:
        scope["covariances"] = {}
    papers_link = {"symbol_rate_gbd": Link.symbol_rate_gbd, "spans": len(Link.spans)}
    cut = cuts.get("channel_functions")
    if cut and cut.setups[0] in setups and agrees(cut.held, papers_link):
        scope["channel_functions"] = {}
    return scope


def _is_on_the_papers_fibre(link: Link) -> bool:
    papers = Span()
    unrelated = {name: getattr(papers, name) for name in NO_PART_IN_THE_NLI}
    spans = {replace(span, **unrelated) for span in set(link.spans)}
    own = spans, link.roll_off, link.wavelength_nm, link.end_roadm
    return own == ({papers}, Link.roll_off, Link.wavelength_nm, None)


class NotCoveredError(Exception):
    """The study lacks a point that a claim is about."""


@dataclass(frozen=True)
class Evidence:
    """Rows for one carrier on the paper's fibre, with its amplitudes and without a tracker."""

    tables: Mapping[str, pd.DataFrame]

    @classmethod
    def gather(cls, scope: Scope, tables: Tables) -> Self:
        columns = {name: ETA_COLUMNS if name == "eta" else () for name in scope if name in tables}
        return cls({name: tables.rows(name, columns[name], **scope[name]) for name in columns})

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        if table not in self.tables:
            raise NotCoveredError
        rows = self.tables[table]
        for column, value in wanted.items():
            rows = rows[rows[column].isin(value if isinstance(value, list) else [value])]
        if rows.empty:
            raise NotCoveredError
        return rows

    def values(self, table: str, column: str, **wanted: object) -> RealArray:
        return self.rows(table, **wanted)[column].to_numpy()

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
