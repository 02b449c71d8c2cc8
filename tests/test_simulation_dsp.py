"""The signal at each stage of the receiver, a user's own DSP, and back-propagation."""

import json
import shlex
from functools import partial

import numpy as np
import pytest
from click.testing import CliRunner
from support import reference_cases, transmission_of

from megn_lib import Channel, Constellation, InputError, Link, MegnWarning, Pump, simulate
from megn_lib.cli.main import main
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.simulation.simulate import simulate_stages, simulate_symbols

LINK, QAM16 = Link.uniform(spans=1), Constellation.qam(16)
LASERS = {"launch_power_dbm": 0, "linewidth_khz": 500, "pilot_spacing": 16}


def textbook(stages):
    """Dispersion compensation and matched filters, from nothing but what `Stages` tells."""
    (_, count, symbols, _), samples = stages.sent.shape, stages.waveform.shape[1]
    ghz = np.fft.fftfreq(samples, 1 / stages.sample_rate_ghz)
    omega = 2e-3 * np.pi * ghz
    undo = np.exp(-1j * omega**2 * (stages.dispersion_ps2 / 2 + stages.dispersion_ps3 * omega / 6))
    field = np.fft.ifft(np.fft.fft(stages.waveform, axis=1) * undo[:, None], axis=1)
    time_ns, step = np.arange(samples) / stages.sample_rate_ghz, samples // symbols
    matched = root_raised_cosine(ghz * step / stages.sample_rate_ghz, stages.roll_off)
    outputs = []
    for offset_ghz in stages.subcarrier_offsets_ghz:
        lines = np.fft.fft(field * np.exp(-2j * np.pi * offset_ghz * time_ns)[:, None], axis=1)
        outputs.append(np.fft.ifft(lines * matched[:, None], axis=1)[:, ::step] * count**0.5)
    return np.stack(outputs, axis=1)


@pytest.mark.parametrize(("subcarriers", "roll_off"), [(1, 0.05), (3, 1), (4, 0.1)])
def test_a_textbook_receiver_gets_our_symbols_from_the_waveform(subcarriers, roll_off):
    link = Link.uniform(spans=1, fibre="ssmf", roll_off=roll_off, gamma_per_w_km=0)
    stages = simulate_stages(
        link, Channel.comb(QAM16, count=2, spacing_ghz=70), launch_power_dbm=0, count=2000,
        subcarriers=subcarriers, transceiver_snr_db=20, channel=0, step_refinement=0.1,
    )  # fmt: skip
    assert np.abs(textbook(stages) - stages.equalised).max() < 1e-3
    assert np.mean(np.abs(stages.recovered - stages.sent) ** 2) == pytest.approx(0.01, rel=0.06)


def test_the_stages_end_in_the_symbols_that_are_judged():
    settings = LASERS | {"count": 3000, "phase_window": 64, "ase": True}
    stages, (sent, received) = (
        f(LINK, QAM16, **settings) for f in (simulate_stages, simulate_symbols)
    )
    assert np.array_equal(stages.sent[:, 0, stages.is_measured], sent)
    assert np.allclose(stages.recovered[:, 0, stages.is_measured], received, atol=1e-5)
    assert np.allclose(np.abs(stages.sent[:, :, stages.is_pilot]), 1)
    assert not (stages.is_pilot & stages.is_measured).any()
    assert np.mean(np.abs(stages.compensated[:, ::2] - stages.equalised[:, 0]) ** 2) < 0.01


def test_without_phase_recovery_the_lasers_phase_is_left_in_the_symbols():
    (sent, tracked), (_, left) = (
        simulate_symbols(LINK, QAM16, count=20_000, phase_recovery=on, **LASERS)
        for on in (True, False)
    )
    assert np.mean(np.abs(left - sent) ** 2) > 20 * np.mean(np.abs(tracked - sent) ** 2)
    with pytest.warns(MegnWarning, match="no phase recovery"):
        assert simulate(LINK, QAM16, phase_recovery=False, **LASERS).phase_window is None
    with pytest.raises(InputError, match="phase_window"):
        simulate(LINK, QAM16, phase_recovery=False, phase_window=32, **LASERS)


def test_a_users_receiver_is_judged_as_ours_is():
    settings = {"launch_power_dbm": 9, "transceiver_snr_db": 19, "ber_threshold": 0.01}
    ours, own = (
        simulate(LINK, QAM16, ase=True, precision=0.01, receiver=receiver, **settings)
        for receiver in (None, lambda stages: 3j * textbook(stages))
    )
    assert own.snr_db == pytest.approx(ours.snr_db, abs=0.05)
    assert own.gmi_bits == pytest.approx(ours.gmi_bits, abs=0.005)
    assert own.ber == pytest.approx(ours.ber, rel=0.12)
    assert own.margin_db == pytest.approx(ours.margin_db, abs=0.1)


def test_a_receiver_that_loses_the_signal_ends_the_run():
    with pytest.warns(MegnWarning, match="hardly resemble"):
        result = simulate(
            LINK, QAM16, launch_power_dbm=0, receiver=lambda s: np.roll(s.equalised, 1, axis=2)
        )
    assert result.snr_db < -15
    assert result.gmi_bits < 0.01


def failing(stages, taps):
    return stages.equalised / (1 // taps) + [][taps]


@pytest.mark.parametrize(
    ("receiver", "message"),
    [
        (lambda stages: None, "returned None"),
        (lambda stages: stages.waveform, r"the shape \(8, 4096, 2\)"),
        (lambda stages: stages.sent * np.nan, "no numbers"),
        (lambda stages: stages.equalised * [1, 0], "all zero"),
        (failing, "missing a required argument: 'taps'"),
        (partial(failing, taps=1), r"(?s)failing\(stages, taps=1\) failed.*IndexError"),
        (3, "my_file.py:my_function"),
    ],
)
def test_a_faulty_receiver_is_named(receiver, message):
    with pytest.raises(InputError, match=message):
        simulate(LINK, QAM16, launch_power_dbm=0, receiver=receiver)


def test_the_command_runs_a_receiver_from_a_file_and_saves_the_stages(tmp_path):
    (tmp_path / "dsp.py").write_text(
        "def leak(stages, share):\n"
        "    print('chatter')\n"
        "    return stages.recovered + share * stages.sent[..., ::-1]\n"
    )
    flags = shlex.split("simulate --spans 1 --gamma 0 --launch-power 20 --precision 0.05 --json")
    flags += ["--receiver", f"{tmp_path}/dsp.py:leak", "--receiver-parameter", "share=0.1"]
    result = CliRunner().invoke(main, [*flags, "--save-stages", f"{tmp_path}/s.npz"])
    assert json.loads(result.stdout)["snr_db"] == pytest.approx(20, abs=0.1)
    saved = np.load(tmp_path / "s.npz")
    assert saved["waveform"].shape == (32, 4096, 2)
    assert saved["sample_rate_ghz"] == 64


@pytest.mark.parametrize("row", reference_cases("backpropagation", lambda row: row["eta"] == 36.84))
def test_another_simulator_back_propagates_alike(row):
    link, comb = transmission_of(row | {"loss": 0.22, "gamma": 1.3})
    ours = simulate(
        link, comb, launch_power_dbm=row["launch_power_dbm"], ase=bool(row["snr_db"]),
        backprop_steps=row["backprop_steps"] and int(row["backprop_steps"]),
        backprop_scale=row["backprop_scale"], precision=0.005 if row["channels"] == 1 else 0.01,
    )  # fmt: skip
    if row["eta"]:
        assert ours.eta == pytest.approx(row["eta"], rel=0.01 + 2 * row["relative_error"])
    else:
        assert ours.snr_db == pytest.approx(row["snr_db"], abs=0.05 + 8.7 * row["relative_error"])


@pytest.mark.parametrize(
    "span",
    [
        {"input_loss_db": 2, "dispersion_slope_ps_per_nm2_km": 0.06},
        pytest.param(
            {"pumps": [Pump(frequency_thz=206, power_mw=200)]}, marks=pytest.mark.reference
        ),
    ],
)
def test_many_steps_undo_the_nli_of_all_subcarriers_behind_a_tracker(span):
    link = Link.uniform(spans=1, **span)
    settings = {"launch_power_dbm": -3, "subcarriers": 2, "phase_window": 32, "precision": 0.05}
    plain, undone = (simulate(link, QAM16, backprop_steps=n, **settings) for n in (None, 24))
    assert undone.backprop_scale == pytest.approx(1, abs=0.02)
    assert undone.eta < 0.01 * plain.eta


def test_back_propagation_without_ase_says_what_it_leaves_out():
    with pytest.warns(MegnWarning, match="mixing of signal and ASE"):
        simulate(
            LINK, QAM16, launch_power_dbm=12, backprop_steps=1, backprop_scale=1, precision=0.1
        )


def test_a_receiver_that_copies_the_sent_symbols_meets_every_threshold():
    result = simulate(LINK, QAM16, launch_power_dbm=0, code_rate=0.9, receiver=lambda s: s.sent)
    assert (result.ber, result.margin_db) == (0, None)
    assert result.snr_db > 100
