"""What the figures of model curves through simulated points share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from megn_lib.plots.style import MODEL_LINES, MODEL_NAMES
from megn_lib.study.points import POINT

Tables = Mapping[str, pd.DataFrame]
Options = Mapping[str, Any]

SIMULATION = "simulation"


def matching(table: pd.DataFrame, options: Options, *columns: str) -> pd.DataFrame:
    """The rows at the operating point. Signals without blocks pass the tests on blocks."""
    for column in columns:
        keep = table[column].isin(np.atleast_1d(options[column]))
        table = table[keep | table[column].isna()]
    return table


def link_title(options: Options) -> str:
    spans = options["spans"]
    return f"{options['symbol_rate_gbd']:g} GBd, {spans} span" + "s" * (spans != 1)


def models_and_simulation(tables: Tables, models: list[str]) -> pd.DataFrame:
    """One table: `source` is a model or the simulation, and `snr_db` the optimal SNR."""
    eta = tables["eta"]
    rows = eta[eta["model"].isin(models) & eta["covers_all_channels"]].rename(
        columns={"model": "source"}
    )
    columns = [*POINT, "source", "eta", "standard_error", "ase_power_w"]
    pieces = [rows[[*columns, "rate_loss_bits"]].assign(power="")]
    if "simulated" in tables:
        pieces.append(tables["simulated"].assign(source=SIMULATION)[[*columns, "power"]])
    table = pd.concat(pieces, ignore_index=True)
    optimum_w = np.cbrt(table["ase_power_w"] / (2 * table["eta"]))
    return table.assign(
        snr_db=10 * np.log10(optimum_w / (1.5 * table["ase_power_w"])),
        snr_error_db=10 / np.log(10) / 3 * table["standard_error"] / table["eta"],
    )


def simulated_powers(table: pd.DataFrame) -> list[str]:
    """At most two are drawn: the first filled, the last open."""
    powers = table.loc[table["source"] == SIMULATION, "power"].unique().tolist()
    return powers[:1] + powers[1:][-1:]


def draw_series(
    axes: Axes, rows: pd.DataFrame, x: str, y: str, look: Mapping[str, Any], powers: list[str]
) -> None:
    """One signal's model curves and simulated points. Without an `x` it spans the panel."""
    error = {"eta": "standard_error", "snr_db": "snr_error_db"}.get(y)
    for (source, power), curve in rows.sort_values(x).groupby(["source", "power"]):
        is_flat = curve[x].isna().all()
        if source != SIMULATION:
            line = {"color": look["color"], "linestyle": MODEL_LINES[source]}
            if is_flat:
                axes.axhline(curve[y].iloc[0], **line)
            else:
                axes.plot(curve[x], curve[y], marker="_" if len(curve) == 1 else "", **line)
        elif error and power in powers:
            axes.errorbar(
                [0.985] if is_flat else curve[x],
                curve[y],
                curve[error],
                transform=axes.get_yaxis_transform() if is_flat else axes.transData,
                linestyle="",
                elinewidth=0.7,
                capsize=1.5,
                markerfacecolor=look["color"] if power == powers[0] else "white",
                zorder=3 if power == powers[0] else 2.5,
                **look,
            )
            if is_flat:
                axes.update_datalim([(1, curve[y].iloc[0])], updatex=False)


def source_legend(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    present = set(table["source"])
    entries = {
        MODEL_NAMES[m]: {"linestyle": line} for m, line in MODEL_LINES.items() if m in present
    }
    for power, face in zip(
        simulated_powers(table), ({}, {"markerfacecolor": "white"}), strict=False
    ):
        entries[f"simulated at {power.replace('-', '−')}"] = {
            "linestyle": "",
            "marker": "o",
            **face,
        }
    return entries
