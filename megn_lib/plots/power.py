"""One system's SNR and noise budget against the launch power, for `megn predict --plot`."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from megn_lib.errors import InputError, collected
from megn_lib.model.budget import NOISE_NAMES
from megn_lib.model.curve import OperatingCurve
from megn_lib.model.prediction import Prediction
from megn_lib.plots.tools import noises, style

REACH_DB = 6
"""To either side of the best power."""
POWERS = 19
DOUBTED: style.Look = {"color": style.INK, "linestyle": ":"}


def plot_against_power(curve: OperatingCurve, path: str | Path) -> None:
    with style.styled():
        style.write(figure_of(curve), path)


def figure_of(curve: OperatingCurve) -> style.Figure:
    marked, answers = _answers(curve)
    powers_dbm = [answer.launch_power_dbm["effective"] for answer in answers]
    snrs_db = np.array([answer.snr_db["effective"] for answer in answers])
    usual = {caveat.code for caveat in next(iter(marked.values())).caveats}
    is_sure = np.array([{caveat.code for caveat in a.caveats} <= usual for a in answers])

    figure, (left, right) = style.row_of_panels(2)
    entries: dict[str, style.Look] = {"SNR": {"color": style.INK}}
    left.plot(powers_dbm, np.where(is_sure, snrs_db, np.nan), **entries["SNR"])
    if not is_sure.all():
        entries["SNR, where the model is strained"] = DOUBTED
        left.plot(powers_dbm, snrs_db, **DOUBTED)
    for name, answer in marked.items():
        dbm, snr_db = answer.launch_power_dbm["effective"], answer.snr_db["effective"]
        star = {"marker": "*", "markersize": 7} if name == "best" else {}
        label = f"{name}: {snr_db:.2f} dB at {dbm:z.1f} dBm".replace("-", "−")
        entries[label] = style.DOT | {"color": style.INK} | star
        left.plot(dbm, snr_db, **entries[label])
    left.set_ylabel(style.axis_label("snr_db"))
    budget = {name: [answer.noise.get(name, 0.0) for answer in answers] for name in NOISE_NAMES}
    entries |= noises.stack(right, powers_dbm, budget, as_bars=False)
    for axes in (left, right):
        axes.set(xlabel=style.axis_label("launch_power_dbm"), xmargin=0.02)
    return style.finished(figure, entries, ["SNR", "Noise budget"])


def _answers(curve: OperatingCurve) -> tuple[dict[str, Prediction], list[Prediction]]:
    """At the best and the given power, and at all powers around them that have an answer."""
    given_dbm, marked, around = curve.system.launch_power_dbm, {}, []
    with collected():  # the warnings at powers that nobody asked for are only drawn
        if given_dbm is None or curve.system.link.nonlinear_phase_rad_per_w > 0:
            marked["best"] = curve.best()
        if given_dbm is not None:
            marked["given"] = curve.at(given_dbm)
        offset_db = curve.system.slot.relative_power_db
        centres = [answer.launch_power_dbm["effective"] - offset_db for answer in marked.values()]
        ends = [centres[0] - REACH_DB, centres[0] + REACH_DB, centres[-1] - 1, centres[-1] + 1]
        for dbm in np.linspace(min(ends), max(ends), POWERS):
            with suppress(InputError):
                around.append(curve.at(float(dbm)))
    answers = [answer for answer in (*around, *marked.values()) if "effective" in answer.snr_db]
    return marked, sorted(answers, key=lambda answer: answer.launch_power_dbm["effective"])
