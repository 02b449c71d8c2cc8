"""Measured points, with the model's curves before and after a fit, over the residuals."""

from typing import Any

import numpy as np

from megn_lib.fitting.fit import Bench
from megn_lib.fitting.result import Fit
from megn_lib.fitting.variables import PARAMETERS
from megn_lib.plots.tools import style

CURVE_POINTS = 13
"""Only along the launch power: between other settings a point may need kernels of its own."""


def draw(bench: Bench, result: Fit) -> style.Figure:
    """Against the setting with most values, and with a colour for each value of the others."""
    measured, systems = result.measured, {"as given": bench.system, "fitted": result.system}
    counts = {name: len(set(column)) for name, column in measured.settings.items()}
    x = max(counts, key=lambda n: (counts[n] > 1, n == "launch_power_dbm", counts[n]), default="")
    xs = np.array(measured.settings.get(x, range(1, len(bench.points) + 1)))
    series: dict[tuple[Any, ...], list[int]] = {}
    for row, point in enumerate(bench.points):
        series.setdefault(tuple((n, v) for n, v in point.items() if n != x), []).append(row)

    figure, ((upper,), (lower,)) = style.panels(
        2, 1, wide=False, height=1.1, sharex=True, height_ratios=[3, 1]
    )
    entries: dict[str, style.Look] = {"as given": {"linestyle": ":"}, "fitted": {"linestyle": "-"}}
    for index, (held, rows) in enumerate(series.items()):
        along, look = np.unique(xs[rows]), style.look(index) | {"linestyle": ""}
        if x == "launch_power_dbm":
            along = np.unique(np.linspace(along[0], along[-1], CURVE_POINTS))
        points = [dict(held) | {x: value} for value in along.tolist()]
        for name, system in systems.items():
            upper.plot(
                along, bench.predicted_db(system, points), color=look["color"], **entries[name]
            )
        errors_db = measured.errors_db and np.take(measured.errors_db, rows)
        upper.errorbar(xs[rows], bench.measured_db[rows], errors_db, **look)
        lower.errorbar(xs[rows], result.residuals_db[rows], errors_db, **look)
        if len(series) <= len(style.COLOURS):
            entries[", ".join(f"{n} {v:g}" for n, v in held if counts[n] > 1) or "measured"] = look
    lower.axhline(0, color=style.NEUTRAL, linewidth=0.6)
    labels = {"snr_db": "SNR (dB)", "osnr_db": "OSNR (dB)"}
    upper.set_ylabel(labels.get(measured.quantity, "Q (dB)"))
    lower.set(xlabel=PARAMETERS[x].axis_label if x else "Point", ylabel="Residual (dB)")
    return style.finished(figure, entries, note=result.summary)
