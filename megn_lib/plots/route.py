"""Power and noise along the route, for the band's edges and middle."""

import pandas as pd

from megn_lib.link.span import is_distributed
from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import style


def plan(study: Outline) -> Drawings:
    cut = study.cut()
    link = study.links[cut.setups[0]]
    is_plain = link.restores_every_channel and not any(map(is_distributed, link.spans))
    is_asked = "route" in (study.config.figures.only or ())
    require(is_asked or not is_plain, "every span restores every channel")
    caption = (
        "Each channel's power along the route, and the SNR that the ASE alone leaves behind each "
        f"span, in the symbol rate's bandwidth. Held: {cut.note}."
    )
    yield Drawing("route", caption, ("route",), cut)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    return tables.rows("route")


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, ((power,), (noise,)) = style.panels(2, 1, wide=True, height=1.15, sharex=True)
    entries = {}
    for n, (offset_ghz, rows) in enumerate(table.groupby("offset_ghz")):
        entries[f"{offset_ghz / 1e3:+.4g} THz".replace("-", "−")] = look = style.look(n)
        power.plot(rows["distance_km"], rows["power_dbm"], color=look["color"])
        ends = rows.dropna(subset="ase_snr_db")
        noise.plot(ends["distance_km"], ends["ase_snr_db"], **look)
    for km in table.loc[table["at_roadm"], "distance_km"].unique():
        entries["ROADM"] = {"color": style.NEUTRAL, "linestyle": ":"}
        for axes in (power, noise):
            axes.axvline(km, **entries["ROADM"])
    power.set_ylabel("Channel power (dBm)")
    noise.set(xlabel="Distance (km)", ylabel="SNR of the ASE (dB)")
    return style.finished(figure, entries, note=drawing.cut.note)
