"""What short blocks gain over i.i.d. symbols, with and without carrier phase recovery."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from megn_lib.plots.drawing import Drawing, Tables
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import series, style
from megn_lib.plots.tools.wording import describe, is_unset
from megn_lib.study.columns import LABEL_COLUMNS, SIGNAL_COLUMNS

POWER = "launch_power_dbm"
AT_BEST_POWER = ", each signal at its best launch power"
MOST_SHAPERS = 3
RECEIVER = ["phase_window", "linewidth_khz", "pilot_spacing"]
LINES = ("-", "-.", ":")
"""For the receivers with phase recovery, of which no more are shown."""
UNTRACKED: style.Look = {"linestyle": "--", "markerfacecolor": "white"}
GAINS = {
    "snr_db": ("snr_gain_db", "SNR gain (dB)", "Gain in SNR over i.i.d. symbols"),
    "gmi_bits": ("gain_bits", "Rate gain (bit/2-D symbol)", "Gain in rate, after the rate loss"),
}


def plan(study: Outline) -> Iterator[Drawing]:
    point, baseline = study.point, study.baseline
    shapers = point.shapers[:MOST_SHAPERS]
    # Above its optimum, a signal would seem to gain more than it can.
    free = ["blocklength", *RECEIVER, *[POWER] * (POWER not in point.chosen)]
    cut = point.cut(*free, varying=["blocklength"], families=shapers)
    receivers = {i: tuple(study.settings[i][key] for key in RECEIVER) for i in cut.settings}
    tracked = list(dict.fromkeys(filter(any, receivers.values())))
    if len(tracked) > len(LINES):
        tracked = [tracked[0], tracked[len(tracked) // 2], tracked[-1]]
    kept = [i for i, receiver in receivers.items() if receiver in tracked or not any(receiver)]
    caption = (
        "The gain of shaping in blocks over i.i.d. symbols with the amplitude probabilities "
        f"{baseline['pmf']}, behind the same receiver{AT_BEST_POWER * (POWER in free)}, "
        "by the model `effective`. The achievable rate counts the shaper's rate loss, and a large "
        "loss lies below the panel. A shaper of other probabilities gains or loses by those too. "
        + (
            "Carrier phase recovery removes much of the noise that short blocks avoid. "
            if tracked
            else "No point here has carrier phase recovery, so a real receiver gains less: give "
            "the `receiver` a `linewidth_khz` and a `pilot_spacing`. "
        )
        + series.held_sentence(cut)
    )
    yield Drawing("shaping_gain", caption, ("eta", "baseline"), replace(cut, settings=kept))


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    table = tables.at("eta", drawing.cut, model=["effective"])
    iid = tables.rows("baseline", setting=drawing.cut.settings, model=["effective"])
    table, iid = (
        rows.sort_values("snr_db").drop_duplicates([*SIGNAL_COLUMNS, *RECEIVER], keep="last")
        for rows in (table, iid)
    )
    both = table.merge(iid[[*RECEIVER, *GAINS]], on=RECEIVER, suffixes=("", "_iid"))
    gains = {gain: both[column] - both[f"{column}_iid"] for column, (gain, *_) in GAINS.items()}
    return both[[*LABEL_COLUMNS, "power_is_optimal", *GAINS]].assign(**gains)


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, (panels,) = style.panels(1, 2, wide=True, height=0.88)
    named = dict(series.by_series(table, drawing.cut))
    entries: dict[str, style.Look] = {name: style.look(i) for i, name in enumerate(named)}
    tracked = table[RECEIVER].dropna(how="all").drop_duplicates().sort_values(RECEIVER[::-1])
    lines = dict(zip(map(_receiver, tracked.to_dict("records")), LINES, strict=False))
    for name, rows in named.items():
        for _, curve in rows.sort_values("blocklength").groupby(RECEIVER, dropna=False):
            which = _receiver(curve.iloc[0].to_dict())
            line = {"linestyle": lines[which]} if which in lines else UNTRACKED if lines else {}
            entries[which] = {"marker": "o", **line}
            for axes, (gain, *_) in zip(panels, GAINS.values(), strict=True):
                axes.plot(curve["blocklength"], curve[gain], **entries[name], **line)
    for axes, (_, label, _) in zip(panels, GAINS.values(), strict=True):
        axes.axhline(0, color=style.NEUTRAL, linewidth=0.6)
        axes.set(xscale="log", xlabel=style.AXIS_LABELS["blocklength"], ylabel=label)
    _keep_the_top_in_view(panels[1], table["gain_bits"])
    style.titled(panels, [title for *_, title in GAINS.values()])
    style.legend(figure, {n: entries[n] for n in sorted(entries, key=lambda n: n not in named)}, 4)
    style.footnote(figure, describe(drawing.cut.held) + AT_BEST_POWER * (POWER in drawing.cut.free))
    return figure


def _receiver(row: Mapping[Any, Any]) -> str:
    return describe(row, [key for key in RECEIVER if not is_unset(row[key])] or RECEIVER[:1])


def _keep_the_top_in_view(axes: style.Axes, gain_bits: pd.Series) -> None:
    """The shortest blocks lose a bit or more, which would flatten the choice among the others."""
    lowest = min(gain_bits.median(), -0.1) * 1.5
    if gain_bits.min() < lowest:
        top = np.max([gain_bits.max(), 0])
        axes.set_ylim(lowest, top + 0.08 * (top - lowest))
