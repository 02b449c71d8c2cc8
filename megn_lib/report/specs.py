"""The jobs that turn a study's tables into what it shows."""

from dataclasses import dataclass
from typing import Any

from megn_lib.paper.evidence import Scope
from megn_lib.plots.drawing import Drawing
from megn_lib.report.sheet import Sheet
from megn_lib.study.spec import JobSpec


@dataclass(frozen=True)
class BestSpec(JobSpec):
    stage = "best"

    swept: list[str]
    signal_columns: list[str]


@dataclass(frozen=True)
class FigureSpec(JobSpec):
    stage = "figure"

    module: str
    drawings: list[Drawing]
    style: dict[str, Any]


@dataclass(frozen=True)
class ReportSpec(JobSpec):
    stage = "report"

    sheet: Sheet
    claims: Scope
