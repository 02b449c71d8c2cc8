"""The solver of a line against closed forms, since the model and the simulator both read it."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_bvp

from megn_lib import (
    Amplifier,
    Ccdm,
    Channel,
    Gaussian,
    InputError,
    Link,
    Pump,
    Roadm,
    Span,
    System,
    predict,
    simulate,
)
from megn_lib.link.line import Line

pytestmark = pytest.mark.filterwarnings("ignore:.*slope:megn_lib.MegnWarning")
CARRIER_THZ, PLANCK = 299_792.458 / 1550, 6.62607015e-34
QUANTUM_W = PLANCK * 1e12 * CARRIER_THZ * 32e9
DECAY, PEAK = 0.2 * np.log(10) / 10, 0.4


def line_of(spans, power_w=1e-3, count=1, spacing_ghz=50):
    system = System.of(
        Link(spans=spans), Channel.comb(Gaussian(), count=count, spacing_ghz=spacing_ghz)
    )
    return Line(system.link, system.slots, power_w)


def pumped(direction, power_mw=300, **more):
    pump = Pump(CARRIER_THZ + 12.75, power_mw, direction, loss_db_per_km=0.2)
    return Span(loss_db_per_km=0.2, pumps=[pump], raman_peak_gain_per_w_km=PEAK, **more)


GAIN = PEAK * (CARRIER_THZ + 12.75) / (CARRIER_THZ + 12.75 / 2)


@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_an_undepleted_pump_has_its_closed_form_gain_and_noise(direction):
    def pump_w(z):
        return 0.3 * np.exp(-DECAY * (z if direction == "forward" else 100 - z))

    def log_power(z):
        return GAIN * abs(pump_w(z) - pump_w(0)) / DECAY - DECAY * z

    line, z = line_of([pumped(direction, amplifier="none")], 1e-9), np.array([10.0, 60, 100])
    assert line.passages[0].log_powers(z)[:, 0] == pytest.approx(log_power(z), abs=1e-5)
    phonons = 1 / np.expm1(PLANCK * 12.75e12 / (1.380649e-23 * 300))
    emitted = quad(lambda z: GAIN * pump_w(z) * np.exp(-log_power(z)), 0, 100)[0]
    assert line.ase_powers_w[0] == pytest.approx(2 * QUANTUM_W * (1 + phonons) * emitted, rel=1e-4)


def test_a_strong_signal_depletes_a_backward_pump_photon_for_photon():
    ratio = (CARRIER_THZ + 12.75) / CARRIER_THZ

    def slopes(z, logs):
        signal, pump = np.exp(logs)
        return np.array([GAIN * pump - DECAY, GAIN * ratio * signal + DECAY])

    z = np.linspace(0, 100, 50)
    guess = np.log([[0.3], [0.8]]) - DECAY * np.array([z, 100 - z])
    ends = lambda a, b: np.array([a[0] - np.log(0.3), b[1] - np.log(0.8)])  # noqa: E731
    expected = solve_bvp(slopes, ends, z, guess, tol=1e-8).sol(z)[0] - np.log(0.3)
    ours = line_of([pumped("backward", 800)], 0.3).passages[0].log_powers(z)[:, 0]
    assert ours == pytest.approx(expected, abs=1e-4)
    assert ours[-1] < GAIN * 0.8 / DECAY - 100 * DECAY - 2


def test_a_tilt_builds_up_behind_flat_amplifiers_until_a_roadm():
    span = Span(loss_db_per_km=0.2, raman_slope_per_w_km_thz=0.028, amplifier="flat")
    node = Span(loss_db_per_km=0.2, roadm=Roadm(output_power_dbm=-20))
    line = line_of([span, span, span, node], 2e-3, count=41, spacing_ghz=100)
    tilts = [np.log(passage.excess[0] / passage.excess[-1]) for passage in line.passages]
    per_span = 0.028 * 41 * 2e-3 * span.effective_length_km * 4
    assert tilts == pytest.approx([0, per_span, 2 * per_span, 0], abs=2e-3)


def test_each_amplifier_adds_its_noise_figure_at_its_input():
    def noise(spans, power_w=1e-3):
        return line_of(spans, power_w).ase_powers_w[0] / power_w

    bare, factor = Span(length_km=50, loss_db_per_km=0.2, amplifier="none"), 10**0.6
    assert noise([bare]) == 0
    assert noise([bare, Span(length_km=50, loss_db_per_km=0.2)]) == pytest.approx(
        factor * QUANTUM_W / 1e-5
    )
    boosted = [Span(amplifier="none", roadm=Roadm(output_power_dbm=-20, noise_figure_db=5))]
    assert noise(boosted) == noise(boosted, 1e-2) == pytest.approx(10**0.5 * QUANTUM_W / 1e-5)
    ripple = Amplifier(noise_figure_ripple_db=[(-100, 0), (100, 2)])
    assert noise([Span(amplifier=ripple)]) / noise([Span()]) == pytest.approx(10**0.1)


def test_a_given_profile_changes_the_ase_and_is_checked():
    plain, doubled = (line_of([Span(power_profile=(c,))]).ase_powers_w for c in (1, 2))
    assert doubled == pytest.approx(plain / 2)
    with pytest.raises(InputError, match="power_profile"):
        Span(power_profile=(1, -2))


def test_overlapping_roll_offs_give_the_crosstalk_that_a_linear_fibre_shows():
    link = Link.uniform(spans=1, gamma_per_w_km=0, roll_off=0.2, noise_figure_db=-10)
    channels = Channel.comb(Gaussian(), count=3, spacing_ghz=34)
    answer, result = (f(link, channels, launch_power_dbm=10) for f in (predict, simulate))
    assert answer.noise["crosstalk"] > 100 * answer.noise["ase"]
    assert answer.snr_db["effective"] == pytest.approx(result.snr_db, abs=0.1)


@pytest.mark.parametrize(
    "span",
    [
        pumped("backward", 450),
        pumped("forward", 200),
        Span(amplifier="flat", raman_slope_per_w_km_thz=9000),
    ],
    ids=["backward", "forward", "tilt"],
)
def test_the_model_follows_the_simulator_on_such_lines(span):
    link = Link(spans=[span] * 2, symbol_rate_gbd=16)
    channels = Channel.comb(Ccdm(blocklength=40), count=1 if span.pumps else 2, spacing_ghz=25)
    point = {"launch_power_dbm": -14, "channel": 0}
    result = simulate(link, channels, precision=0.003, **point)
    assert predict(link, channels, **point).eta["refined"] == pytest.approx(result.eta, rel=0.012)
