"""Lasers, pilots and the noise budget."""

import numpy as np
import pytest
from support import kernels_of, reference_cases, transmission_of

from megn_lib import Ccdm, Channel, Constellation, InputError, Link, MegnWarning, predict, simulate
from megn_lib.covariances.compute import compute_covariances
from megn_lib.covariances.pilots import with_pilots

pytestmark = pytest.mark.filterwarnings("ignore:.*memory of 50:megn_lib.MegnWarning")
QPSK, SHAPED = Constellation.qam(4), Ccdm(blocklength=40)
REAL = {"linewidth_khz": 100, "pilot_spacing": 32}


def values_of(row):
    whole = {k: int(row[k]) for k in ("pilot_spacing", "phase_window", "subcarriers") if row[k]}
    return whole | {k: row[k] for k in ("linewidth_khz", "launch_power_dbm")}


@pytest.mark.parametrize("row", reference_cases("system_snr", lambda row: True))
def test_the_model_meets_another_simulator(row):
    snr_db = predict(*transmission_of(row), **values_of(row)).snr_db["effective"]
    assert snr_db == pytest.approx(row["snr_db"], abs=0.03 + 2 * row["standard_error"])


@pytest.mark.parametrize("row", reference_cases("system_snr", lambda row: row["spans"] == 1))
def test_so_does_the_simulator(row):
    result = simulate(*transmission_of(row), ase=True, precision=0.003, **values_of(row))
    error_db = np.hypot(row["standard_error"], result.snr_standard_error_db)
    assert result.snr_db == pytest.approx(row["snr_db"], abs=0.03 + 2 * error_db)


@pytest.mark.parametrize(
    ("spans", "spacing", "boost_db", "window", "simulated", "within"),
    [
        (1, 64, 6, 1024, 85.3, 0.03),
        (5, 32, 4, 128, 856.4, 0.015),
        (5, 32, -4, 128, 960.6, 0.015),
        (5, 8, 3, 64, 765.3, 0.025),
        (5, 8, 9, 1024, 715.5, 0.04),
    ],
)
def test_boosted_pilots_meet_the_simulator(spans, spacing, boost_db, window, simulated, within):
    """`simulated` is η from `simulate` at −10 dBm without ASE, with a standard error of 0.7%."""
    pilots = {"pilot_spacing": spacing, "pilot_boost_db": boost_db, "phase_window": window}
    answer = predict(kernels_of(Link.uniform(spans=spans)), Constellation.qam(64), **pilots)
    assert answer.eta["refined"] == pytest.approx(simulated, rel=within)


@pytest.mark.parametrize("boost_db", [-8, 4])
def test_the_budget_adds_up_with_weak_or_strong_pilots(boost_db):
    answer = predict(Link.uniform(spans=1), QPSK, pilot_spacing=8, pilot_boost_db=boost_db)
    power_dbm = answer.launch_power_dbm["effective"]
    assert sum(answer.noise.values()) == pytest.approx(10 ** (-answer.snr_db["effective"] / 10))
    assert min(answer.noise.values()) >= 0
    unboosted = predict(Link.uniform(spans=1), QPSK, launch_power_dbm=power_dbm)
    assert answer.osnr_db == pytest.approx(unboosted.osnr_db)


def test_the_budget_adds_up_to_the_snr_and_every_noise_has_its_place():
    channels = Channel.comb(SHAPED, count=3, spacing_ghz=33)
    answer = predict(Link.uniform(spans=2), channels, transceiver_snr_db=25, **REAL)
    assert sum(answer.noise.values()) == pytest.approx(10 ** (-answer.snr_db["effective"] / 10))
    of_other_equipment = {"receiver", "filtering", "pdl", "rayleigh", "distributed"}
    assert {name for name, noise in answer.noise.items() if not noise > 0} == of_other_equipment
    assert answer.noise["transceiver"] == pytest.approx(10**-2.5)


def test_the_eepn_of_a_linear_link_is_shieh_and_hos():
    link = Link.uniform(symbol_rate_gbd=64, spans=20, gamma_per_w_km=0, roll_off=0)
    eepn = predict(link, QPSK, launch_power_dbm=10, linewidth_khz=500).noise["eepn"]
    dispersion_s_per_m, carrier_hz = 16.7e-6 * 2e6, 299_792_458 / 1550e-9
    theirs = np.pi * 299_792_458 * dispersion_s_per_m * 64e9 * 500e3 / (2 * carrier_hz**2)
    assert eepn == pytest.approx(2 / 3 * theirs)  # a third of theirs is a common phase


def test_the_open_window_is_the_best_and_pilots_cost_their_share():
    link = Link.uniform(spans=5)
    best = predict(link, SHAPED, **REAL)
    for window in (best.phase_window // 2, 2 * best.phase_window):
        other = predict(link, SHAPED, phase_window=window, **REAL)
        assert other.snr_db["effective"] < best.snr_db["effective"]
    assert best.achievable_rate_gbps == pytest.approx(2 * 32 * best.gmi_bits * 31 / 32)


def test_the_moments_with_pilots_are_those_of_a_stream_that_has_them():
    spacing, rng = 5, np.random.default_rng(0)
    shaper = Ccdm(blocklength=28, pmf=(0.5, 0.25, 0.25))
    data = shaper.sample(1_400_000, rng)
    stream = np.insert(data, np.arange(0, len(data), spacing - 1), 1, axis=0)
    excess = np.abs(stream) ** 2 - 1
    counted = np.array([np.mean(excess * np.roll(excess, delay, 0)) for delay in range(12)])
    exact = with_pilots(compute_covariances(shaper), spacing).by_delay("x_x", 11)
    assert counted == pytest.approx(exact, abs=0.002)


def test_a_large_phase_error_is_warned_of_and_a_window_without_pilots_refused():
    with pytest.warns(MegnWarning, match="cycle slips"):
        predict(Link.uniform(spans=1), QPSK, linewidth_khz=20_000, pilot_spacing=128)
    with pytest.raises(InputError, match="no pilot in reach"):
        predict(Link.uniform(spans=1), QPSK, pilot_spacing=32, phase_window=16)


@pytest.mark.parametrize(
    ("subcarriers", "spacing", "window", "simulated_db"),
    [(1, 8, 12, 22.26), (8, 8, 12, 21.24), (8, None, 16, 21.32)],
)
def test_slow_carriers_with_wide_lasers_meet_the_simulator(
    subcarriers, spacing, window, simulated_db
):
    """The lasers' quick parts count there: the pilots miss them, and they mix the subcarriers."""
    values = {"subcarriers": subcarriers, "pilot_spacing": spacing, "phase_window": window}
    fibre = {"spans": 1, "loss_db_per_km": 0.2, "gamma_per_w_km": 0}
    link = Link.uniform(symbol_rate_gbd=3 * subcarriers, roll_off=0.2, **fibre)
    answer = predict(link, Constellation.qam(16), launch_power_dbm=0, linewidth_khz=1000, **values)
    assert answer.snr_db["effective"] == pytest.approx(simulated_db, abs=0.1)


@pytest.mark.filterwarnings("ignore::megn_lib.MegnWarning")
@pytest.mark.parametrize(
    ("subcarriers", "boost_db", "warns"), [(4, 8, True), (4, 2, False), (1, 8, False)]
)
def test_strong_pilots_on_several_carriers_are_warned_of(subcarriers, boost_db, warns):
    values = {"subcarriers": subcarriers, "pilot_spacing": 16, "pilot_boost_db": boost_db}
    answer = predict(Link.uniform(spans=2), QPSK, phase_window=128, **values)
    assert ("coinciding_pilots" in [caveat.code for caveat in answer.caveats]) == warns
