"""How far the correlations lower the NLI's spectrum below EGN's."""

from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from megn_lib.plots import curves, style
from megn_lib.plots.curves import Options, Tables


def select(tables: Tables, options: Options) -> pd.DataFrame:
    columns = ("symbol_rate_gbd", "spans", "channels", "signal", "blocklength")
    rows = curves.matching(tables["psd"], options, *columns)
    by_model = rows.pivot(
        index=["blocklength", "mapping", "frequency_ghz"], columns="model", values="psd"
    )
    change = (by_model["megn_approx"] - by_model["egn"]).rename("psd_change")
    return change.reset_index()


def draw(table: pd.DataFrame, options: Options) -> Figure:
    figure, ((axes,),) = style.panels(1, 1, wide=False, height=0.85)
    lines = dict(zip(sorted(set(table["blocklength"])), cycle(["-", "--", ":", "-."])))
    entries: dict[str, dict[str, Any]] = {}
    for (mapping, blocklength), rows in table.groupby(["mapping", "blocklength"]):
        colour = style.mapping_look(mapping)["color"]
        axes.plot(rows["frequency_ghz"], rows["psd_change"], lines[blocklength], color=colour)
        entries[f"{mapping:.0f}-D"] = {"color": colour}
    entries |= {
        f"$N$ = {blocklength:.0f}": {"linestyle": line} for blocklength, line in lines.items()
    }
    axes.set(
        xlabel="Frequency (GHz)",
        ylabel=r"$R_s\,(G_\mathrm{MEGN} - G_\mathrm{EGN})\,/\,P^3$ (1/W$^2$)",
        title=curves.link_title(options),
    )
    style.legend(figure, entries, columns=5 if len(entries) <= 5 else 3)
    return figure
