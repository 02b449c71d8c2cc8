import numpy as np
import pytest
from enumeration import energy_moment, orderings, time_averages

from megn_lib import Ccdm, Constellation, Ess, Gaussian, Symbols
from megn_lib.covariances.compute import compute_covariances
from megn_lib.covariances.estimator import estimate_covariances
from megn_lib.covariances.paper import PaperCovariances
from megn_lib.covariances.pilots import with_pilots
from megn_lib.covariances.statistics import SINGLE_DELAY

X, Y = 0, 1


@pytest.mark.parametrize(
    ("composition", "mapping"),
    [
        ((4, 3, 2, 1), 4),
        ((4, 3, 2, 1), 2),
        ((2, 2, 1), 1),
        ((3, 2, 2), 2),
        ((4, 2, 1), 4),
        ((1, 1), 4),
        ((1, 0, 0, 1), 1),
    ],
)
def test_block_covariances_equal_enumeration(composition, mapping):
    length, blocks = sum(composition), orderings(composition)
    shaper = Ccdm(blocklength=length, mapping=mapping, pmf=np.array(composition) / length)
    covariances, longest = compute_covariances(shaper), shaper.longest_delay_symbols + 1
    k = PaperCovariances(covariances, 2 * longest)

    def moment(*slots):
        return energy_moment(blocks, mapping, slots)

    fourth = moment((0, X), (0, X))
    assert [k.fourth_moment, k.sixth_moment] == pytest.approx([fourth, moment(*[(0, X)] * 3)])
    assert k.x1[0] == pytest.approx(moment((0, X), (0, Y)) - 1, abs=1e-12)
    assert k.x2[0] == pytest.approx(moment((0, X), (0, Y), (0, Y)) - fourth, abs=1e-12)
    for tau in range(1, longest + 1):
        expected = [
            moment((0, X), (tau, X)) - 1,
            moment((0, X), (tau, Y)) - 1,
            moment((0, X), (tau, X), (tau, X)) - fourth,
            moment((0, X), (tau, Y), (tau, Y)) - fourth,
            moment((0, X), (0, Y), (tau, X)) - 1,
        ]
        ours = [k.s1[tau], k.x1[tau], k.s2[tau], k.x2[tau], k.x3_at_zero[tau]]
        assert ours == pytest.approx(expected, abs=1e-12)
    for a, b in ((1, 1), (1, min(2, longest)), (longest, 1)):
        for name, middle, pair in (("x_x_x", X, k.s1), ("x_y_x", Y, k.x1)):
            central = covariances.by_gaps(name, longest)[a - 1, b - 1]
            ours = central + pair[a] + pair[b] + k.s1[a + b]
            assert ours == pytest.approx(moment((0, X), (a, middle), (a + b, X)) - 1, abs=1e-12)


@pytest.mark.parametrize(
    ("signal", "fourth", "sixth"),
    [(Constellation.qam(4), 1, 1), (Constellation.qam(16), 1.32, 1.96), (Gaussian(), 2, 6)],
)
def test_iid_moments_are_the_known_ones(signal, fourth, sixth):
    k = PaperCovariances(compute_covariances(signal), 3)
    assert (k.fourth_moment, k.sixth_moment) == pytest.approx((fourth, sixth))
    assert not k.s1[1:].any()


def test_the_estimator_equals_plain_time_averages():
    values = Gaussian().sample(1500, np.random.default_rng(0))
    values[:, 0] *= np.abs(np.roll(values[:, 1], 2)) * (1 + np.roll(values[:, 0].real, 1) ** 2)
    ours = estimate_covariances(values, max_delay=9, window=4)
    for name, expected in time_averages(values, 9, 4).moments.items():
        assert ours.moments[name] == pytest.approx(expected, abs=2e-5 * np.abs(expected).max()), (
            name
        )


@pytest.mark.parametrize(
    "shaper",
    [
        Ccdm(blocklength=10, mapping=4),
        Ccdm(blocklength=10, mapping=1),
        Ess(blocklength=7, mapping=2, max_energy=70),
    ],
)
def test_the_estimator_converges_to_the_exact_moments(shaper):
    exact, errors = compute_covariances(shaper), []
    for count in (7_000, 448_000):
        symbols = Symbols(shaper.sample(count, np.random.default_rng(1)))
        estimate = compute_covariances(symbols, max_delay=12, window=6)
        differences = [
            values - (exact.by_delay(name, 12) if values.ndim == 1 else exact.by_gaps(name, 6))
            for name, values in estimate.moments.items()
        ]
        errors.append(np.sqrt(np.mean(np.concatenate(differences, axis=None) ** 2)))
    assert errors[1] < errors[0] / 4  # 64 times the symbols should give an eighth
    assert errors[1] < 0.002


def test_the_energy_dispersion_index_is_the_variance_of_a_window():
    shaper = Ccdm(blocklength=40, mapping=2)
    energy = np.abs(shaper.sample(400_000, np.random.default_rng(2))[:, 0]) ** 2
    windowed = np.convolve(energy, np.ones(31), "valid")
    expected = windowed.var() / windowed.mean()
    assert compute_covariances(shaper).energy_dispersion_index(31) == pytest.approx(
        expected, rel=0.03
    )


@pytest.mark.parametrize("boost_db", [-2, 4])
def test_the_moments_with_strong_pilots_are_those_of_a_stream_that_has_them(boost_db):
    spacing, rng = 5, np.random.default_rng(0)
    shaper = Ccdm(blocklength=14, pmf=(0.5, 0.5), mapping=4)
    data = shaper.sample(280_000, rng)
    places = np.arange(0, len(data), spacing - 1)
    pilots = 10 ** (boost_db / 20) * Constellation.qam(4).sample(len(places), rng)
    stream = Symbols(np.insert(data, places, pilots, axis=0), as_sent=True)
    counted = compute_covariances(stream, max_delay=12, window=0).moments
    exact = with_pilots(compute_covariances(shaper), spacing, boost_db)
    for name in SINGLE_DELAY:
        scatter = 0.008 if name.startswith("z") else 0.002  # the signs are random too
        assert exact.by_delay(name, 12) == pytest.approx(counted[name], abs=scatter), name
    cumulant = exact.moments["energy_cumulant"][0]
    assert cumulant == pytest.approx(counted["energy_cumulant"][0], abs=0.002)


def test_the_rhythm_of_strong_pilots_is_in_the_moments_of_three_times():
    qpsk = Constellation.qam(4)
    stream = qpsk.sample(6400, np.random.default_rng(0))
    stream[::5] *= 10 ** (9 / 20)
    counted = estimate_covariances(stream, max_delay=12, window=6)
    exact = with_pilots(compute_covariances(qpsk), 5, 9)
    for name in ("x_x_x", "x_y_x", "x_x_y"):
        assert exact.by_gaps(name, 6) == pytest.approx(counted.moments[name], abs=1e-4)
    for name in ("tail_xxx", "tail_xxy"):
        assert exact.by_delay(name, 12) == pytest.approx(counted.moments[name], abs=1e-4)
