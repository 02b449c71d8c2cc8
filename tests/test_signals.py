import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from megn_lib import (
    Ccdm,
    Channel,
    Constellation,
    Ess,
    FeedbackShaper,
    Gaussian,
    InputError,
    MegnWarning,
    Symbols,
)


def sphere(length, max_energy, count=4):
    blocks = itertools.product(range(1, 2 * count, 2), repeat=length)
    return np.array([block for block in blocks if sum(u * u for u in block) <= max_energy])


def amplitudes_of(symbols):
    magnitudes = np.abs(symbols.view(float))
    return np.rint(magnitudes / magnitudes.min()).astype(int)


@given(st.integers(1, 6), st.integers(0, 300), st.integers(2, 4))
def test_sphere_statistics_equal_enumeration(length, excess, count):
    shaper = Ess(blocklength=length, max_energy=length + excess, amplitudes=count)
    blocks = sphere(length, length + excess, count)
    assert 2**shaper.log2_blocks == pytest.approx(len(blocks))
    assert shaper.bits_per_block == len(blocks).bit_length() - 1
    d, moments = (blocks**2 / np.mean(blocks**2) - 1).T, shaper.block_moments
    assert [moments.ii, moments.iii] == pytest.approx([np.mean(d**2), np.mean(d**3)], abs=1e-9)
    if length > 2:
        expected = np.mean([d[0] * d[1], d[0] ** 2 * d[1], d[0] * d[1] * d[2]], axis=1)
        assert [moments.ij, moments.iij, moments.ijk] == pytest.approx(expected, abs=1e-9)
    if length > 3:
        assert_fourth_moments(moments, d)


def assert_fourth_moments(moments, d):
    for name, value in moments._asdict().items():
        expected = np.mean(d[["ijkl".index(place) for place in name]].prod(axis=0))
        assert value == pytest.approx(expected, abs=1e-9), name


def test_ccdm_fourth_moments_equal_enumeration():
    blocks = np.array(list(itertools.permutations([1, 1, 1, 3, 3, 5])))
    shaper = Ccdm(blocklength=6, pmf=[3 / 6, 2 / 6, 1 / 6])
    assert_fourth_moments(shaper.block_moments, (blocks**2 / np.mean(blocks**2) - 1).T)


def test_a_long_sphere_is_counted_as_with_whole_numbers():
    length, budget = 300, 400
    ways = [1] + [0] * budget
    for _ in range(length):
        ways = [
            sum(ways[e - step] for step in (0, 1, 3, 6) if e >= step) for e in range(budget + 1)
        ]
    shaper = Ess(blocklength=length, max_energy=length + 8 * budget)
    assert shaper.log2_blocks == pytest.approx(math.log2(sum(ways)), abs=1e-9)


def test_the_sphere_sampler_is_uniform_over_its_19_blocks():
    symbols = Ess(blocklength=4, max_energy=28).sample(19_000, np.random.default_rng(0))
    seen = Counter(map(tuple, amplitudes_of(symbols)))
    assert set(seen) == set(map(tuple, sphere(4, 28)))
    assert len(seen) == 19
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


def test_a_rate_picks_the_smallest_sphere_and_beats_ccdm():
    ccdm = Ccdm(blocklength=40)
    shaper = Ess.at_rate(blocklength=40, bits_per_amplitude=ccdm.bits_per_block / 40)
    smaller = Ess(blocklength=40, max_energy=shaper.max_energy - 8)
    assert smaller.bits_per_block < ccdm.bits_per_block <= shaper.bits_per_block
    assert 0 < shaper.rate.loss_bits < ccdm.rate.loss_bits


@pytest.mark.parametrize("mapping", [1, 2, 4])
def test_each_ccdm_block_fills_its_dimensions_in_time_order(mapping):
    symbols = Ccdm(blocklength=10, mapping=mapping).sample(50, np.random.default_rng(1))
    assert np.mean(np.abs(symbols) ** 2) == pytest.approx(1)
    for first in range(0, 4, mapping):
        blocks = amplitudes_of(symbols)[:, first : first + mapping].reshape(-1, 10)
        assert (np.sort(blocks) == [1, 1, 1, 1, 3, 3, 3, 5, 5, 7]).all()


def test_ccdm_rate_counts_the_orderings():
    rate = Ccdm(blocklength=10).rate  # 10!/(4!·3!·2!) = 12,600 orderings carry 13 bits
    assert rate.rate_bits == pytest.approx(2 * (1 + 1.3))
    assert rate.entropy_bits == pytest.approx(2 + 2 * stats.entropy([4, 3, 2, 1], base=2))


@given(st.integers(1, 2000), st.lists(st.integers(1, 50), min_size=1, max_size=8))
def test_a_composition_is_within_one_of_the_pmf(length, weights):
    pmf = np.array(weights) / sum(weights)
    composition = Ccdm(blocklength=length, pmf=pmf).composition
    assert sum(composition) == length
    assert np.abs(composition - length * pmf).max() < 1


def test_maxwell_boltzmann_is_exponential_in_energy_at_the_entropy_asked_for():
    shaped = Constellation.maxwell_boltzmann(entropy_bits=6.3, order=256)
    assert stats.entropy(shaped.probabilities, base=2) == pytest.approx(6.3)
    fit = stats.linregress(np.abs(shaped.points[:, 0]) ** 2, np.log(shaped.probabilities))
    assert fit.rvalue == pytest.approx(-1)


@pytest.mark.parametrize("scale", [1e-200, 1, 3e200])
def test_symbols_of_any_scale_and_orientation_are_the_same(scale):
    values = Gaussian().sample(2000, np.random.default_rng(2))
    assert Symbols(scale * values.T).values == pytest.approx(Symbols(values).values)


def test_one_polarization_says_what_is_assumed():
    with pytest.warns(MegnWarning, match="independent and alike"):
        symbols = Symbols(Gaussian().sample(4001, np.random.default_rng(3))[:, 0])
    assert symbols.values.shape == (2000, 2)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Ccdm(blocklength=10, pmf=[0.5, 0.4]), "sums to 0.9"),
        (lambda: Ccdm(blocklength=10, pmf=[1.5, -0.5]), "from 0 to 1"),
        (lambda: Ccdm(blocklength=10, pmf=[np.nan, 1]), "from 0 to 1"),
        (lambda: Ccdm(blocklength=10, mapping=3), "1, 2 and 4"),
        (lambda: Ccdm(blocklength=0), "blocklength"),
        (lambda: Ess(blocklength=10, max_energy=9), "max_energy"),
        (lambda: Ess.at_rate(blocklength=10, bits_per_amplitude=2.5), "bits_per_amplitude"),
        (lambda: Constellation.qam(32), "square"),
        (lambda: Constellation.maxwell_boltzmann(entropy_bits=7), "entropy_bits"),
        (lambda: Symbols(np.ones((100, 2), complex)), "at least 1,024"),
        (lambda: Symbols(np.full((2000, 2), np.nan * 1j)), "row 1 is NaN"),
        (lambda: Symbols(np.ones((2000, 2))), "two real columns"),
        (lambda: Symbols(np.ones((2000, 2)) * [1j, 0]), "all zero"),
        (lambda: Channel(signal="qpsk"), "allowed are Ccdm"),
    ],
)
def test_bad_signals_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_feedback_shaper_without_a_rate_is_refused():
    with pytest.raises(InputError, match="allowed is above 0"):
        FeedbackShaper(taps=(0.2,), bits_per_amplitude=0)


def test_feedback_too_strong_for_its_stated_rate_is_said():
    with pytest.warns(MegnWarning, match=r"wrong by about 0\.3"):
        FeedbackShaper(taps=(0.8,), bits_per_amplitude=0.8).symbols(8192)
