"""BERs, margins and the OSNR, and transceivers from a datasheet."""

import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.special import ndtr, ndtri
from support import kernels_of, reference_cases

from megn_lib import (
    Amplifier,
    Constellation,
    Gaussian,
    InputError,
    Link,
    MegnWarning,
    Roadm,
    System,
    predict,
    read_back_to_back,
    read_modes,
    simulate,
)
from megn_lib.cli.main import main

QPSK, QAM16 = Constellation.qam(4), Constellation.qam(16)
LASERS = {"linewidth_khz": 500, "pilot_spacing": 32}
PHOTON_J = 6.62607015e-34 * 299792458 / 1550e-9
BANDWIDTHS_DB = 10 * np.log10(32 / 12.5)


def linear(signal=QPSK, dbm=-10, link=None, **values):
    """One span of 22 dB without nonlinearity or dispersion, which is as good as back to back."""
    keys = {"gamma_per_w_km": 0, "dispersion_ps_per_nm_km": 0} | (link or {})
    return predict(
        kernels_of(Link.uniform(spans=1, **keys)), signal, launch_power_dbm=dbm, **values
    )


def dbm_for(osnr_db):
    return osnr_db + 22 + 6 + 10 * np.log10(PHOTON_J * 12.5e9 * 1e3)


def qpsk_snr(ber):
    return ndtri(ber) ** 2


@pytest.mark.parametrize("row", reference_cases("system_ngmi", lambda row: row["spans"] < 10))
def test_the_ngmi_and_the_ber_meet_another_simulator(row):
    pmf = np.array(row["pmf"].split(), float)
    whole = {key: int(row[key]) for key in ("subcarriers", "pilot_spacing", "phase_window")}
    answer = predict(
        Link.uniform(spans=int(row["spans"]), span_length_km=row["span_km"]),
        Constellation.from_pmf(pmf / pmf.sum()),
        **whole | {key: row[key] for key in ("launch_power_dbm", "linewidth_khz")},
    )
    assert answer.ngmi == pytest.approx(
        row["ngmi"], abs=0.006 if row["phase_window"] == 32 else 0.003
    )
    assert answer.ber == pytest.approx(row["ber"], rel=0.25)


@pytest.mark.reference
@pytest.mark.parametrize(
    "values",
    [
        {"code_rate": 0.937, "ngmi_threshold": 0.98, "subcarriers": 4},
        {"ber_threshold": 1e-2, "pilot_boost_db": 3, "lo_linewidth_khz": 1000},
    ],
)
def test_the_simulator_finds_the_margin(values):
    system = System.of(
        Link.uniform(spans=2, span_length_km=80), Constellation.qam(256), launch_power_dbm=2,
        linewidth_khz=100, pilot_spacing=32, phase_window=96, **values,
    )  # fmt: skip
    simulated = simulate(system, ase=True, precision=0.01)
    assert predict(system).margin_db == pytest.approx(simulated.margin_db, abs=0.1)


def test_bursts_of_eepn_raise_the_ber():
    """The simulator finds a BER of 6.85e-3 and 1.09 ± 0.02 dB. Steady EEPN would give 1.20 dB."""
    link = Link.uniform(spans=2, span_length_km=80, noise_figure_db=-10, gamma_per_w_km=0)
    answer = predict(
        link, Constellation.qam(256), launch_power_dbm=2, linewidth_khz=100,
        lo_linewidth_khz=1000, pilot_spacing=32, phase_window=96, ber_threshold=1e-2,
    )  # fmt: skip
    assert answer.margin_db == pytest.approx(1.09, abs=0.05)
    assert answer.ber == pytest.approx(6.85e-3, rel=0.04)


def test_the_osnr_and_both_margins_meet_closed_forms():
    answer = linear(dbm=dbm_for(20), ber_threshold=1e-3, transceiver_snr_db=15)
    ase, transceiver, most = 10 ** (BANDWIDTHS_DB / 10 - 2), 10**-1.5, 1 / qpsk_snr(1e-3)
    assert answer.osnr_db == answer.gsnr_db == pytest.approx(20)
    assert answer.received_power_dbm == pytest.approx(dbm_for(20))
    assert answer.margin_db == pytest.approx(10 * np.log10(most / (ase + transceiver)), abs=1e-3)
    assert answer.osnr_margin_db == pytest.approx(
        10 * np.log10((most - transceiver) / ase), abs=2e-3
    )
    assert answer.net_rate_gbps is None


def test_no_osnr_is_enough_where_the_transceiver_alone_fails():
    answer = linear(ber_threshold=1e-3, transceiver_snr_db=8)
    assert answer.margin_db < 0 and answer.osnr_margin_db is None


def test_the_gsnr_counts_the_nli_but_not_the_transceiver():
    kernels = kernels_of(Link.uniform(spans=1))
    bare, noisy = (predict(kernels, QAM16, transceiver_snr_db=db) for db in (None, 15))
    assert noisy.gsnr_db == pytest.approx(bare.snr_01nm_db["effective"])
    assert noisy.osnr_db - noisy.gsnr_db == pytest.approx(10 * np.log10(1.5), abs=0.1)


def test_a_receiver_behind_no_amplifier_has_shot_noise_or_that_of_its_sensitivity():
    bare = {"amplifier": "none"}
    answer = linear(dbm=-20, link=bare)
    assert answer.received_power_dbm == pytest.approx(-42) and answer.osnr_db is None
    assert answer.noise["receiver"] == pytest.approx(2 * PHOTON_J * 32e9 / 10**-7.2)
    assert linear().noise["receiver"] == 0
    values = {"ber_threshold": 1e-2, "sensitivity_dbm": -30, "transceiver_snr_db": 14, **LASERS}
    assert linear(dbm=-8, link=bare, **values).margin_db == pytest.approx(0, abs=5e-3)


@pytest.mark.parametrize("values", [{}, {"ber_threshold": 1.25e-2}, {"code_rate": 0.8}])
@pytest.mark.parametrize("lasers", [{}, LASERS])
def test_at_the_required_osnr_the_margin_is_zero(values, lasers):
    at, above = (
        linear(QAM16, dbm_for(db), required_osnr_db=22, **values, **lasers) for db in (22, 25)
    )
    assert at.margin_db == pytest.approx(0, abs=5e-3)
    assert above.osnr_margin_db == pytest.approx(3, abs=0.05)


def test_a_required_osnr_that_beats_theory_is_refused():
    with pytest.raises(InputError, match=r"too good.* need 13\.9 dB"):
        linear(required_osnr_db=12, ber_threshold=1e-3)


def measured(osnr_db):
    """A transceiver that no single back-to-back SNR describes."""
    return ndtr(-np.sqrt(1 / (1.3 * 10 ** ((BANDWIDTHS_DB - osnr_db) / 10) + 0.03)))


TABLE = [(db, measured(db)) for db in range(10, 25, 2)]


@pytest.mark.parametrize("lasers", [{}, LASERS])
def test_a_back_to_back_table_is_met_with_nothing_counted_twice(lasers):
    for db in (12, 17, 23):
        answer = linear(dbm=dbm_for(db), back_to_back=TABLE, ber_threshold=measured(11), **lasers)
        assert answer.ber == pytest.approx(measured(db), rel=0.02)
        assert answer.osnr_margin_db == pytest.approx(db - 11, abs=0.1)
    with pytest.warns(MegnWarning, match="30.0 dB, outside the back-to-back table's 10.0 to 24.0"):
        linear(dbm=dbm_for(30), back_to_back=TABLE, **lasers)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"back_to_back": TABLE, "transceiver_snr_db": 20}, "already holds"),
        ({"back_to_back": "lab.csv"}, "read_back_to_back"),
        ({"code_rate": 0.8, "ngmi_threshold": 0.9, "ber_threshold": 0.02}, "not both"),
        ({"required_osnr_db": 20, "ber_threshold": 0.02, "transceiver_snr_db": 20}, "follows from"),
        ({"code_rate": 0.87, "ber_threshold": 0.125}, "no code of rate"),
        ({"sensitivity_dbm": -20}, "needs the threshold"),
        ({"pilot_boost_db": 3}, "needs a pilot spacing"),
    ],
)
def test_figures_that_contradict_or_lack_each_other_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        linear(**values)


def test_a_file_gives_the_curve_at_the_symbol_rate_as_ber_or_q(tmp_path):
    rows = [
        f"{gbd};{db + gbd // 8 - 4};{20 * np.log10(-ndtri(ber))}"
        for gbd in (32, 64)
        for db, ber in TABLE
    ]
    (file := tmp_path / "lab.csv").write_text("\n".join(["Baud rate;OSNR (dB);Q (dB)", *rows]))
    assert np.array(read_back_to_back(file, 32)) == pytest.approx(np.array(TABLE))
    with pytest.raises(InputError, match="not one curve"):
        read_back_to_back(file)
    with pytest.raises(InputError, match="at 32 and 64 GBd, and not at 96"):
        read_back_to_back(file, 96)


def test_a_tables_header_may_name_other_units(tmp_path):
    def read(header, convert):
        rows = [f"{db},{convert(ber)}" for db, ber in TABLE]
        (file := tmp_path / "lab.csv").write_text("\n".join([header, *rows]))
        return np.array(read_back_to_back(file))

    assert read("OSNR,BER (%)", lambda ber: 100 * ber) == pytest.approx(np.array(TABLE))
    assert read("OSNR (dB/0.1 nm),Q (linear)", lambda ber: -ndtri(ber)) == pytest.approx(
        np.array(TABLE)
    )
    with pytest.raises(InputError, match="has no numbers"):
        read("OSNR,BER", lambda ber: "")
    for header in ("OSNR (dB/0.5nm),BER", "OSNR (linear),BER"):
        with pytest.raises(InputError, match=r"in dB in 0\.1 nm"):
            read(header, float)


def test_a_weak_drop_port_has_shot_noise():
    end = Roadm(output_power_dbm=-30, booster=Amplifier(kind="none"))
    link = replace(Link.uniform(spans=1, gamma_per_w_km=0), end_roadm=end)
    bare, given = (
        predict(link, QPSK, launch_power_dbm=10, transceiver_snr_db=db) for db in (None, 20)
    )
    assert bare.noise["receiver"] == pytest.approx(2 * PHOTON_J * 32e9 / 1e-6, rel=1e-3)
    assert "a receiver that is no noisier at -30 dBm" in given.assumptions


def test_a_mode_is_its_flags_in_the_command_and_in_the_library(tmp_path):
    (file := tmp_path / "modes.yaml").write_text(
        "400G: {symbol_rate_gbd: 20, signal: 16qam, ber_threshold: 1.25e-2, required_osnr_db: 20}\n"
        "100G: {signal: qpsk}"
    )

    def margin_db(flags):
        result = CliRunner().invoke(main, f"predict --spans 1 --json {flags}".split())
        return json.loads(result.stdout)["margin_db"] if not result.exit_code else result.stderr

    flags = "--symbol-rate 20 --modulation 16qam --ber-threshold 1.25e-2 --required-osnr"
    system = read_modes(file)["400G"].on(System.of(Link.uniform(spans=1), Gaussian()))
    assert margin_db(f"--modes {file} --mode 400G") == predict(system).margin_db
    assert margin_db(f"--modes {file} --mode 400G --required-osnr 22") == margin_db(f"{flags} 22")
    assert "400G, 100G" in margin_db(f"--modes {file}")


def test_an_answer_names_the_ideal_defaults_that_it_rests_on():
    assert linear(code_rate=0.8).assumptions == (
        "an ideal code", "no transceiver noise", "perfect lasers",
    )  # fmt: skip
    assert not linear(ber_threshold=0.02, transceiver_snr_db=20, **LASERS).assumptions


def test_only_the_local_oscillator_causes_eepn_and_its_bursts():
    link = {"dispersion_ps_per_nm_km": 17}
    both, own, oscillator = (
        linear(link=link, linewidth_khz=tx, lo_linewidth_khz=lo, phase_window=64)
        for tx, lo in ((500, None), (500, 0), (0, 500))
    )
    assert own.noise["eepn"] == 0 < oscillator.noise["eepn"] == both.noise["eepn"]
    assert own.outage_snr_db is None and both.outage_snr_db < both.snr_db["effective"]


def test_the_bursts_are_those_of_a_random_walks_variance():
    walks = np.random.default_rng(0).standard_normal((40_000, 100)).cumsum(axis=1).var(axis=1)
    answer = linear(dbm=0, link={"dispersion_ps_per_nm_km": 17}, linewidth_khz=500, phase_window=64)
    excess = 10 ** (-answer.outage_snr_db / 10) - sum(answer.noise.values())
    burst = np.quantile(walks, 0.99) / walks.mean()
    assert 1 + excess / answer.noise["eepn"] == pytest.approx(burst, rel=0.03)


def test_the_best_window_may_hold_a_part_of_a_pilot_and_is_one_that_was_verified():
    kernels = kernels_of(Link.uniform(spans=1))
    values = {"linewidth_khz": 2000, "pilot_spacing": 32, "launch_power_dbm": 3}
    best = predict(kernels, QAM16, **values)
    assert best.phase_window % 32
    for window in range(32, 100, 6):
        other = predict(kernels, QAM16, phase_window=window, **values)
        assert other.snr_db["effective"] < best.snr_db["effective"] + 0.01
    assert predict(kernels, QAM16, linewidth_khz=300).phase_window == 16


def test_a_system_cannot_be_made_inconsistent():
    system = System.of(Link(), QPSK)
    for changes in (
        {"link": Link(symbol_rate_gbd=64)},
        {"under_test": 5},
        {"signals": (QPSK, QPSK)},
        {"slots": system.slots * 2, "signals": (QPSK, QPSK)},
    ):
        with pytest.raises(InputError):
            replace(system, **changes)
    assert replace(system, link=Link.uniform(spans=2)).link.length_km == 200
