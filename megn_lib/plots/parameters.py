"""η and the SNR against each swept parameter."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from megn_lib.plots.drawing import CannotDrawError, Cut, Drawing, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools.against import curves, draw, select
from megn_lib.plots.tools.series import MOST_SERIES
from megn_lib.plots.tools.wording import noun
from megn_lib.study.columns import SIGNAL_COLUMNS, Labels

__all__ = ["cuts", "draw", "plan", "select"]


def plan(study: Outline) -> Iterator[Drawing]:
    require(set(study.swept) - {"signal"}, "no parameter is swept")
    for column, cut, by in cuts(study):
        caption = f"The answer against the {noun(column)}."
        if "simulated" in study.tables:
            caption += (
                " Each simulated point stands with the curve that it checks, with a bar of one "
                "standard error. One at a low power checks the first-order η. To any other "
                "without ASE, the model's signal–ASE mixing is added."
            )
        # Against the power, η is a small difference of two noises, and the SNR says it all.
        results = ["snr_db", *["eta"] * (column != "launch_power_dbm")]
        options = {"by": by, "models": ["effective", "refined"], "one_model_each": True}
        yield curves(f"against_{column}", caption, cut, column, results, **options)


def cuts(study: Outline) -> Iterator[tuple[str, Cut, list[str]]]:
    """Each swept column, where it varies, and the columns that always change with it."""
    swept = [column for column in study.swept if column != "signal"]
    prefer = _where_simulated(study, swept)
    for column in sorted(swept, key=lambda column: column != "launch_power_dbm"):
        yield column, *_cut(study, column, swept, prefer)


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
