"""The simulated SNR behind each receiver of `simulation.receiver`, beside megn's own."""

import pandas as pd

from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import series
from megn_lib.study.columns import SWEPT


def plan(study: Outline) -> Drawings:
    own = study.config.simulation.receiver
    require(own and study.runs, "no receiver of your own is simulated")
    powers = [run[series.POWER] for run in study.runs if run["power"] == SWEPT] or [None]
    prefer = study.where_simulated | {series.POWER: powers[len(powers) // 2]}
    cut = study.cut(most_families=series.MOST_SERIES, prefer=prefer)
    swept = [key for key, values in own[0].parameters.items() if len(values) > 1]
    x = f"receiver.{swept[0]}" if len(own) == len(swept) == 1 else "receiver"
    caption = (
        "The SNR behind each receiver, simulated from the same seed. The line is the model of "
        "megn's own receiver, whose simulation stands at the right edge."
    )
    yield series.curves("receivers", caption, cut, x, ["snr_db"])


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    table = series.select(tables, drawing)
    at, _, receiver = (part for _, part in table["power"].str.partition(series.BEHIND).items())
    whose = series.BEHIND + (receiver != "").map({True: "yours", False: "megn's own"})
    return table.assign(power=(at + whose).where(table["source"] == series.SIMULATION, ""))
