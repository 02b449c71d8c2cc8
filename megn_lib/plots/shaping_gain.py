"""What short blocks gain over i.i.d. symbols, with and without carrier phase recovery."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import axis, ranking, series, style
from megn_lib.plots.tools.series import POWER
from megn_lib.plots.tools.wording import describe, number

AT_BEST_POWER = ", each signal at its best launch power"
AMPLITUDES_PER_SLOT = 4
MOST_SHAPERS = 3
"""With blocks, and as many without."""
LINEAR_BITS = 0.1
"""The shortest blocks lose a bit or more, so beyond this the axis of the rate is logarithmic."""
RATE_TICKS = (0.05, 0.1, 0.2, 0.5, 1, 2, 5)
RECEIVER = ["phase_window", "linewidth_khz", "pilot_spacing"]
LINES = ("-", "-.", (0, (1, 1)))
"""For the receivers with phase recovery, of which no more are shown."""
UNTRACKED: style.Look = {"linestyle": "--", "markerfacecolor": "white"}
LIMIT: style.Look = {"color": style.GREY, "linewidth": 2}
GAINS = {"snr_gain_db": "SNR gain (dB)", "gain_bits": "Rate gain (bit/2-D symbol)"}


def plan(study: Outline) -> Drawings:
    require(study.baseline["kind"] == "iid", "a datasheet says nothing of i.i.d. symbols")
    with_memory = (s for s in study.signals if s["kind"] not in ranking.WITHOUT_MEMORY)
    endless = list(dict.fromkeys(s["signal"] for s in with_memory if s["blocklength"] is None))
    shapers = [*study.shapers[:MOST_SHAPERS], *endless[:MOST_SHAPERS]]
    # Above its optimum, a signal would seem to gain more than it can.
    free = ["blocklength", *RECEIVER, *[POWER] * (POWER not in study.chosen)]
    cut = study.cut(*free, varying=["blocklength"], families=shapers)
    receivers = {i: tuple(study.settings[i][key] for key in RECEIVER) for i in cut.settings}
    tracked = list(dict.fromkeys(filter(any, receivers.values())))
    if len(tracked) > len(LINES):
        tracked = [tracked[0], tracked[len(tracked) // 2], tracked[-1]]
    kept = [i for i, receiver in receivers.items() if receiver in tracked or not any(receiver)]
    caption = (
        "The gain of shaping in blocks over i.i.d. symbols with the amplitude probabilities "
        f"{study.baseline['pmf']}, behind the same receiver{AT_BEST_POWER * (POWER in free)}, "
        "by the model `effective`. The achievable rate counts the shaper's rate loss. A shaper "
        "of other probabilities gains or loses by those too. The limit is an estimate of the most "
        "that correlated energies can gain. "
        + "Selection by the field also uses the signs, so it can pass that. "
        * ("selection" in study.tables)
        + (
            "Carrier phase recovery removes much of the noise that short blocks avoid. "
            if tracked
            else "No point here has carrier phase recovery, so a real receiver gains less: give "
            "the `receiver` a `linewidth_khz` and a `pilot_spacing`. "
        )
        + cut.sentence
    )
    reads = ("eta", "baseline", "selection")
    yield Drawing("shaping_gain", caption, reads, replace(cut, settings=kept))


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    """`metric` is empty but for the best selection by each, whose gains are simulated."""
    cut = drawing.cut
    answers: dict[str, Any] = {"setting": cut.settings, "model": ["effective"]}
    iid = _at_best_power(tables.rows("baseline", **answers))

    def gains(**wanted: Any) -> pd.DataFrame:
        points = _at_best_power(tables.rows("eta", **answers, **wanted))
        points = ranking.rankable(points[~ranking.is_beyond_the_model(points)])
        points = ranking.with_gains(points.drop(columns="limit_bits"), iid)
        return cut.showing(points, "point", "snr_db", "gmi_bits", "limit_bits", *GAINS)

    table = gains(of=cut).assign(metric="")
    if (runs := tables.rows("selection", setting=cut.settings)).empty:
        return table
    # What a selection gains adds to the gain of the signal that it draws on.
    rows = gains(point=runs["point"].tolist()).merge(runs, on="point", suffixes=("", "_added"))
    rows = rows[table.columns.drop(["snr_db", "gmi_bits"])].assign(
        blocklength=AMPLITUDES_PER_SLOT * rows["block"],
        snr_gain_db=rows["snr_gain_db"] + rows["snr_gain_db_added"],
        gain_bits=rows["gain_bits"] + rows["rate_gain_bits"],
        snr_gain_db_error=rows["snr_gain_standard_error_db"],
        gain_bits_error=rows["rate_gain_standard_error_bits"],
    )
    best = rows.sort_values("gain_bits", ascending=False).drop_duplicates(["metric", *RECEIVER])
    return pd.concat([table, best], ignore_index=True)


def _at_best_power(rows: pd.DataFrame) -> pd.DataFrame:
    return ranking.best(rows, ["signal", "blocklength", *RECEIVER], ["snr_db"])[::-1]


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, panels = style.row_of_panels(2)
    named = series.by_series(modelled := table[table["metric"] == ""], drawing.cut)
    entries: dict[str, style.Look] = {name: style.look(i) for i, name in enumerate(named)}
    tracked = table[RECEIVER].dropna(how="all").drop_duplicates().sort_values(RECEIVER[::-1])
    lines = dict(zip(map(_receiver, tracked.to_dict("records")), LINES, strict=False))
    receivers: dict[str, style.Look] = {}
    for name, rows in named.items():
        if rows["blocklength"].isna().all():
            del entries[name]["marker"]
        for _, curve in rows.sort_values("blocklength").groupby(RECEIVER, dropna=False):
            which = _receiver(curve.iloc[0].to_dict())
            line = {"linestyle": lines[which]} if which in lines else UNTRACKED if lines else {}
            if which not in receivers and curve["limit_bits"].notna().any():
                entries["limit of energy shaping"] = LIMIT
                panels[1].axhline(curve["limit_bits"].iloc[0], **LIMIT, **line)
            receivers[which] = line
            for axes, gain in zip(panels, GAINS, strict=True):
                if "marker" in entries[name]:
                    axes.plot(curve["blocklength"], curve[gain], **entries[name], **line)
                else:
                    axes.axhline(curve[gain].max(), **entries[name], **line)
    for index, (metric, rows) in enumerate(table[table["metric"] != ""].groupby("metric")):
        look: style.Look = style.look(len(named) + index) | {"linestyle": "", "markersize": 4.5}
        entries[f"selection by {metric}, simulated"] = look
        for row in rows.to_dict("records"):
            face = receivers[_receiver(row)].get("markerfacecolor")
            for axes, gain in zip(panels, GAINS, strict=True):
                axes.errorbar(row["blocklength"], row[gain], row[f"{gain}_error"], mfc=face, **look)
    for axes, label in zip(panels, GAINS.values(), strict=True):
        axes.axhline(0, color=style.NEUTRAL, linewidth=0.6)
        axes.set_ylabel(label)
        axis.set_x(axes, "blocklength", modelled["blocklength"], [], log=True)
    if table["gain_bits"].min() < -3 * LINEAR_BITS:
        _compress_large_losses(panels[1], table)
    keys = {name: line | {"marker": "o"} for name, line in receivers.items() if len(receivers) > 1}
    held = ", ".join([drawing.cut.note, *(() if keys else receivers)])
    held += AT_BEST_POWER * (POWER in drawing.cut.free)
    titles = ["Gain in SNR over i.i.d. symbols", "Gain in rate, after the rate loss"]
    return style.finished(figure, entries | keys, titles, held)


def _receiver(row: Mapping[Any, Any]) -> str:
    return describe(row, [key for key in RECEIVER if pd.notna(row[key])] or RECEIVER[:1])


def _compress_large_losses(axes: style.Axes, table: pd.DataFrame) -> None:
    axes.set_yscale("symlog", linthresh=LINEAR_BITS, linscale=1.3)
    ticks = sorted({0, *RATE_TICKS, *(-tick for tick in RATE_TICKS)})
    axes.set_yticks(ticks, list(map(number, ticks)))
    top = max(0, table[["gain_bits", "limit_bits"]].max().max())
    axes.set_ylim(1.25 * table["gain_bits"].min(), 1.1 * top + 0.015)
    axes.set_ylabel(f"{axes.get_ylabel()},\nlogarithmic beyond ±{LINEAR_BITS}")
