"""One neighbour: its power profile, its kernels by the quick quadrature, and its phase noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from megn_lib import Ccdm, Constellation, Ess, Gaussian, Link, Span
from megn_lib.covariances.compute import compute_covariances
from megn_lib.kernels.amplitudes import C0
from megn_lib.kernels.cross_channel import pair_kernels
from megn_lib.kernels.grid import Sampling
from megn_lib.kernels.pair import Pair
from megn_lib.link.comb import Placement, slots_of
from megn_lib.link.function import link_function
from megn_lib.link.line import Line
from megn_lib.link.medium import Medium
from megn_lib.link.profile import Profiles
from megn_lib.link.pulse import root_raised_cosine
from megn_lib.model.cross_channel import cross_channel_eta, neighbour_phase
from megn_lib.model.tracker.lags import added

GAUSSIAN, QPSK, SHORT, LONG = map(
    compute_covariances,
    (Gaussian(), Constellation.qam(4), Ccdm(blocklength=10, mapping=1), Ccdm(blocklength=400)),
)


def pair_on(link, offset_ghz, own_rate_gbd=None, own_roll_off=None, **rest):
    return Pair(
        medium=Medium.of(link),
        offset_ghz=offset_ghz,
        own_rate_gbd=own_rate_gbd or link.symbol_rate_gbd,
        own_roll_off=link.roll_off if own_roll_off is None else own_roll_off,
        **rest,
    )


def etas(pair, resolution=1):
    kernels = pair_kernels(pair, Sampling.scaled(resolution))
    return [cross_channel_eta(kernels, c)["refined"] for c in (GAUSSIAN, QPSK, SHORT, LONG)]


@pytest.mark.parametrize(("loss", "loss_slope"), [(0.2, 0), (0, 0), (0.2, 0.005)])
def test_a_pairs_link_function_follows_the_raman_equations(loss, loss_slope):
    span = Span(
        length_km=40,
        loss_db_per_km=loss,
        loss_slope_db_per_km_thz=loss_slope,
        raman_slope_per_w_km_thz=0.028,
        dispersion_slope_ps_per_nm2_km=0.06,
        gamma_slope_per_w_km_thz=0.01,
        relative_power_db=3,
        input_loss_db=1,
    )
    link, thz, powers_db = Link(spans=[span]), np.array([-4, -1, 0.5, 5]), np.array([0, 3, -2, 1])
    places = [
        Placement(offset_ghz=1e3 * f, relative_power_db=p)
        for f, p in zip(thz, powers_db, strict=True)
    ]
    start_w = 0.03 * 10 ** ((powers_db + 3 - 1) / 10)
    decays = (loss + loss_slope * thz) * np.log(10) / 10
    z = np.linspace(0, 40, 2001)
    powers_w = solve_ivp(
        lambda _, p: p * (0.028 * (thz - thz[:, None]) @ p - decays),
        (0, 40), start_w, t_eval=z, rtol=1e-9, atol=1e-14,
    ).y  # fmt: skip
    assert powers_w[0, -1] / start_w[0] > 2 * powers_w[3, -1] / start_w[3]

    profiles, products = (
        Profiles(Line(link, slots_of(link, places), 0.03)),
        np.array([0, 0.05, 0.4]),
    )
    light_nm_thz = 299_792.458
    beta2 = -16.7 * 1550**2 / (2 * np.pi * light_nm_thz)
    beta3 = (1550**2 / (2 * np.pi * light_nm_thz)) ** 2 * (0.06 + 2 * 16.7 / 1550)
    for own, source in ((0, 3), (3, 0), (1, 1)):
        spread = 2 * np.pi * (beta2 + np.pi * beta3 * (thz[own] + thz[source])) * 0.032**2 * z
        along = (1.3 + 0.01 * thz[own]) * 10**0.2 * powers_w[source] / start_w[source]
        expected = np.trapezoid(along * np.exp(2j * np.pi * np.outer(products, spread)), z)
        ours = link_function(profiles.pair_medium(own, source), products)
        assert ours == pytest.approx(expected, abs=1e-4 * abs(expected[0]))


def test_each_channels_pulses_spread_by_the_dispersion_at_its_own_frequency():
    link = Link.uniform(spans=3, fibre="ssmf")
    profiles = Profiles(
        Line(link, slots_of(link, [Placement(offset_ghz=f) for f in (-2000, 3000)]), 1e-09)
    )
    midway, skew = (
        profiles.pair_medium(0, 1).memory_symbols,
        profiles.skews(np.array(0), np.array(1)),
    )
    own, neighbour = (link.at(offset_ghz).memory_symbols for offset_ghz in (-2000, 3000))
    assert [1 - skew, 1 + skew] == pytest.approx([own / midway, neighbour / midway], rel=1e-3)


@pytest.mark.parametrize(
    ("link", "offset_ghz", "skew"),
    [
        (Link.uniform(spans=3, roll_off=0), 32, 0),
        (Link.uniform(spans=3, roll_off=0.02), 1500, 0),
        (Link.uniform(spans=3, roll_off=0.02), 70, 0.3),
        (Link.uniform(spans=4, roll_off=0.3), 400, -0.1),
        (Link(spans=[Span(), Span(length_km=50, dispersion_ps_per_nm_km=-30), Span()]), 250, 0),
    ],
)
def test_the_quick_quadrature_agrees_with_the_thorough_one(link, offset_ghz, skew):
    quick, thorough = (
        etas(pair_on(link, offset_ghz, thorough=flag, skew=skew)) for flag in (False, True)
    )
    assert quick == pytest.approx(thorough, rel=1e-3)
    assert quick != thorough


@pytest.mark.parametrize("seed", range(6))
def test_the_quick_quadrature_has_converged_for_any_two_pulses(seed):
    random = np.random.default_rng(seed)
    rates, roll_offs = random.choice([8.0, 32.0, 45.0], 2), random.choice([0, 0.01, 0.2, 1], 2)
    spans = [
        Span(length_km=random.uniform(20, 100), dispersion_ps_per_nm_km=random.uniform(-5, 20))
        for _ in range(random.integers(1, 4))
    ]
    link = Link(spans=spans, symbol_rate_gbd=rates[0], roll_off=roll_offs[0])
    offset_ghz = rates @ (1 + roll_offs) / 2 * random.choice([1, 1.5, 20])
    pair = pair_on(link, offset_ghz, rates[1], roll_offs[1])
    assert etas(pair) == pytest.approx(etas(pair, resolution=2), rel=1e-3)


@pytest.mark.parametrize(("own_rate", "neighbour_rate", "skew"), [(10, 25, 0), (25, 10, 0.3)])
def test_unlike_pulses_agree_with_a_sum_over_pulse_collisions(own_rate, neighbour_rate, skew):
    """In time: the own matched filter's output for each two symbols of a neighbour, at each of
    some offsets between the clocks. The signal repeats after 8 ns."""
    link = Link.uniform(spans=1, symbol_rate_gbd=neighbour_rate, roll_off=0.5, span_length_km=60)
    offset_ghz, count, samples = 30, 8 * neighbour_rate, 512
    ghz = np.fft.fftfreq(samples, 8 / samples)
    own = root_raised_cosine(ghz / own_rate, 0.25) / own_rate
    other = root_raised_cosine(ghz / neighbour_rate, 0.5) / neighbour_rate
    spread = link.spread_symbols(link.spans[0]) / neighbour_rate**2 / 60
    points, weights = np.polynomial.legendre.leggauss(10)
    z = 30 * (points + 1)
    strengths = 1.3 * 30 * weights * np.exp(-link.spans[0].power_decay_per_km * z)

    def pulses(spectrum, centre_ghz, times_ns):
        """By [z, symbol, sample]."""
        curvature = 1 + (skew if centre_ghz else -skew)
        phase = np.pi * spread * (2 * centre_ghz * ghz + curvature * ghz**2)
        dispersed = spectrum * np.exp(1j * z[:, None] * phase)
        delays = np.exp(-2j * np.pi * np.outer(times_ns, ghz))
        return np.fft.ifft(dispersed[:, None] * delays) * samples / 8

    mine = pulses(own, 0, np.fft.ifftshift(np.arange(-20, 21)) / own_rate)
    filtered = mine * mine[:, :1].conj() * strengths[:, None, None] * own_rate * 8 / samples
    power, same, rotation, phase = np.zeros(4)
    for clock in np.arange(3) / 3:
        theirs = pulses(other, offset_ghz, (np.arange(count) + clock) / neighbour_rate)
        near = [*range(-6, 7)]
        shifted = (theirs.conj() * np.roll(theirs, q, axis=1) for q in near)
        # By [distance between the neighbour's two symbols, own symbol, the first of the two].
        c = np.array([(filtered @ both.transpose(0, 2, 1)).sum(axis=0) for both in shifted])
        power += np.sum(np.abs(c) ** 2) / 3
        same += np.sum(np.abs(c[6]) ** 2) / 3
        rotation += np.sum(np.abs(c[6, 0]) ** 2) / 3
        phase += np.sum(np.abs(c[:, 0]) ** 2) / 3
    kernels = pair_kernels(pair_on(link, offset_ghz, own_rate, 0.25, skew=skew))
    ours = [kernels["phi1"][0] / 3, kernels["phi2"][0]]
    ours += [kernels["energy_overlap"][0, 0], kernels["phase_xi1"][0, 0] / 2]
    assert np.divide(ours, [power, same, rotation, phase]) == pytest.approx(C0, rel=1e-3)


def test_the_energys_phase_noise_has_its_closed_form_for_rectangular_spectra():
    link, offset = Link.uniform(spans=2, roll_off=0), 100 / 32
    common = {
        covariances: neighbour_phase([pair_kernels(pair_on(link, 100))], np.eye(1), [covariances])[
            0
        ]
        for covariances in (GAUSSIAN, LONG)
    }
    points, weights = np.polynomial.legendre.leggauss(200)
    z = 50 * (points + 1)
    strengths = np.tile(1.3 * 50 * weights * np.exp(-link.spans[0].power_decay_per_km * z), 2)
    s = link.spread_symbols(link.spans[0]) * np.concatenate([z, z + 100]) / 100
    beat = (np.arange(2000)[:, None] + 0.5) / 2000
    width = 1 - beat
    response = np.exp(2j * np.pi * s * beat * offset) * (width * np.sinc(s * beat * width)) ** 2
    excess = LONG.moments["x_x"] + LONG.moments["x_y"]
    colour = 2 * np.cos(2 * np.pi * beat * np.arange(len(excess))) @ excess - excess[0] - 1
    delays = np.arange(len(common[LONG]))
    spectrum = 9 / 2 * C0 * np.abs(response @ strengths) ** 2 * colour
    expected = spectrum @ np.cos(2 * np.pi * beat * delays) / 1000
    gaussian = np.pad(common[GAUSSIAN], (0, len(delays) - len(common[GAUSSIAN])))
    assert common[LONG] - gaussian == pytest.approx(expected, abs=1e-3 * gaussian[0])
    assert expected[0] < -0.5 * gaussian[0]


@pytest.mark.parametrize("own_rate", [16, 32, 50])
def test_blocks_of_constant_energy_leave_no_slow_phase_noise(own_rate):
    kernels = pair_kernels(pair_on(Link.uniform(spans=2), 200, own_rate))

    def at_zero_frequency(covariances):
        common, _ = neighbour_phase([kernels], np.eye(1), [covariances])
        return 2 * common.sum() - common[0]

    assert abs(at_zero_frequency(LONG)) < 2e-3 * at_zero_frequency(GAUSSIAN)


def test_a_spans_power_acts_as_its_gamma():
    def link(**first):
        return Link(spans=[replace(Span(), **first), Span()])

    stronger = etas(pair_on(link(gamma_per_w_km=13), 100))
    assert etas(pair_on(link(relative_power_db=12, input_loss_db=2), 100)) == pytest.approx(
        stronger
    )


def test_many_signals_at_once_give_the_sum_of_their_phase_noises():
    nodes = [pair_kernels(pair_on(Link.uniform(spans=1), ghz)) for ghz in (50, 150)]
    shapers = [Ess(blocklength=40, max_energy=energy) for energy in range(200, 600, 40)]
    signals = [GAUSSIAN, LONG, *map(compute_covariances, shapers)]
    weights = np.random.default_rng(0).uniform(size=(len(signals), 2))
    together = neighbour_phase(nodes, weights, signals)[0]
    apart = [neighbour_phase(nodes, weights[[n]], [one])[0] for n, one in enumerate(signals)]
    assert together == pytest.approx(added(*apart), abs=1e-6 * together[0])
