"""Digital back-propagation in the model."""

from dataclasses import replace

import numpy as np
import pytest
from support import ignoring, kernels_of, reference_cases, transmission_of

from megn_lib import Ccdm, Channel, Constellation, Link, Pump, Roadm, predict, simulate
from megn_lib.kernels.backpropagation import lost_beyond_band, noise_mixing
from megn_lib.link.medium import Medium

SHAPED, QPSK, SHORT = Ccdm(blocklength=40, mapping=4), Constellation.qam(4), Link.uniform(spans=2)
BEYOND = "backprop_beyond_first_order"


@pytest.fixture(autouse=True)
def caveats_are_read_from_the_answer():
    with ignoring(""):
        yield


@pytest.mark.parametrize(
    "row",
    reference_cases(
        "backpropagation", lambda row: row["channels"] == 1 and row["backprop_steps"] in (1, 2)
    ),
)
def test_another_simulators_result_is_met_or_the_warning_covers_it(row):
    link, channels = transmission_of(row | {"loss": 0.22, "gamma": 1.3})
    steps = row["backprop_steps"] and int(row["backprop_steps"])
    point = {name: row[name] for name in ("launch_power_dbm", "backprop_scale")}
    answer = predict(kernels_of(link), channels, backprop_steps=steps, **point)
    if row["eta"]:
        allowed = 0.01 + 2 * row["relative_error"]
        assert answer.eta_without_ase == pytest.approx(row["eta"], rel=allowed)
        return
    warned_db = [dict(one.values)["error_db"] for one in answer.caveats if one.code == BEYOND]
    assert len(channels) == 1 or not warned_db
    allowed_db = max([0.05 + 2 * 4.34 * row["relative_error"], *warned_db])
    assert answer.snr_db["effective"] == pytest.approx(row["snr_db"], abs=min(allowed_db, 0.4))


def test_many_steps_undo_all_within_the_channel_and_nothing_else():
    link = Link.uniform(spans=1, symbol_rate_gbd=16)
    channels = [Channel(signal=QPSK, subcarriers=2), Channel(signal=QPSK, offset_ghz=50)]
    point, kernels = {"launch_power_dbm": -10, "channel": 0}, kernels_of(link)

    def eta(count, **steps):
        return predict(kernels, channels[:count], **point, **steps).eta["refined"]

    ideal = {"backprop_steps": 16, "backprop_scale": 1}
    assert eta(2, backprop_steps=16, backprop_scale=0) == pytest.approx(eta(2), rel=3e-3)
    assert 0 < eta(1, **ideal) < 1e-3 * eta(1)
    assert eta(2, **ideal) == pytest.approx(eta(2) - eta(1), rel=0.01)


@pytest.mark.parametrize("point", [{"phase_window": 32}, {"launch_power_dbm": -3}])
def test_the_default_scale_is_the_best(point):
    def answer(scale):
        return predict(kernels_of(SHORT), SHAPED, backprop_steps=1, backprop_scale=scale, **point)

    best = answer(None)
    lower, same, higher = (answer(best.backprop_scale + step) for step in (-0.02, 0, 0.02))
    assert same.snr_db == pytest.approx(best.snr_db)
    assert max(lower.snr_db["effective"], higher.snr_db["effective"]) < best.snr_db["effective"]


def test_without_dispersion_the_noise_terms_have_closed_forms():
    """|μ| is constant, so the NLI's density is that of three rectangles convolved."""
    medium = Medium.of(Link.uniform(spans=2, dispersion_ps_per_nm_km=1e-6, roll_off=0))
    peak = 16 / 27 * (2 * 1.3 * SHORT.spans[0].effective_length_km) ** 2
    # Noise ahead of every span is undone with the signal, and that behind the last is not.
    expected = 2 / 3 * peak * np.array([-1, 0, 1])
    assert noise_mixing(medium, 3)[-1] == pytest.approx(expected, abs=2e-3 * peak)
    assert lost_beyond_band(medium) == pytest.approx(0.1 / (2 / 3) * peak, rel=0.03)


def test_the_gain_ends_where_the_nli_mixes_again():
    """With perfect steps the first order alone would send the best power past 13 dBm."""
    link = Link.uniform(spans=6, symbol_rate_gbd=16)
    answer = predict(link, SHAPED, backprop_steps=4)
    assert answer.launch_power_dbm["effective"] < 9
    assert BEYOND in [one.code for one in answer.caveats]


@pytest.mark.parametrize("roadm", [Roadm(passband_ghz=35), Roadm(pdl_db=1), Roadm()])
def test_filters_and_pdl_are_named(roadm):
    link = replace(SHORT, spans=[replace(span, roadm=roadm) for span in SHORT.spans[:1]])
    answer = predict(kernels_of(link), QPSK, backprop_steps=1, backprop_scale=1, launch_power_dbm=0)
    assert ("backprop_filters" in [one.code for one in answer.caveats]) == (roadm != Roadm())


@pytest.mark.reference
@pytest.mark.parametrize(
    ("link", "signal", "receiver"),
    [
        (SHORT, SHAPED, {"backprop_steps": 1, "backprop_scale": 0.7, "phase_window": 32}),
        (SHORT, QPSK, {"backprop_steps": 2, "backprop_scale": 1, "subcarriers": 4}),
        (
            Link.uniform(spans=2, pumps=[Pump(206, 400)]),
            SHAPED,
            {"backprop_steps": 3, "backprop_scale": 0.9},
        ),
    ],
    ids=["tracker", "subcarriers", "pump"],
)
def test_the_simulator_agrees(link, signal, receiver):
    simulated = simulate(link, signal, launch_power_dbm=-10, precision=0.005, **receiver)
    ours = predict(link, signal, launch_power_dbm=-10, **receiver).eta["refined"]
    assert ours == pytest.approx(simulated.eta, abs=0.01 * ours + 2 * simulated.standard_error)
