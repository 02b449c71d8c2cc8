"""η against the symbol rate, as the paper shows it."""

from collections.abc import Iterator

from megn_lib.plots.tools.link_sweep import along, draw, select
from megn_lib.study.drawing import Drawing, Study

__all__ = ["draw", "plan", "select"]
RANK = 120


def plan(study: Study) -> Iterator[Drawing]:
    yield along(study, "symbol_rate", "symbol_rate_gbd")
