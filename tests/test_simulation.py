"""The split-step solver, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import fft, integrate

from megn_lib import Ccdm, Channel, Gaussian, InputError, Link, Span, System, simulate
from megn_lib.simulation.result import Tap
from megn_lib.simulation.runner import Runner
from megn_lib.simulation.simulate import simulate_symbols
from megn_lib.simulation.simulator import Simulator

SHAPED, SHORT = Ccdm(blocklength=20), Link.uniform(spans=1)
MIXED = Link(
    symbol_rate_gbd=24,
    spans=[
        Span(length_km=70),
        Span(length_km=40, dispersion_ps_per_nm_km=-8, gamma_per_w_km=2, loss_db_per_km=0.3),
        Span(length_km=90, loss_db_per_km=0.16, gamma_per_w_km=0.7),
    ],
)
ALONE = [Channel(signal=SHAPED)]
PAIR = [Channel(signal=SHAPED, offset_ghz=-20), Channel(signal=SHAPED, offset_ghz=20)]
SLOPES = {
    "dispersion_slope_ps_per_nm2_km": 5,
    "raman_slope_per_w_km_thz": 300,
    "loss_slope_db_per_km_thz": 0.5,
}


def fine_experiment(link, channels=ALONE, power_dbm=0, **settings):
    simulator = Simulator(System.of(link, channels, channel=0), **settings)
    tap = Tap(spans=len(link.spans), launch_power_dbm=power_dbm)
    *_, solver = simulator.numerics.solvers(tap, simulator.numerics.frame(tap))
    return Runner(simulator.numerics, seed=0, ase=False).experiment(solver)


def launched(experiment):
    return experiment.modem.transmit(experiment.payload.sent(0))


def propagated(experiment, spectrum, noise=None):
    *_, output = experiment.engine.propagate(spectrum.copy(), experiment.spans, noise)
    return output


def noise_of_first_batch(link, signal=SHAPED, **settings):
    sent, received = simulate_symbols(link, signal, count=4000, **settings)
    return np.mean(np.abs(received - sent) ** 2)


@pytest.mark.parametrize("roll_off", [0, 0.05, 1])
def test_a_linear_fibre_returns_the_symbols(roll_off):
    link = Link.uniform(spans=2, gamma_per_w_km=0, roll_off=roll_off)
    assert noise_of_first_batch(link, launch_power_dbm=0) < 1e-24
    assert simulate(link, SHAPED, launch_power_dbm=0).eta < 1e-15


@pytest.mark.parametrize("channel", range(3))
def test_so_it_does_with_every_slope_and_channels_of_all_kinds(channel):
    link = Link(spans=[Span(gamma_per_w_km=0, length_km=20, relative_power_db=2, **SLOPES)])
    comb = [
        Channel(signal=SHAPED, offset_ghz=-18, symbol_rate_gbd=11.3, roll_off=0.4),
        Channel(signal=Gaussian(), symbol_rate_gbd=16, relative_power_db=3),
        Channel(signal=Ccdm(blocklength=28), offset_ghz=14, symbol_rate_gbd=8, roll_off=0),
    ]
    assert noise_of_first_batch(link, comb, launch_power_dbm=0, channel=channel) < 1e-22


def test_power_is_conserved():
    experiment = fine_experiment(MIXED, power_dbm=12)
    spectrum = launched(experiment)
    before = np.sum(np.abs(spectrum) ** 2, axis=-1, dtype=float)
    assert before.mean() == pytest.approx(1, rel=1e-5)
    for output in experiment.engine.propagate(spectrum, experiment.spans):
        assert np.sum(np.abs(output) ** 2, axis=-1, dtype=float) == pytest.approx(before, rel=2e-5)


def test_without_dispersion_the_phase_is_the_closed_form():
    experiment = fine_experiment(Link.uniform(spans=3, dispersion_ps_per_nm_km=0), power_dbm=10)
    spectrum = launched(experiment)
    field, output = (
        fft.ifft(v, norm="forward") for v in (spectrum, propagated(experiment, spectrum))
    )
    effective_km = (1 - 10**-2.2) / (0.022 * np.log(10))
    power_w = 0.01 / 2 * np.sum(np.abs(field) ** 2, axis=1, keepdims=True)
    expected = field * np.exp(1j * 8 / 9 * 1.3 * 3 * effective_km * power_w)
    assert np.abs(output - expected).max() < 1e-4


def test_a_soliton_keeps_its_shape():
    """This fixes the sign of the dispersion against that of the nonlinearity."""
    link = Link.uniform(spans=5, loss_db_per_km=0)
    experiment = fine_experiment(link, step_refinement=2)
    frame, width_symbols = experiment.solver.frame, 2.0
    beta2_symbols_per_km = abs(link.spread_symbols(link.spans[0])) / (2 * np.pi * 100)
    peak_w = beta2_symbols_per_km / width_symbols**2 / (8 / 9 * 1.3)
    time = (np.arange(frame.samples) / frame.samples - 0.5) * frame.symbols
    shape = np.sqrt(2 * peak_w / 1e-3) / np.cosh(np.clip(time / width_symbols, -50, 50))
    spectrum = np.zeros((1, 2, frame.samples), np.complex64)
    spectrum[0, 0] = fft.fft(shape, norm="forward")
    output = fft.ifft(propagated(experiment, spectrum)[0, 0], norm="forward")
    assert np.abs(output) == pytest.approx(shape, abs=1e-3 * shape.max())


def test_the_phase_of_a_sloped_fibre_is_that_of_its_taylor_series():
    span = Span(gamma_per_w_km=0, dispersion_slope_ps_per_nm2_km=8)
    experiment = fine_experiment(Link(spans=[span]), PAIR)
    flat = np.ones((1, 2, experiment.solver.frame.samples), complex)
    omega = 2 * np.pi * 32e9 * experiment.engine.frequency

    scale = 1550e-9**2 / (2 * np.pi * 299_792_458)
    beta3 = scale**2 * (8e3 + 2 * 16.7e-6 / 1550e-9)
    beta2 = -scale * 16.7e-6 + beta3 * 2 * np.pi * -20e9
    expected = np.exp(1j * 1e5 * (beta2 * omega**2 / 2 + beta3 * omega**3 / 6))
    assert np.abs(propagated(experiment, flat)[0, 0] - expected).max() < 1e-6


@pytest.mark.parametrize("victim", [0, 1])
@pytest.mark.parametrize("slope", ["raman_slope_per_w_km_thz", "loss_slope_db_per_km_thz"])
def test_a_tone_turns_by_its_own_gamma_and_the_other_tones_power(victim, slope):
    """Crossed tones mix with nothing, so the faint one's phase is ∫ (8/9)·γ·P dz."""
    span = Span(gamma_slope_per_w_km_thz=10, relative_power_db=1, **{slope: 3 * SLOPES[slope]})
    experiment = fine_experiment(Link(spans=[span]), PAIR)
    frame = experiment.solver.frame
    lines, offsets_thz = [0, round(frame.symbols * 40 / 32)], [-0.02, 0.02]
    spectrum = np.zeros((1, 2, frame.samples), np.complex64)
    spectrum[0, 0, lines[victim]], spectrum[0, 1, lines[1 - victim]] = 1e-3, 2**0.5
    output, linear = (propagated(experiment, scale * spectrum) / scale for scale in (1, 1e-4))
    assert np.abs(output) == pytest.approx(np.abs(spectrum), rel=1e-3, abs=1e-5)

    power_w, pump_thz = 1e-3 * 10**0.1, offsets_thz[1 - victim]

    def pump_w(z_km):
        loss = 10 ** (-(0.22 + span.loss_slope_db_per_km_thz * pump_thz) * z_km / 10)
        so_far_km = (1 - loss) / (0.022 * np.log(10))
        tilt = span.raman_slope_per_w_km_thz * 2 * power_w * so_far_km
        return power_w * loss * 2 / (1 + np.exp(2 * tilt * pump_thz))

    expected = 8 / 9 * (1.3 + 10 * offsets_thz[victim]) * integrate.quad(pump_w, 0, 100)[0]
    turned = np.angle(output[0, 0, lines[victim]] / linear[0, 0, lines[victim]])
    assert turned == pytest.approx(expected, rel=3e-3)


def test_a_spans_power_acts_as_its_gamma_does():
    powered = Link(spans=[Span(relative_power_db=3), Span(relative_power_db=1, input_loss_db=2)])
    scaled = Link(spans=[Span(gamma_per_w_km=1.3 * 10**db) for db in (0.3, -0.1)])
    assert noise_of_first_batch(powered, launch_power_dbm=2) == pytest.approx(
        noise_of_first_batch(scaled, launch_power_dbm=2), rel=1e-4
    )


def test_a_channels_own_rate_and_roll_off_replace_the_links():
    own = [Channel(signal=SHAPED, symbol_rate_gbd=48, roll_off=0.3)]
    settings = {"launch_power_dbm": 2, "precision": 0.05, "ase": True}
    first = simulate(SHORT, own, **settings)
    second = simulate(replace(SHORT, symbol_rate_gbd=48, roll_off=0.3), SHAPED, **settings)
    assert (first.eta, first.snr_01nm_db) == pytest.approx((second.eta, second.snr_01nm_db))


@pytest.mark.parametrize("channel", [0, 1])
def test_the_amplifiers_noise_follows_each_channels_gain_and_rate(channel):
    span = Span(gamma_per_w_km=0, length_km=10, loss_slope_db_per_km_thz=5, input_loss_db=12)
    link = Link(spans=[span, replace(span, relative_power_db=-3)], symbol_rate_gbd=16)
    comb = [PAIR[0], replace(PAIR[1], symbol_rate_gbd=32, relative_power_db=2)]
    result = simulate(
        link, comb, launch_power_dbm=-10, ase=True, channel=channel, step_refinement=0.1
    )

    offset_thz, rate_hz, power_w = [(-0.02, 16e9, 1e-4), (0.02, 32e9, 1e-4 * 10**0.2)][channel]
    gain_db = 12 + 10 * (0.22 + 5 * offset_thz)
    noise_w = 10 ** ((6 + gain_db) / 10) * (1 + 10**0.3) * 1.2816e-19 * rate_hz
    assert abs(result.snr_db - 10 * np.log10(power_w / noise_w)) < 4 * result.snr_standard_error_db
    assert abs(result.eta) < 4 * result.standard_error


@pytest.mark.parametrize(
    ("link", "signal"),
    [
        (SHORT, SHAPED),
        pytest.param(Link(), SHAPED, marks=pytest.mark.reference),
        pytest.param(
            Link.uniform(symbol_rate_gbd=100, spans=1), SHAPED, marks=pytest.mark.reference
        ),
        (MIXED, SHAPED),
        (Link(spans=[Span(gamma_slope_per_w_km_thz=10, **SLOPES)]), PAIR),
    ],
)
def test_halving_the_step_moves_eta_by_under_a_thousandth(link, signal):
    default, halved = (
        noise_of_first_batch(link, signal, launch_power_dbm=0, step_refinement=r) for r in (1, 2)
    )
    assert default != halved
    assert default == pytest.approx(halved, rel=1e-3)


def test_very_low_power_is_not_drowned_in_rounding():
    faint, usual = (
        simulate(SHORT, SHAPED, launch_power_dbm=p, precision=0.1).eta for p in (-55, -20)
    )
    assert faint == pytest.approx(usual, rel=1e-3)


def test_a_power_profile_beyond_the_solver_is_refused():
    span = Span(raman_slope_per_w_km_thz=1e4)
    with pytest.raises(InputError, match=r"strays [\d,]+ dB from its launch power"):
        simulate(Link(spans=[span]), PAIR, launch_power_dbm=10)


def test_a_hopeless_simulation_is_refused_with_its_cost():
    with pytest.raises(InputError, match=r"about [\d,]+ days"):
        simulate(Link(), Channel.comb(SHAPED, count=81, spacing_ghz=50), launch_power_dbm=0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("estimator", "quick"),
        ("phase_window", 1),
        ("phase_window", "32"),
        ("phase_window", []),
        ("phase_window", [32, 0.5]),
        ("transceiver_snr_db", float("nan")),
        ("precision", 0),
        ("launch_power_dbm", None),
    ],
)
def test_bad_input_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"^{name}"):
        simulate(SHORT, SHAPED, **{"launch_power_dbm": 0, name: value})
