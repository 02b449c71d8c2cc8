"""The SNR against blocklength at each fixed launch power."""

import pandas as pd

from megn_lib.plots.drawing import Drawing, Drawings, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import series, style
from megn_lib.plots.tools.wording import describe, has_recovery

LOOKS: dict[str, style.Look] = {
    "effective": {"color": style.COLOURS[4], "linestyle": "-", "linewidth": 1.6},
    "refined": {"color": style.COLOURS[0], "linestyle": "-"},
    "megn_approx": {"color": style.COLOURS[1], "linestyle": "--"},
    "egn": {"color": style.COLOURS[2], "linestyle": ":"},
    series.SIMULATION: {"color": style.INK, "marker": "o", "linestyle": ""},
}


def plan(study: Outline) -> Drawings:
    require(study.config.experiment, "the config has no `experiment` section")
    receiver = dict(study.config.experiment or {})
    caption = (
        "The SNR against blocklength at fixed launch powers on the experiment's link, with "
        f"{describe(receiver, ['phase_window'])}. `effective` holds all the NLI at "
        "that power; the other models are of first order. Where a panel is calibrated, each curve "
        "has the white noise added that makes it meet the target SNR."
    )
    options = {"tracked": has_recovery(receiver)}
    yield Drawing("experiment", caption, ("experiment",), options=options)


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    return tables.rows("experiment")


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    table = table.sort_values("blocklength").assign(power="measured")
    figure, panels = style.row_of_panels(len(powers := table.groupby("launch_power_dbm")))
    titles, entries = [], {}
    for axes, (power_dbm, at_power) in zip(panels, powers, strict=True):
        for source, look in LOOKS.items():
            if len(rows := at_power[at_power["source"] == source]):
                error_db, name = rows["snr_error_db"], "simulated with ASE"
                if source != series.SIMULATION:
                    error_db, name = None, style.model_name(source, **drawing.options)
                axes.errorbar(rows["blocklength"], rows["snr_db"], error_db, elinewidth=0.7, **look)
                entries[name] = look
        entries |= series.draw_measured(axes, at_power, "blocklength", "snr_db")
        axes.set(xscale="log", xlabel=style.AXIS_LABELS["blocklength"], ylabel="SNR (dB)")
        is_added = at_power["added_noise_to_signal"].any()
        noise = "noise added to calibrate" if is_added else "no added noise"
        titles.append(f"{power_dbm:+g} dBm, {noise}".replace("-", "−"))
    return style.finished(figure, entries, titles)
