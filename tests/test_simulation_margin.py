"""The simulated margin, and the transceiver's lasers and pilots."""

import math

import numpy as np
import pytest
from scipy.special import erfc, erfcinv
from support import ROOT

from megn_lib import Constellation, InputError, Link, MegnWarning, simulate
from megn_lib.simulation.simulate import simulate_stages, simulate_symbols

LINEAR = Link.uniform(spans=1, gamma_per_w_km=0)
QPSK, QAM16 = Constellation.qam(4), Constellation.qam(16)
LASERS = {"linewidth_khz": 2000, "pilot_spacing": 32, "phase_window": 64}

TABLE = ROOT / "tests/reference/system_ngmi.csv"
REFERENCE = np.genfromtxt(TABLE, delimiter=",", names=True, dtype=None, encoding="utf-8")


def at_snr(snr_db):
    """The launch power at which `LINEAR` has it."""
    return 10 * math.log10(LINEAR.ase_power_w * 1e3) + snr_db


@pytest.mark.parametrize(("snr_db", "ase"), [(13, False), (5, False), (5, True)])
def test_qpsk_meets_a_ber_threshold_at_the_snr_of_the_closed_form(snr_db, ase):
    required_db = 10 * math.log10(2 * erfcinv(2 * 0.01) ** 2)
    result = simulate(
        LINEAR, QPSK, launch_power_dbm=at_snr(snr_db), ber_threshold=0.01, ase=ase, precision=0.01
    )
    assert result.ber == pytest.approx(erfc(10 ** (snr_db / 20) / 2**0.5) / 2, abs=0.001)
    assert 0.005 < result.margin_standard_error_db < 0.05
    assert abs(result.margin_db - (snr_db - required_db)) < 3 * result.margin_standard_error_db


def test_qpsk_meets_an_ngmi_of_one_half_at_the_known_limit():
    """A binary code of rate ½ needs an Eb/N0 of 0.187 dB, which for QPSK is also the SNR."""
    result = simulate(LINEAR, QPSK, launch_power_dbm=at_snr(3), code_rate=0.5)
    assert result.margin_db == pytest.approx(3 - 0.187, abs=0.04)


@pytest.mark.parametrize("snr_db", [13, 25])
@pytest.mark.reference
def test_behind_lasers_the_margin_leads_to_a_link_that_just_meets_the_threshold(snr_db):
    def run(snr_db, **code):
        effort = {"precision": 0.05, "step_refinement": 0.1}
        return simulate(LINEAR, QAM16, launch_power_dbm=at_snr(snr_db), **effort, **LASERS, **code)

    result = run(snr_db, code_rate=0.9, ngmi_threshold=0.97)
    required_db = result.snr_db - result.margin_db
    near = [run(required_db + more_db) for more_db in (0.7, 1.4)]
    ngmi = np.interp(required_db, [one.snr_db for one in near], [one.ngmi for one in near])
    assert abs(result.margin_db) > 1
    assert ngmi == pytest.approx(0.97, abs=0.002)


@pytest.mark.reference
def test_where_even_no_white_noise_is_too_much_the_rest_is_scaled_down():
    link, power = Link.uniform(spans=1), {"launch_power_dbm": 17}
    result = simulate(link, QPSK, ber_threshold=1e-3, precision=0.05, **power)
    sent, received = simulate_symbols(link, QPSK, **power)
    error = (received - sent) / np.sqrt(np.mean(np.abs(received - sent) ** 2))
    at_threshold = sent + error * 10 ** ((result.margin_db - result.snr_db) / 20)
    assert result.margin_db < -1
    assert np.mean(at_threshold.view(float) * sent.view(float) < 0) == pytest.approx(1e-3, rel=0.03)


def test_a_threshold_too_low_to_count_gives_no_margin():
    with pytest.warns(MegnWarning, match="counted_symbols"):
        result = simulate(LINEAR, QPSK, launch_power_dbm=0, ber_threshold=1e-9)
    assert result.margin_db is None


def test_a_datasheets_figure_is_refused():
    with pytest.raises(InputError, match="required_osnr_db"):
        simulate(LINEAR, QPSK, launch_power_dbm=0, required_osnr_db=12)


def test_only_the_local_oscillator_meets_the_equaliser():
    """Its EEPN is σ²·s·(1/6 − β/8). The transmitter's laser only drifts within the window."""
    link = Link.uniform(spans=1, gamma_per_w_km=0, dispersion_ps_per_nm_km=167)
    transmitter, oscillator = (
        simulate(
            link, QPSK, launch_power_dbm=35, linewidth_khz=own, lo_linewidth_khz=500 - own,
            phase_window=16, precision=0.03, step_refinement=0.1,
        )
        for own in (500, 0)
    )  # fmt: skip
    variance, known = 2 * math.pi * 500e3 / 32e9, np.r_[-8:0, 1:9]
    eepn = variance * link.memory_symbols * (1 / 6 - 0.05 / 8)
    drift = variance * (np.abs(known).mean() - np.abs(known - known[:, None]).mean() / 2)
    assert 10 ** (-oscillator.snr_db / 10) == pytest.approx(eepn, rel=0.1)
    # The pulses smooth the walk within a symbol, which takes a little off the drift.
    assert drift - variance / 3 < 10 ** (-transmitter.snr_db / 10) < drift


def test_stronger_pilots_take_their_power_from_the_data():
    pilots = {"launch_power_dbm": at_snr(15), "pilot_spacing": 8, "phase_window": 8}
    boost = {"pilot_boost_db": 10 * math.log10(3)}
    stages = simulate_stages(LINEAR, QPSK, count=4000, **pilots, **boost)
    assert np.mean(np.abs(stages.waveform) ** 2) == pytest.approx(1, abs=0.01)
    assert np.abs(stages.equalised[:, :, stages.is_pilot]) ** 2 == pytest.approx(3, abs=0.001)

    # The data has 8/10 of the power. A symbol's phase comes from one pilot, or one in 7 from two.
    growth = 1 + (6 + 1 / 2) / 7 / 3 / 4
    for ase in (False, True):
        result = simulate(LINEAR, QPSK, ase=ase, precision=0.004, **pilots, **boost)
        assert result.snr_db == pytest.approx(15 + 10 * math.log10(0.8 / growth), abs=0.04)


@pytest.mark.reference
@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['ngmi']}-{row['ber']}")
def test_another_simulator_counts_the_same_ngmi_and_ber(row):
    pmf = np.array(row["pmf"].split(), float)
    whole = {name: int(row[name]) for name in ("subcarriers", "pilot_spacing", "phase_window")}
    result = simulate(
        Link.uniform(spans=int(row["spans"]), span_length_km=float(row["span_km"])),
        Constellation.from_pmf(pmf / pmf.sum()), launch_power_dbm=float(row["launch_power_dbm"]),
        linewidth_khz=float(row["linewidth_khz"]), ase=True, precision=0.02, **whole,
    )  # fmt: skip
    assert result.ngmi == pytest.approx(row["ngmi"], abs=0.003)
    assert result.ber == pytest.approx(row["ber"], rel=0.25)
