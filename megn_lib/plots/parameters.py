"""η and the SNR against each swept parameter."""

from collections.abc import Iterator
from contextlib import suppress

from megn_lib.plots.tools.against import draw, select
from megn_lib.plots.tools.series import MOST_SERIES, held_sentence
from megn_lib.study.columns import SIGNAL_COLUMNS
from megn_lib.study.drawing import CannotDrawError, Cut, Drawing, Study, require
from megn_lib.study.wording import noun

__all__ = ["draw", "plan", "select"]
RANK = 30
MODELS = ["effective", "refined", "egn"]


def plan(study: Study) -> Iterator[Drawing]:
    swept = [column for column in study.sweep.swept if column != "signal"]
    require(swept, "no parameter is swept")
    for column in sorted(swept, key=lambda column: column != "launch_power_dbm"):
        cut, by = _cut(study, column, swept)
        caption = (
            f"The SNR and η against the {noun(column)}. `effective` holds all the NLI at the "
            "launch power; `refined` and EGN are of first order. "
        )
        if "simulated" in study.tables:
            caption += (
                "Simulated points have bars of one standard error. Those with ASE check "
                "`effective`. Those at a low power check `refined`, and their SNR follows from "
                "their η. An η that the ASE hides is left out. "
            )
        options = {
            "x": column,
            "along": column,
            "y": ["snr_db", "eta"],
            "by": by,
            "models": MODELS,
            "log": None,
        }
        caption += held_sentence(cut)
        yield Drawing(f"against_{column}", caption, ("eta", "simulated"), cut, options)


def _cut(study: Study, column: str, swept: list[str]) -> tuple[Cut, list[str]]:
    """Where others always change with the column, each of their values is a series of its own."""
    others = [
        c for c in swept if c != column and (c in SIGNAL_COLUMNS) == (column in SIGNAL_COLUMNS)
    ]
    for by in ([], *([other] for other in others)):
        with suppress(CannotDrawError):
            return study.point.cut(column, *by, varying=[column], most_families=MOST_SERIES), by
    return study.point.cut(column, *others, varying=(), most_families=MOST_SERIES), others
