"""The solver of a line against closed forms, since the model and the simulator both read it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import dblquad, quad, solve_bvp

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
from megn_lib.link.filters import field_transfer, jones_matrices
from megn_lib.link.line import Line

pytestmark = pytest.mark.filterwarnings("ignore:.*slope:megn_lib.MegnWarning")
CARRIER_THZ, PLANCK = 299_792.458 / 1550, 6.62607015e-34
QUANTUM_W = PLANCK * 1e12 * CARRIER_THZ * 32e9
DECAY, PEAK = 0.2 * np.log(10) / 10, 0.4


def line_of(spans, power_w=1e-3, count=1, spacing_ghz=50, channels=None, **link):
    channels = channels or Channel.comb(Gaussian(), count=count, spacing_ghz=spacing_ghz)
    system = System.of(Link(spans=spans, **link), channels)
    return Line(system.link, [part for slot in system.slots for part in slot.split()], power_w)


def at(*offsets_ghz, **values):
    return [Channel(signal=Gaussian(), offset_ghz=offset, **values) for offset in offsets_ghz]


def db(ratio):
    return 10 * np.log10(ratio)


def codes(remarks):
    return [one.code for one in remarks]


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


def test_a_peak_gain_of_zero_replaces_the_raman_slope_too():
    span = Span.of_fibre("ssmf", raman_peak_gain_per_w_km=0, amplifier="none")
    assert line_of([span], 0.1, count=3, spacing_ghz=4000).received_w == pytest.approx(1e-3)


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
    assert Link(spans=[Span(power_profile=(2,))]).ase_power_w == pytest.approx(doubled[0])
    with pytest.raises(InputError, match="power_profile"):
        Span(power_profile=(1, -2))


def test_a_pumps_loss_follows_rayleighs_law_unless_a_table_reaches_it():
    def note(**values):
        span = Span.of_fibre("ssmf", length_km=120, pumps=[Pump(206, 500)], **values)
        return line_of([span]).notes[0].values

    assert note() == {"gain": "15.7", "loss": f"{0.2 * (206 / 193.414) ** 4:.3f}"}
    assert note(loss_slope_db_per_km_thz=-0.02) == note()
    assert note(loss_by_frequency_db_per_km=[(193, 0.2), (204, 0.3), (208, 0.4)])["loss"] == "0.350"


def test_a_loss_table_gives_each_channel_its_loss():
    span = Span(loss_by_frequency_db_per_km=[(CARRIER_THZ - 2, 0.3), (CARRIER_THZ + 2, 0.1)])
    line = line_of([replace(span, amplifier="none")], channels=at(-1000, 0, 3000))
    assert db(line.received_w / 1e-3) == pytest.approx([-25, -20, -10])
    assert line.link.spans[0].gain_db == pytest.approx(20)
    assert line.link.at(-1000).spans[0].gain_db == pytest.approx(25)


@pytest.mark.parametrize("loss", [0, 0.2])
def test_double_rayleigh_scattering_of_a_passive_fibre_has_its_closed_form(loss):
    span, x = Span(loss_db_per_km=loss, rayleigh_backscatter_per_km=1e-4), 2 * DECAY * 100
    expected = (1e-4 * 100) ** 2 * ((x - 1 + np.exp(-x)) / x**2 if loss else 1 / 2)
    assert line_of([span] * 3).noise["rayleigh"] == pytest.approx(3 * expected, rel=1e-3)


@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_double_rayleigh_scattering_is_the_double_integral_of_the_gain(direction):
    def log_power(z):
        pump = -np.exp(-DECAY * z) if direction == "forward" else np.exp(-DECAY * (100 - z))
        return GAIN * 0.8 * pump / DECAY - DECAY * z

    echo = dblquad(lambda a, b: np.exp(2 * (log_power(b) - log_power(a))), 0, 100, 0, lambda b: b)
    line = line_of([pumped(direction, 800, rayleigh_backscatter_per_km=7e-5)], 1e-9)
    assert line.noise["rayleigh"] == pytest.approx(7e-5**2 * echo[0], rel=3e-3)
    by_default = line_of([pumped(direction, 800)], 1e-9).noise["rayleigh"]
    passive = line_of([Span(loss_db_per_km=0.2, rayleigh_backscatter_per_km=7e-5)])
    assert by_default + passive.noise["rayleigh"] == pytest.approx(line.noise["rayleigh"])


def test_distributed_noise_grows_with_the_length_at_any_power():
    spans = [Span(length_km=km, distributed_noise_db_per_km=-60) for km in (30, 70)]
    assert line_of(spans, 0.1).noise["distributed"] == pytest.approx(1e-4)


@pytest.mark.parametrize("band_ghz", [None, 80])
def test_amplifiers_at_their_limit_droop_as_the_closed_form_says(band_ghz):
    """Each keeps the total, so the signal falls by 1 + a a span, for noise of a over that total."""
    band = band_ghz and (CARRIER_THZ - band_ghz / 2e3, CARRIER_THZ + band_ghz / 2e3)
    span = Span(amplifier=Amplifier(kind="flat", max_output_dbm=0, band_thz=band))
    line, widths = line_of([span] * 150, 4e-3), (band_ghz or 32) / 32
    growth = (1 + widths * 10**2.8 * QUANTUM_W / 1e-3) ** 150
    assert line.received_w == pytest.approx(1e-3 / growth)
    assert line.noise["ase"] == pytest.approx((growth - 1) / widths)
    assert line.steps[0].power_w == pytest.approx(1e-3) == line.highest_launch_power_w
    assert line.caveats[0].values["highest_dbm"] == pytest.approx(0, abs=1e-6)
    assert codes(line.notes) == ["band_unset"] * (not band)


def test_only_what_feeds_a_fibre_limits_the_launch_power():
    strong, weak = (Span(amplifier=Amplifier(max_output_dbm=dbm)) for dbm in (20, 10))
    lower = Span(relative_power_db=-3)
    for spans, total_dbm in ([strong, weak], 20), ([strong, weak, lower], 13), ([Span()], np.inf):
        assert db(line_of(spans, count=5).highest_launch_power_w * 5e3) == pytest.approx(total_dbm)


def test_a_limit_counts_the_powers_that_a_roadm_sets():
    roadm = Roadm(levelling="density", booster=Amplifier(max_output_dbm=10))
    line = line_of([Span(roadm=roadm)], None, channels=at(0) + at(200, symbol_rate_gbd=128))
    assert line.highest_launch_power_w == pytest.approx(0.01 / 5)


@pytest.mark.parametrize(
    "span",
    [
        Span(amplifier=Amplifier(kind="flat", gain_db=30, max_output_dbm=3)),
        pumped("backward", 700, amplifier="none"),
    ],
)
def test_a_surplus_of_gain_settles_in_the_planned_line_too(span):
    planned, launched = (line_of([span] * 150, power_w).received_w for power_w in (None, 1e-3))
    assert planned == pytest.approx(launched) and launched < 1


def test_each_band_is_amplified_as_if_it_were_alone():
    low = Amplifier(kind="flat", band_thz=(186, 191), tilt_db_per_thz=0.3, noise_figure_db=7)
    high = Amplifier(band_thz=(191.2, 196), max_output_dbm=2, pdl_db=0.4)
    channels = at(-6000, -4000, 0, 1000)
    both = line_of([Span(amplifier=[low, high])] * 3, channels=channels)
    for amplifier, own in (low, np.s_[:2]), (high, np.s_[2:]):
        alone = line_of([Span(amplifier=amplifier)] * 3, channels=channels[own])
        assert both.received_w[own] == pytest.approx(alone.received_w)
        assert both.noise["ase"][own] == pytest.approx(alone.noise["ase"])
    assert db(both.received_w[1] / both.received_w[0]) == pytest.approx(3 * 0.3 * 2)
    assert [both.steps[-1].pdl_db(channel) for channel in (1, 2)] == [0, 0.4]
    with pytest.raises(InputError, match=r"no amplifier's band holds the channel at 197\.414"):
        line_of([Span(amplifier=[low, high])], channels=at(4000))


@pytest.mark.parametrize(("limit_dbm", "figure_db"), [(None, 5.6), (-4, 6.4)])
def test_a_noise_figure_is_read_at_the_gain_that_the_amplifier_has(limit_dbm, figure_db):
    amplifier = Amplifier(noise_figure_by_gain_db=[(15, 7), (25, 5)], max_output_dbm=limit_dbm)
    noise = line_of([Span(), Span(amplifier=amplifier)]).span_noise[1, 0]
    assert db(noise * 1e-3 / QUANTUM_W) - 22 == pytest.approx(figure_db, abs=0.01)


@pytest.mark.parametrize(
    ("levelling", "expected_db"), [("launch", [0, -2]), ("power", [0, 0]), ("density", [0, 6.02])]
)
def test_a_roadm_levels_whole_channels_by_its_rule_up_to_the_next(levelling, expected_db):
    channels = at(0) + at(100, symbol_rate_gbd=128, relative_power_db=-2, subcarriers=4)
    line = line_of([Span(), Span(roadm=Roadm(levelling=levelling)), Span()], 1, channels=channels)
    assert db([line.received_w[0], line.received_w[1:].sum()]) == pytest.approx(
        expected_db, abs=0.01
    )


def test_a_roadm_passes_no_more_than_its_loss_allows_also_at_the_end():
    def received_dbm(launch_dbm):
        roadm = Roadm(insertion_loss_db=15, booster="none")
        line = line_of([Span(length_km=1)], 1e-3 * 10 ** (launch_dbm / 10), end_roadm=roadm)
        return db(line.received_w[0] / 1e-3)

    assert [received_dbm(0), received_dbm(-8)] == pytest.approx([-20, -23], abs=0.01)


def test_a_filter_is_a_rectangle_blurred_by_a_gaussian_spot():
    def spot(f):
        return 2 ** -((2 * f / 12) ** 2)

    f = np.array([0.0, -30, 37.5, 50])
    expected = [quad(spot, one - 37.5, one + 37.5)[0] / quad(spot, -99, 99)[0] for one in f]
    assert field_transfer(Roadm(passband_ghz=75, passband_edge_ghz=12), f) == pytest.approx(
        expected
    )


def test_pdl_elements_have_their_loss_and_isotropic_axes():
    matrices = jones_matrices([1.5, 0, 0.5], 4000)
    strong, weak = np.linalg.svd(matrices[0], compute_uv=False).T
    assert 2 * db(strong / weak) == pytest.approx([1.5, 0, 0.5], abs=1e-9)
    whole = matrices[:, 2] @ matrices[:, 0]
    gains = whole.conj().swapaxes(1, 2) @ whole
    assert np.trace(gains, axis1=1, axis2=2) == pytest.approx(2)
    assert gains.mean(axis=0) == pytest.approx(np.eye(2), abs=0.006)
    assert jones_matrices([1.5], 2)[:, 0] == pytest.approx(matrices[:2, 0])


def _band(width_thz):
    channels = at(*np.linspace(-500, 500, 14) * width_thz)
    return line_of([Span.of_fibre("ssmf")], 0.2 / 14, channels=channels)


def _pumped_band(*pumps):
    return line_of([Span.of_fibre("ssmf", pumps=pumps)], 0.02, count=9, spacing_ghz=600)


@pytest.mark.parametrize(
    ("build", "values"),
    [
        (_band, [(13 - 1e-6,), (13 + 1e-6,)]),
        (_band, [(15 - 1e-6,), (15 + 1e-6,)]),
        (
            lambda s: line_of([Span(loss_slope_db_per_km_thz=s)], channels=at(-6000)),
            [(0,), (1e-12,)],
        ),
        (_pumped_band, [(), (Pump(206, 0),), (Pump(206, 1e-6),)]),
    ],
)
def test_the_noise_does_not_jump(build, values):
    first, *others = (sum(build(*one).noise.values()) for one in values)
    for other in others:
        assert other == pytest.approx(first, rel=1e-5)


@pytest.mark.parametrize(
    ("pumps", "expected"),
    [
        ([Pump(400, 206)], ["idle_pump"]),
        ([Pump(206, 0.4)], ["unit"]),
        ([Pump(206, 0)], []),
        ([Pump(206, 3), Pump(219, 600)], []),
        ([Pump(206, 3000)], ["rayleigh"]),
    ],
)
def test_pumps_that_look_like_a_mistake_are_named(pumps, expected):
    assert codes(line_of([Span(pumps=pumps)], 1e-5).caveats) == expected


@pytest.mark.parametrize(
    ("spacing_ghz", "passband_ghz", "is_noted"), [(37.5, None, 1), (37.5, 37.5, 0), (50, None, 0)]
)
def test_a_crowded_grid_with_no_passband_is_noted(spacing_ghz, passband_ghz, is_noted):
    spans = [Span(roadm=Roadm(passband_ghz=passband_ghz))]
    line = line_of(spans, channels=at(0, spacing_ghz, subcarriers=2))
    assert codes(line.notes) == ["passband_unset"] * is_noted


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Span(pumps=[Pump(206, 1)] * 5000), "5,000 in one span"),
        (lambda: Span(pumps=[Pump(206, 500)], gamma_per_w_km=0), "raman_peak_gain"),
        (lambda: Span(loss_by_frequency_db_per_km=[(1550, 0.2)]), "THz"),
        (lambda: Amplifier(noise_figure_ripple_db=[(191.3, 1), (196.1, 0)]), "looks like THz"),
        (lambda: Roadm(output_ripple_db=[(1530, 1), (1565, 0)]), "looks like nm"),
        (lambda: Span(amplifier=[Amplifier(), Amplifier()]), "needs its band_thz"),
        (lambda: Span(amplifier=[Amplifier(band_thz=(190, 195))] * 2), "overlap"),
        (lambda: Amplifier(band_thz=(196, 191)), "band_thz"),
        (lambda: Amplifier(bands=[Amplifier(band_thz=(190, 195))], pdl_db=1), "each of the bands"),
        (lambda: Roadm(levelling="psd"), "launch, power, density"),
    ],
)
def test_equipment_that_makes_no_sense_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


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
