"""η and the SNR against each swept parameter."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from megn_lib.plots.drawing import CannotDrawError, Cut, Drawing, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools.against import draw, select
from megn_lib.plots.tools.series import MOST_SERIES, held_sentence
from megn_lib.plots.tools.wording import noun
from megn_lib.study.columns import SIGNAL_COLUMNS, Labels

__all__ = ["draw", "plan", "select"]
MODELS = ["effective", "refined", "egn"]


def plan(study: Outline) -> Iterator[Drawing]:
    swept = [column for column in study.swept if column != "signal"]
    require(swept, "no parameter is swept")
    prefer = _where_simulated(study, swept)
    for column in sorted(swept, key=lambda column: column != "launch_power_dbm"):
        cut, by = _cut(study, column, swept, prefer)
        caption = (
            f"The SNR and η against the {noun(column)}. `effective` holds all the NLI at the "
            "launch power; `refined` and EGN are of first order. "
        )
        if "simulated" in study.tables:
            caption += (
                "Simulated points have bars of one standard error. Those with ASE check "
                "`effective`. Those at a low power check `refined`, and their SNR follows from "
                "their η. Those at the optimum without ASE belong between the two. An η that the "
                "ASE hides is left out. "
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


def _where_simulated(study: Outline, swept: list[str]) -> Labels:
    """Simulated values, for the columns in which the operating point's own was not simulated."""
    home = study.point.cut()
    prefer: Labels = {}
    for column in set(swept) - {"launch_power_dbm"}:
        values = list(dict.fromkeys(run[column] for run in study.runs if run[column] is not None))
        if values and not set(values) & set(study.point.values(home, column)):
            prefer[column] = values[(len(values) - 1) // 2]
    return prefer


def _cut(study: Outline, column: str, swept: list[str], prefer: Labels) -> tuple[Cut, list[str]]:
    """Where others always change with the column, each of their values is a series of its own."""
    cut = partial(study.point.cut, column, most_families=MOST_SERIES, prefer=prefer)
    is_signal = column in SIGNAL_COLUMNS
    others = [c for c in swept if c != column and (c in SIGNAL_COLUMNS) == is_signal]
    for by in ([], *([other] for other in others)):
        with suppress(CannotDrawError):
            return cut(*by, varying=[column]), by
    return cut(*others, varying=()), others
