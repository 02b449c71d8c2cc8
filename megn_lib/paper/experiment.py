"""The SNR against blocklength at each fixed launch power."""

from collections.abc import Iterator

import pandas as pd

from megn_lib.plots.drawing import Drawing, Tables, require
from megn_lib.plots.outline import Outline
from megn_lib.plots.tools import style
from megn_lib.plots.tools.wording import phrase

MODELS: dict[str, style.Look] = {
    "effective": {"color": style.COLOURS[4], "linestyle": "-", "linewidth": 1.6},
    "refined": {"color": style.COLOURS[0], "linestyle": "-"},
    "megn_approx": {"color": style.COLOURS[1], "linestyle": "--"},
    "egn": {"color": style.COLOURS[2], "linestyle": ":"},
}
POINTS: dict[str, style.Look] = {
    "simulation": {"color": style.NEUTRAL, "marker": "o", "linestyle": ""},
    "measurement": {"color": style.COLOURS[3], "marker": "s", "linestyle": ""},
}
POINT_NAMES = {"simulation": "simulated with ASE", "measurement": "measured"}


def plan(study: Outline) -> Iterator[Drawing]:
    experiment = study.config.experiment
    require(experiment, "the config has no `experiment` section")
    window = experiment and experiment.model_dump()["phase_window"]
    caption = (
        "The SNR against blocklength at fixed launch powers on the experiment's link, with "
        f"{'a ' * bool(window)}{phrase('phase_window', window)}. `effective` holds all the NLI at "
        "that power; the other models are of first order. Where a panel is calibrated, each curve "
        "has the white noise added that makes it meet the target SNR."
    )
    yield Drawing("experiment", caption, ("experiment",), options={"tracked": bool(window)})


def select(tables: Tables, drawing: Drawing) -> pd.DataFrame:
    return tables.rows("experiment")


def draw(table: pd.DataFrame, drawing: Drawing) -> style.Figure:
    powers = dict(list(table.groupby("launch_power_dbm")))
    figure, (row,) = style.panels(1, len(powers), wide=len(powers) > 1, height=0.8)
    titles = []
    for axes, (power_dbm, at_power) in zip(row, powers.items(), strict=True):
        for source, rows in at_power.sort_values("blocklength").groupby("source"):
            error = None if source in MODELS else rows["snr_error_db"]
            axes.errorbar(
                rows["blocklength"],
                rows["snr_db"],
                error,
                elinewidth=0.7,
                capsize=1.5,
                **(MODELS | POINTS)[source],
            )
        axes.set(xscale="log", xlabel=style.AXIS_LABELS["blocklength"], ylabel="SNR (dB)")
        calibration = (
            "noise added to calibrate"
            if at_power["added_noise_to_signal"].any()
            else "no added noise"
        )
        titles.append(f"{power_dbm:+g} dBm, {calibration}".replace("-", "−"))
    style.titled(row, titles)
    present = {
        POINT_NAMES.get(source)
        or style.model_name(source, tracked=drawing.options["tracked"]): look
        for source, look in (MODELS | POINTS).items()
        if source in set(table["source"])
    }
    style.legend(figure, present, columns=6 if len(powers) > 1 else 3)
    return figure
