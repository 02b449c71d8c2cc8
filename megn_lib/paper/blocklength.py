"""η and the optimal SNR against blocklength, for each shaper and mapping."""

from collections.abc import Iterator

from megn_lib.paper.first_order import curves, select
from megn_lib.plots.drawing import Drawing
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools.against import draw

__all__ = ["draw", "plan", "select"]
MOST_SHAPERS = 4


def plan(study: Outline) -> Iterator[Drawing]:
    iid = [signal["signal"] for signal in study.signals if signal["kind"] == "iid"]
    families = [*study.point.shapers[:MOST_SHAPERS], *iid[:1]]
    cut = study.point.papers_cut(
        "blocklength", "mapping", varying=["blocklength"], families=families
    )
    caption = (
        "The NLI coefficient η and the SNR at the optimal launch power against blocklength, to "
        "first order. Simulated points have bars of one standard error; their SNR follows from "
        "their η. The points of i.i.d. symbols stand at the right edge."
    )
    titles = {"eta": "NLI coefficient", "snr_db": "SNR at the optimal launch power"}
    yield curves("blocklength", caption, cut, "blocklength", list(titles), log=["x"], titles=titles)
