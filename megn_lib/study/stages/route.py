"""Power and noise along one route, for the band's edges and middle."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from megn_lib.link.comb import Slot
from megn_lib.link.line import Line
from megn_lib.link.link import Link
from megn_lib.link.span import DB_PER_E_FOLD
from megn_lib.units import dbm_to_w

POINTS_PER_SPAN = 25


@dataclass(frozen=True)
class RouteSpec:
    link: Link
    slots: tuple[Slot, ...]
    setting: int
    """The route is at the launch power of this setting's first point."""


def route_table(spec: RouteSpec, point: pd.Series) -> pd.DataFrame:
    """`point` is the effective model's row of eta.parquet."""
    link, slots = spec.link, spec.slots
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
