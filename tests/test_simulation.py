import tracemalloc
from copy import deepcopy

import numpy as np
import pytest
from scipy import fft
from support import link_of, reference_cases, signal_of

from megn_lib import (
    Ccdm,
    Channel,
    Gaussian,
    InputError,
    Link,
    MegnWarning,
    Span,
    Symbols,
    predict,
    simulate,
)
from megn_lib.simulation.simulator import Simulator
from megn_lib.simulation.tally import Tally, frame_sums

SHAPED, SHORT = Ccdm(blocklength=20), Link.uniform(spans=1)
MIXED = Link(
    symbol_rate_gbd=24,
    spans=[
        Span(length_km=70),
        Span(length_km=40, dispersion_ps_per_nm_km=-8, gamma_per_w_km=2, loss_db_per_km=0.3),
        Span(length_km=90, loss_db_per_km=0.16, gamma_per_w_km=0.7),
    ],
)


def launched(link, power_dbm=0, **settings):
    simulator = Simulator(link, [Channel(signal=SHAPED)], 0, launch_power_dbm=power_dbm, **settings)
    sent = simulator.symbols(0, 0)
    return simulator, sent, simulator.transceiver.transmit([sent], [0])


@pytest.mark.parametrize("roll_off", [0, 0.05, 1])
def test_a_linear_fibre_returns_the_symbols(roll_off):
    link = Link.uniform(spans=2, gamma_per_w_km=0, roll_off=roll_off)
    simulator, sent, spectrum = launched(link)
    *_, output = simulator.propagator.spans(spectrum)
    spread = sum(map(link.spread_symbols, link.spans))
    assert np.abs(simulator.transceiver.receive(output, spread, 0) - sent).max() < 1e-12
    assert simulate(link, SHAPED, launch_power_dbm=0).eta < 1e-15


def test_power_is_conserved():
    simulator, _, spectrum = launched(MIXED, power_dbm=12)
    before = np.sum(np.abs(spectrum) ** 2, axis=-1, dtype=float)
    assert before.mean() == pytest.approx(1, rel=1e-5)
    for output in simulator.propagator.spans(spectrum):
        assert np.sum(np.abs(output) ** 2, axis=-1, dtype=float) == pytest.approx(before, rel=2e-5)


def test_without_dispersion_the_phase_is_the_closed_form():
    simulator, _, spectrum = launched(
        Link.uniform(spans=3, dispersion_ps_per_nm_km=0), power_dbm=10
    )
    field = fft.ifft(spectrum, norm="forward")
    *_, output = simulator.propagator.spans(spectrum)
    effective_km = (1 - 10**-2.2) / (0.022 * np.log(10))
    power_w = 0.01 / 2 * np.sum(np.abs(field) ** 2, axis=1, keepdims=True)
    expected = field * np.exp(1j * 8 / 9 * 1.3 * 3 * effective_km * power_w)
    assert np.abs(fft.ifft(output, norm="forward") - expected).max() < 1e-4


def test_a_soliton_keeps_its_shape():
    """This fixes the sign of the dispersion against that of the nonlinearity."""
    link = Link.uniform(spans=5, loss_db_per_km=0)
    simulator, _, spectrum = launched(link, step_refinement=2)
    frame, width_symbols = simulator.frame, 2.0
    beta2_symbols_per_km = abs(link.spread_symbols(link.spans[0])) / (2 * np.pi * 100)
    peak_w = beta2_symbols_per_km / width_symbols**2 / (8 / 9 * 1.3)
    time = (np.arange(frame.samples) / frame.samples - 0.5) * frame.symbols
    shape = np.sqrt(2 * peak_w / 1e-3) / np.cosh(np.clip(time / width_symbols, -50, 50))
    spectrum[:, 0], spectrum[:, 1] = fft.fft(shape, norm="forward"), 0
    *_, output = simulator.propagator.spans(spectrum)
    assert np.abs(fft.ifft(output[0, 0], norm="forward")) == pytest.approx(
        shape, abs=1e-3 * shape.max()
    )


@pytest.mark.parametrize("link", [SHORT, Link(), Link.uniform(symbol_rate_gbd=100, spans=1), MIXED])
def test_halving_the_step_moves_eta_by_under_a_thousandth(link):
    default, halved = (
        simulate(link, SHAPED, launch_power_dbm=0, precision=0.1, step_refinement=r) for r in (1, 2)
    )
    assert halved.steps >= 1.9 * default.steps
    assert default.eta == pytest.approx(halved.eta, rel=1e-3)


@pytest.mark.parametrize(
    "row",
    reference_cases("simulated_eta", lambda row: row["spans"] == 1 and row["blocklength"] == 20),
)
def test_another_simulator_agrees(row):
    ours = simulate(
        link_of(row), signal_of(row), launch_power_dbm=row["launch_dbm"], precision=0.004
    )
    assert abs(ours.eta - row["eta"]) < 4 * np.hypot(ours.standard_error, row["standard_error"])


@pytest.mark.parametrize(
    ("link", "signal"),
    [
        (SHORT, Ccdm(blocklength=10, mapping=1)),
        (MIXED, SHAPED),
        (
            Link.uniform(symbol_rate_gbd=16, spans=2),
            [
                Channel(
                    signal=Ccdm(blocklength=10, mapping=1), offset_ghz=-30, relative_power_db=3
                ),
                Channel(signal=SHAPED),
                Channel(signal=Gaussian(), offset_ghz=22, relative_power_db=-2),
            ],
        ),
    ],
)
def test_the_refined_model_agrees_at_low_power(link, signal):
    simulated = simulate(link, signal, launch_power_dbm=-15, precision=0.004)
    modelled = predict(link, signal).eta["refined"]
    assert abs(modelled - simulated.eta) < 3 * simulated.standard_error


def test_a_recording_is_measured_once_and_agrees_with_the_model_of_it():
    rng = np.random.default_rng(0)
    shaped, free = (
        Ccdm(blocklength=10, mapping=2).sample(200_000, rng),
        Gaussian().sample(200_000, rng),
    )
    symbols, link = Symbols(np.column_stack([shaped[:, 0], free[:, 1]])), Link.uniform(spans=2)
    with pytest.warns(MegnWarning, match="symbols ran out"):
        simulated = simulate(link, symbols, launch_power_dbm=-15, precision=1e-3)
    with pytest.warns(MegnWarning, match="too short"):
        modelled = predict(link, symbols).eta["refined"]
    assert 199_000 < simulated.symbols <= 200_000
    assert modelled == pytest.approx(simulated.eta, rel=0.01)


def test_the_amplifiers_noise_is_the_formulas():
    link = Link(spans=[Span(gamma_per_w_km=0), Span(gamma_per_w_km=0, extra_loss_db=4)])
    result = simulate(link, SHAPED, launch_power_dbm=0, ase=True)
    assert (
        abs(result.snr_db - 10 * np.log10(1e-3 / link.ase_power_w))
        < 4 * result.snr_standard_error_db
    )


def test_very_low_power_is_not_drowned_in_rounding():
    faint, usual = (
        simulate(SHORT, SHAPED, launch_power_dbm=p, precision=0.1).eta for p in (-55, -20)
    )
    assert faint == pytest.approx(usual, rel=1e-3)


def test_the_standard_error_is_the_scatter_over_seeds():
    results = [
        simulate(SHORT, SHAPED, launch_power_dbm=0, precision=0.1, seed=s) for s in range(24)
    ]
    scatter = np.std([result.eta for result in results], ddof=1)
    assert 0.65 < scatter / np.mean([result.standard_error for result in results]) < 1.45


def test_the_tally_is_a_least_squares_fit_over_all_frames():
    rng = np.random.default_rng(1)
    sent, noise = (Gaussian().sample(1500, rng).reshape(5, 2, 300) for _ in range(2))
    received = sent * np.array([[0.9j], [1.2]]) + 0.1 * noise
    tally = Tally()
    tally.add(frame_sums(sent, received))
    gain = np.sum(received * sent.conj(), axis=(0, 2)) / np.sum(np.abs(sent) ** 2, axis=(0, 2))
    by_frame = np.mean(np.abs(received / gain[:, None] - sent) ** 2, axis=(1, 2))
    assert tally.noise_to_signal() == pytest.approx(
        (by_frame.mean(), by_frame.std(ddof=1) / 5**0.5)
    )


def test_it_stops_at_the_precision_in_constant_memory():
    results, peaks = [], []
    for precision in (0.008, 0.003):
        tracemalloc.start()
        results.append(
            simulate(
                SHORT,
                SHAPED,
                launch_power_dbm=0,
                precision=precision,
                progress=lambda _: tracemalloc.reset_peak(),
            )
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert 0.8 * precision < results[-1].standard_error / results[-1].eta <= precision
    assert results[1].symbols > 4 * results[0].symbols
    assert peaks[1] < 1.2 * peaks[0]


def test_threads_other_taps_and_resuming_change_no_bit():
    def simulator(spans):
        return Simulator(Link.uniform(spans=spans), [Channel(signal=SHAPED)], 0, launch_power_dbm=0)

    tallies, saved = {1: Tally(), 3: Tally()}, []
    whole = simulator(3).run(tallies, 0.007, after_batch=lambda _: saved.append(deepcopy(tallies)))
    assert simulator(3).run(saved[-2], 0.007, threads=2) == whole
    assert simulator(1).run({1: Tally()}, 0.007, threads=2)[1] == whole[1]


def test_a_hopeless_simulation_is_refused_with_its_cost():
    with pytest.raises(InputError, match=r"about [\d,]+ days"):
        simulate(Link(), Channel.comb(SHAPED, count=81, spacing_ghz=50), launch_power_dbm=0)
