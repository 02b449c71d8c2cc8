"""η against the number of spans, as the paper shows it."""

from collections.abc import Iterator

from megn_lib.plots.tools.link_sweep import along, draw, select
from megn_lib.study.drawing import Drawing, Study

__all__ = ["draw", "plan", "select"]
RANK = 110


def plan(study: Study) -> Iterator[Drawing]:
    yield along(study, "spans", "spans")
