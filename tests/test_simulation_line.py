"""The line's elements in the simulator: ROADM filters, PDL and the fibres' own noises."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erf
from support import reference_cases, transmission_of

from megn_lib import Amplifier, Constellation, Gaussian, Link, Roadm, System, simulate
from megn_lib.simulation.result import Tap
from megn_lib.simulation.simulate import simulate_symbols
from megn_lib.simulation.simulator import Simulator

QUIET = {"gamma_per_w_km": 0, "noise_figure_db": -10, "span_length_km": 1}
"""A link whose only noise to speak of is the transceiver's."""


def behind_one_filter_db(snr_db, passband_ghz, subcarriers, roll_off):
    """By subcarrier, the SNR of the best linear equaliser when white noise follows the filter."""
    frequency, rate = np.linspace(-1, 1, 2000, endpoint=False), 32 / subcarriers
    slope = np.clip((np.abs(frequency) - 0.5) / roll_off, -0.5, 0.5)
    centres = (np.arange(subcarriers) - (subcarriers - 1) / 2) * (1 + roll_off)
    ghz, spot = rate * (centres[:, None] + frequency), 10 / (2 * np.log(2) ** 0.5)
    field = erf((passband_ghz / 2 - ghz) / spot) + erf((passband_ghz / 2 + ghz) / spot)
    folded = ((1 - np.sin(np.pi * slope)) * field**2).reshape(subcarriers, 2, -1).sum(axis=1)
    error = np.mean(1 / (1 + 10 ** (snr_db / 10) * folded / folded.mean()), axis=1)
    return 10 * np.log10(1 / error - 1)


@pytest.mark.parametrize(("subcarriers", "roll_off"), [(1, 0.3), (4, 0.05)])
def test_a_filter_at_the_end_costs_each_subcarrier_what_the_closed_form_says(subcarriers, roll_off):
    link = replace(
        Link.uniform(spans=1, roll_off=roll_off, **QUIET), end_roadm=Roadm(passband_ghz=26)
    )
    result = simulate(
        link, Gaussian(), launch_power_dbm=10, transceiver_snr_db=12, subcarriers=subcarriers
    )
    expected = behind_one_filter_db(12, 26, subcarriers, roll_off)
    assert expected[0] < 11.2
    assert result.subcarrier_snr_db == pytest.approx(expected, abs=0.08)


def test_pdl_costs_what_the_mean_over_its_axes_says():
    """The weak axis has the share c of x's power, and c is uniform from 0 to 1."""
    link = Link.uniform(spans=1, amplifier=Amplifier(pdl_db=6), **QUIET)
    result = simulate(link, Gaussian(), launch_power_dbm=10, transceiver_snr_db=6)
    weak, strong = 1 / (1 + 10**0.6 * np.array([1, 10**0.6]) * 2 / (1 + 10**0.6))
    error = strong + (weak - strong) * (np.arange(100) + 0.5) / 100
    assert result.snr_db == pytest.approx(-10 * np.log10(np.mean(error / (1 - error))), abs=0.04)


def test_the_mean_rotation_that_pdl_gives_an_axis_is_no_noise():
    link = Link.uniform(spans=2, noise_figure_db=-10, roadm=Roadm(output_power_dbm=0, pdl_db=3))
    sent, received = simulate_symbols(link, Gaussian(), launch_power_dbm=5, count=16_000)
    mixing = np.array([np.linalg.lstsq(a, y)[0] for a, y in zip(sent, received, strict=True)])
    # Left in, the rotation would leak some 0.03 of the field into the other polarization.
    assert np.abs(mixing[:, [0, 1], [1, 0]]).mean() < 0.006


def test_a_tap_behind_filters_and_pdl_is_the_link_that_ends_there():
    roadm = Roadm(passband_ghz=36, pdl_db=1)
    link = replace(Link.uniform(spans=2, span_length_km=50, roadm=roadm), end_roadm=roadm)
    taps = [Tap(spans=spans, launch_power_dbm=0) for spans in (1, 2)]
    tapped, ended = (
        Simulator(System.of(one, Gaussian()), step_refinement=0.2).run(some, 0.1)[taps[0]]
        for one, some in ((link, taps), (link.first(1), taps[:1]))
    )
    assert tapped.snr_db == pytest.approx(ended.snr_db, abs=1e-4)


@pytest.mark.parametrize("ase", [False, True])
def test_a_noise_per_kilometre_adds_up(ase):
    link = Link.uniform(spans=2, distributed_noise_db_per_km=-40, **QUIET | {"span_length_km": 50})
    result = simulate(link, Constellation.qam(4), launch_power_dbm=10, ase=ase)
    assert result.snr_db == pytest.approx(20, abs=0.06)


@pytest.mark.parametrize("row", reference_cases("filter_penalty", lambda row: False))
def test_another_simulator_finds_the_same_penalty_of_filters(row):
    link, comb = transmission_of(row | {"loss": 0.22, "gamma": 1.3})

    def snr_db(passband_ghz):
        roadm = Roadm(passband_ghz=passband_ghz, passband_edge_ghz=row["edge_ghz"])
        filtered = replace(link, spans=[replace(span, roadm=roadm) for span in link.spans])
        power_dbm = row["launch_power_dbm"]
        return simulate(filtered, comb, launch_power_dbm=power_dbm, ase=True, precision=0.01).snr_db

    penalty_db = snr_db(None) - snr_db(row["passband_ghz"])
    assert penalty_db == pytest.approx(row["penalty_db"], abs=0.03 + 0.05 * row["penalty_db"])


def test_on_a_linear_link_the_osnr_is_the_snr_in_a_tenth_of_a_nanometre():
    link = Link.uniform(spans=2, gamma_per_w_km=0, span_length_km=80, noise_figure_db=5)
    result = simulate(link, Gaussian(), launch_power_dbm=0, subcarriers=2, precision=0.1)
    assert result.osnr_db == pytest.approx(58 - 17.6 - 5 - 10 * np.log10(2), abs=0.06)
    assert result.gsnr_db == pytest.approx(result.snr_01nm_db, abs=1e-3)
    assert result.received_power_dbm == pytest.approx(0, abs=1e-9)


def test_a_receiver_behind_no_amplifier_has_shot_noise():
    link = Link.uniform(spans=1, gamma_per_w_km=0, span_length_km=200, amplifier="none")
    result = simulate(link, Gaussian(), launch_power_dbm=0, precision=0.1)
    photon_w = 6.626e-34 * 193.41e12 * 32e9
    assert result.snr_db == pytest.approx(10 * np.log10(1e-3 * 10**-4.4 / 2 / photon_w), abs=0.01)


@pytest.mark.reference
def test_with_everything_at_once_threads_and_resuming_change_nothing():
    rng = np.random.default_rng(1)
    roadm = Roadm(passband_ghz=rng.uniform(34, 40), pdl_db=rng.uniform(0.5, 2))
    link = replace(Link.uniform(spans=1, span_length_km=60, roadm=roadm), end_roadm=roadm)
    system = System.of(
        link, Constellation.qam(16), subcarriers=2, launch_power_dbm=rng.uniform(0, 5),
        linewidth_khz=100, lo_linewidth_khz=300, pilot_spacing=16, pilot_boost_db=2,
        phase_window=64, backprop_steps=1, transceiver_snr_db=20, ber_threshold=0.02,
    )  # fmt: skip
    taps, records = [Tap.at_end(system)], {}
    first, again = (
        Simulator(system).run(taps, 0.05, records=kept, measure_rate=True, threads=n)
        for kept, n in ((records, 1), (records, 2))
    )
    assert first == again
    assert first[taps[0]].margin_db > 0
