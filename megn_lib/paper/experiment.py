"""The SNR against blocklength at each fixed launch power."""

from collections.abc import Iterator

import pandas as pd

from megn_lib.plots.drawing import Drawing, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import series, style
from megn_lib.plots.tools.wording import describe, has_recovery

MODELS: dict[str, style.Look] = {
    "effective": {"color": style.COLOURS[4], "linestyle": "-", "linewidth": 1.6},
    "refined": {"color": style.COLOURS[0], "linestyle": "-"},
    "megn_approx": {"color": style.COLOURS[1], "linestyle": "--"},
    "egn": {"color": style.COLOURS[2], "linestyle": ":"},
}
SIMULATED: style.Look = {"color": style.INK, "marker": "o", "linestyle": ""}


def plan(study: Outline) -> Iterator[Drawing]:
    experiment = study.config.experiment
    require(experiment, "the config has no `experiment` section")
    receiver = experiment.model_dump() if experiment else {}
    caption = (
        "The SNR against blocklength at fixed launch powers on the experiment's link, with "
        f"{describe(receiver, ['phase_window'])}. `effective` holds all the NLI at "
        "that power; the other models are of first order. Where a panel is calibrated, each curve "
        "has the white noise added that makes it meet the target SNR."
    )
    yield Drawing(
        "experiment", caption, ("experiment",), options={"tracked": has_recovery(receiver)}
    )


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    return tables.rows("experiment")


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    powers = dict(list(table.groupby("launch_power_dbm")))
    figure, row = style.row_of_panels(len(powers))
    titles = []
    for axes, (power_dbm, at_power) in zip(row, powers.items(), strict=True):
        for source, rows in at_power.sort_values("blocklength").groupby("source"):
            if source in MODELS:
                axes.plot(rows["blocklength"], rows["snr_db"], **MODELS[str(source)])
        runs = at_power[at_power["source"] == series.SIMULATION]
        axes.errorbar(
            *runs[["blocklength", "snr_db", "snr_error_db"]].T.to_numpy(),
            elinewidth=0.7,
            **SIMULATED,
        )
        measured = series.draw_measured(
            axes, at_power.assign(power="measured"), "blocklength", "snr_db"
        )
        axes.set(xscale="log", xlabel=style.AXIS_LABELS["blocklength"], ylabel="SNR (dB)")
        calibration = (
            "noise added to calibrate"
            if at_power["added_noise_to_signal"].any()
            else "no added noise"
        )
        titles.append(f"{power_dbm:+g} dBm, {calibration}".replace("-", "−"))
    style.titled(row, titles)
    sources, tracked = set(table["source"]), drawing.options["tracked"]
    present = {style.model_name(m, tracked=tracked): MODELS[m] for m in MODELS if m in sources}
    present |= {"simulated with ASE": SIMULATED} if series.SIMULATION in sources else {}
    style.legend(figure, present | measured, columns=6 if len(powers) > 1 else 3)
    return figure
