"""The SNR against blocklength at each fixed launch power."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from megn_lib.plots import style
from megn_lib.plots.curves import Options, Tables

SOURCES: dict[str, tuple[str, dict[str, Any]]] = {
    **{
        model: (style.MODEL_NAMES[model], {"color": colour, "linestyle": line})
        for (model, line), colour in zip(style.MODEL_LINES.items(), style.COLOURS, strict=False)
    },
    "simulation": ("simulated with ASE", {"color": style.NEUTRAL, "marker": "o", "linestyle": ""}),
    "measurement": ("measured", {"color": style.COLOURS[3], "marker": "s", "linestyle": ""}),
}


def select(tables: Tables, options: Options) -> pd.DataFrame:
    return tables["experiment"]


def draw(table: pd.DataFrame, options: Options) -> Figure:
    powers = dict(list(table.groupby("launch_power_dbm")))
    figure, (row,) = style.panels(1, len(powers), wide=len(powers) > 1, height=0.8)
    titles = []
    for axes, (power_dbm, at_power) in zip(row, powers.items(), strict=True):
        for source, rows in at_power.sort_values("blocklength").groupby("source"):
            error = None if source in style.MODEL_LINES else rows["snr_error_db"]
            axes.errorbar(
                rows["blocklength"],
                rows["snr_db"],
                error,
                elinewidth=0.7,
                capsize=1.5,
                **SOURCES[source][1],
            )
        axes.set(xscale="log", xlabel=style.AXIS_LABELS["blocklength"], ylabel="SNR (dB)")
        calibration = (
            "noise added to calibrate"
            if at_power["added_noise_to_signal"].any()
            else "no added noise"
        )
        titles.append(f"{power_dbm:+g} dBm, {calibration}".replace("-", "−"))
    style.titled(row, titles)
    present = dict(entry for source, entry in SOURCES.items() if source in set(table["source"]))
    style.legend(figure, present, columns=5 if len(powers) > 1 else 3)
    return figure
