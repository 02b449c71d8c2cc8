"""The jobs that turn a study's tables into what it shows."""

from dataclasses import dataclass
from typing import Any

from megn_lib.paper.evidence import Scope
from megn_lib.plots.drawing import Drawing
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

    config: dict[str, Any]
    swept: list[str]
    signal_columns: list[str]
    fit: str | None
    """In words, if the study's system was fitted to measurements."""
    setting: int
    """The operating point's, whose link the report opens with."""
    parameters: list[tuple[str, str]]
    figures: list[tuple[str, str, str]]
    """The name, any number in the paper, and the caption."""
    is_paper: bool
    """Whether the study asks for the paper's figures and nothing else."""
    shows_claims: bool
    undrawn: list[str]
    notes: list[str]
    claims: Scope
