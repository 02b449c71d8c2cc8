"""The optimal SNR against blocklength, for several numbers of WDM channels."""

from collections.abc import Iterator

from megn_lib.plots.drawing import Drawing
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools.against import curves, draw, select

__all__ = ["draw", "plan", "select"]


def plan(study: Outline) -> Iterator[Drawing]:
    cut = study.point.papers_cut("channels", "blocklength", families=study.point.shapers[:1])
    caption = (
        "The optimal SNR of the channel under test against blocklength, to first order, with every "
        "channel carrying the same kind of signal."
    )
    options = {"by": ["channels"], "models": ["refined", "egn"], "log": ["x"], "at_optimum": True}
    yield curves("channels", caption, cut, "blocklength", ["snr_db"], **options)
