"""What the model makes of filters and PDL."""

from dataclasses import replace

import numpy as np
import pytest
from support import kernels_of, reference_cases

from megn_lib import Ccdm, Channel, Constellation, Link, Roadm, predict, simulate
from megn_lib.link.filters import field_transfer

pytestmark = pytest.mark.filterwarnings("ignore::megn_lib.MegnWarning")
QPSK = Constellation.qam(4)


def through(roadm, **keys):
    link = Link.uniform(**keys)
    return replace(link, spans=[replace(span, roadm=roadm) for span in link.spans])


@pytest.mark.parametrize(
    "row", reference_cases("filter_penalty", lambda row: row["roll_off"] == 0.2)
)
def test_the_penalty_of_filters_meets_another_simulator(row):
    signal = QPSK if row["modulation"] else Constellation.from_pmf()
    signal = Ccdm(blocklength=int(row["blocklength"]), mapping=4) if row["blocklength"] else signal
    channels = Channel.comb(signal, count=int(row["channels"]), spacing_ghz=row["spacing_ghz"])
    keys = {key: row[key] for key in ("symbol_rate_gbd", "roll_off")}
    keys |= {"spans": int(row["spans"]), "span_length_km": row["span_km"]}
    wide, narrow = (
        predict(through(roadm, **keys), channels, launch_power_dbm=row["launch_power_dbm"])
        for roadm in (
            Roadm(),
            Roadm(passband_ghz=row["passband_ghz"], passband_edge_ghz=row["edge_ghz"]),
        )
    )
    penalty_db = wide.snr_db["effective"] - narrow.snr_db["effective"]
    assert penalty_db == pytest.approx(row["penalty_db"], abs=0.03 + 0.05 * row["penalty_db"])
    assert -10 * np.log10(sum(narrow.noise.values())) == pytest.approx(narrow.snr_db["effective"])


def test_in_faint_white_noise_a_filter_costs_what_zero_forcing_does():
    roadm = Roadm(passband_ghz=36, output_power_dbm=0)
    link = through(roadm, spans=1, gamma_per_w_km=0, roll_off=0, span_length_km=10)
    noise = predict(link, QPSK, launch_power_dbm=0).noise
    gain = field_transfer(roadm, np.linspace(-16, 16, 2001)) ** 2
    assert 1 + noise["filtering"] / noise["ase"] == pytest.approx(
        gain.mean() * np.mean(1 / gain), rel=2e-3
    )


def test_edge_subcarriers_show_the_filters_and_wide_ones_cost_nothing():
    narrow, wide, none = (
        predict(through(Roadm(passband_ghz=ghz), spans=1), QPSK, launch_power_dbm=0, subcarriers=4)
        for ghz in (34, 100, None)
    )
    outer, inner = np.subtract(narrow.subcarrier_snr_db, none.subcarrier_snr_db)[:2]
    assert outer < -1 and inner > 0
    assert wide.subcarrier_snr_db == pytest.approx(none.subcarrier_snr_db, abs=1e-6)


def test_one_element_of_pdl_raises_the_noise_behind_it_by_the_mean_inverse_gain():
    link = through(Roadm(pdl_db=3, output_power_dbm=0), spans=1, gamma_per_w_km=0)
    plain = through(Roadm(output_power_dbm=0), spans=1, gamma_per_w_km=0)
    answer, without = (
        predict(one, QPSK, launch_power_dbm=0, ber_threshold=1e-3) for one in (link, plain)
    )
    gains = np.array([1, 10**-0.3]) / np.mean([1, 10**-0.3])
    assert 1 + answer.noise["pdl"] / answer.noise["ase"] == pytest.approx(
        np.mean(1 / gains), rel=1e-3
    )
    # The weaker polarization sets the BER, so the margin falls by more than the mean SNR does.
    lost_db = without.snr_db["effective"] - answer.snr_db["effective"]
    assert without.margin_db - answer.margin_db > lost_db


@pytest.fixture(scope="module")
def filtered_kernels():
    roadm = Roadm(passband_ghz=36, output_power_dbm=-12)
    return kernels_of(through(roadm, spans=3, loss_db_per_km=0.2))


@pytest.mark.parametrize(("code", "simulated_db"), [({"ber_threshold": 0.02}, 8.3), ({}, 12.1)])
def test_a_margins_noise_hurts_the_outer_subcarriers_most(filtered_kernels, code, simulated_db):
    values = {"subcarriers": 8, "launch_power_dbm": 1, "code_rate": 0.8, **code}
    answer = predict(filtered_kernels, Constellation.qam(16), **values)
    assert answer.margin_db == pytest.approx(simulated_db, abs=0.12)


def test_the_best_power_counts_the_outer_subcarriers(filtered_kernels):
    best = predict(filtered_kernels, QPSK, subcarriers=8)
    for step_db in (-0.2, 0.2):
        power_dbm = best.launch_power_dbm["effective"] + step_db
        beside = predict(filtered_kernels, QPSK, subcarriers=8, launch_power_dbm=power_dbm)
        assert beside.snr_db["effective"] < best.snr_db["effective"]


@pytest.mark.parametrize(
    ("roadm", "values"),
    [
        (Roadm(passband_ghz=34, output_power_dbm=-12), {"subcarriers": 4}),
        (None, {"backprop_steps": 2}),
    ],
)
def test_amplifiers_that_are_noisier_by_the_osnr_margin_leave_none(roadm, values):
    def behind(noise_figure_db):
        link = through(roadm, spans=3, noise_figure_db=noise_figure_db)
        return predict(link, Constellation.qam(16), launch_power_dbm=6, code_rate=0.8, **values)

    assert behind(6 + behind(6).osnr_margin_db).margin_db == pytest.approx(0, abs=0.07)


OVERLAPPING = Channel.comb(QPSK, count=2, spacing_ghz=34)
LINEAR = {"spans": 1, "gamma_per_w_km": 0, "roll_off": 0.2}


def test_pdl_does_not_rid_the_simulator_of_crosstalk():
    link = through(Roadm(pdl_db=0.1), **LINEAR)
    simulated = simulate(link, OVERLAPPING, launch_power_dbm=0, precision=0.02)
    answer = predict(link, OVERLAPPING, launch_power_dbm=0)
    assert answer.noise["crosstalk"] > answer.noise["ase"]
    assert simulated.snr_db == pytest.approx(answer.snr_db["effective"], abs=0.15)
    assert not answer.caveats


@pytest.mark.parametrize(
    ("channels", "codes"),
    [
        (OVERLAPPING, ["crosstalk_behind_filters"]),
        (Channel.comb(QPSK, count=2, spacing_ghz=50), []),
        (
            [Channel(signal=QPSK), Channel(signal=QPSK, offset_ghz=60, symbol_rate_gbd=48)],
            ["cut_neighbour"],
        ),
    ],
)
def test_what_filters_do_to_the_neighbours_is_warned_of(channels, codes):
    link = through(Roadm(passband_ghz=45), **LINEAR)
    answer = predict(link, channels, launch_power_dbm=0, channel=0)
    assert [caveat.code for caveat in answer.caveats] == codes
