"""Power and noise along the route, for the band's edges and middle."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from megn_lib.link.line import Line
from megn_lib.link.span import DB_PER_E_FOLD, is_distributed
from megn_lib.plots.drawing import Drawing, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import style
from megn_lib.plots.tools.wording import describe
from megn_lib.units import dbm_to_w

POINTS_PER_SPAN = 25


def plan(study: Outline) -> Iterator[Drawing]:
    cut = study.point.cut()
    link, slots = study.links[cut.setups[0]], study.slots[cut.setups[0]]
    is_plain = link.restores_every_channel and not any(map(is_distributed, link.spans))
    require(not is_plain or study.config.figures.only, "every span restores every channel")
    caption = (
        "Each channel's power along the route, and the SNR that the ASE alone leaves behind each "
        f"span, in the symbol rate's bandwidth. Held: {describe(cut.held)}."
    )
    yield Drawing("route", caption, ("eta",), cut, {"link": link, "slots": slots})


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    link, slots = drawing.options["link"], drawing.options["slots"]
    point = tables.at("eta", drawing.cut, model=["effective"]).iloc[0]
    power_dbm = point["launch_power_dbm"] - slots[point["channel"]].relative_power_db
    line = Line(link, slots, dbm_to_w(power_dbm))
    noise = np.cumsum(line.booster_noise + line.span_noise, axis=0)
    channels = dict.fromkeys(np.argsort(line.offsets_ghz)[[0, len(slots) // 2, -1]].tolist())
    pieces, start_km = [], 0.0
    for n, passage in enumerate(line.passages):
        z_km = np.linspace(0, passage.span.length_km, POINTS_PER_SPAN)
        powers_dbm = DB_PER_E_FOLD * (passage.log_powers(z_km) + np.log(1e3 * line.powers_w))
        for channel in channels:
            snr_db = -10 * np.log10(noise[n, channel] or np.nan)
            columns = {
                "channel": channel,
                "offset_ghz": line.offsets_ghz[channel],
                "distance_km": start_km + z_km,
                "power_dbm": powers_dbm[:, channel],
                "ase_snr_db": np.where(z_km == z_km[-1], snr_db, np.nan),
                "at_roadm": (z_km == 0) & bool(passage.span.roadm),
            }
            pieces.append(pd.DataFrame(columns))
        start_km += passage.span.length_km
    return pd.concat(pieces, ignore_index=True)


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    figure, ((power,), (noise,)) = style.panels(2, 1, wide=True, height=1.15, sharex=True)
    entries = {}
    for n, (offset_ghz, rows) in enumerate(table.groupby("offset_ghz")):
        entries[f"{offset_ghz / 1e3:+.2f} THz".replace("-", "−")] = look = style.look(n)
        power.plot(rows["distance_km"], rows["power_dbm"], color=look["color"])
        ends = rows.dropna(subset="ase_snr_db")
        noise.plot(ends["distance_km"], ends["ase_snr_db"], **look)
    for km in table.loc[table["at_roadm"], "distance_km"].unique():
        entries["ROADM"] = {"color": style.NEUTRAL, "linestyle": ":"}
        for axes in (power, noise):
            axes.axvline(km, **entries["ROADM"])
    power.set_ylabel("Channel power (dBm)")
    noise.set(xlabel="Distance (km)", ylabel="SNR of the ASE (dB)")
    style.legend(figure, entries, columns=4)
    style.footnote(figure, describe(drawing.cut.held))
    return figure
