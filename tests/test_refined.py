"""The refined model against the brute-force judge."""

import itertools

import judge
import numpy as np
import pytest
import strategies
from enumeration import time_averages
from hypothesis import given, strategies as st
from support import reference_cases

from megn_lib import Ccdm, Constellation, Ess, Link
from megn_lib.covariances.compute import compute_covariances
from megn_lib.kernels.self_channel import self_channel_kernels
from megn_lib.link.medium import Medium
from megn_lib.model.refined import refined_psd, truncation_bound

EXACT = {"rel": 1e-9}


def periodic_kernels(link, period, window=None):
    extent = period // 2, window or period // 4
    return self_channel_kernels(Medium.of(link), *extent, period=period)


def refined_eta(link, covariances, period):
    kernels = periodic_kernels(link, period)
    return kernels.integrate(refined_psd(kernels, covariances))


@pytest.mark.parametrize(
    "row", reference_cases("exact_periodic", lambda row: row["spans"] == 3 and row["mapping"] == 1)
)
def test_the_judge_reproduces_the_reference(row):
    link, length = Link.uniform(spans=int(row["spans"]), roll_off=0), row["blocklength"]
    counts = np.array([0.4, 0.3, 0.2, 0.1]) * (length or 1)
    moments = judge.ShaperMoments(counts, length and int(row["mapping"]), 45)
    assert judge.exact_eta(link, moments) == pytest.approx(row["eta"], **EXACT)


@pytest.mark.parametrize(
    "row",
    reference_cases("exact_periodic", lambda row: row["mapping"] > 1 and row["blocklength"] != 36),
)
def test_refined_meets_the_reference_or_the_judge_on_the_quantised_composition(row):
    link, expected = Link.uniform(spans=int(row["spans"]), roll_off=0), row["eta"]
    signal = Constellation.from_pmf()
    if row["blocklength"]:
        signal = Ccdm(blocklength=int(row["blocklength"]), mapping=int(row["mapping"]))
        if signal.is_quantised:
            expected = judge.exact_eta(
                link, judge.ShaperMoments(signal.composition, signal.mapping, 45)
            )
    assert refined_eta(link, compute_covariances(signal), 45) == pytest.approx(expected, **EXACT)


# Each pair's blocks repeat in a number of symbols that divides the period of 15.
SHAPES = [
    (3, 1),
    (5, 1),
    (5, 2),
    (6, 2),
    (10, 2),
    (3, 4),
    (5, 4),
    (10, 4),
    (12, 4),
    (15, 4),
    (20, 4),
]


@given(strategies.links, st.sampled_from(SHAPES), st.data())
def test_refined_equals_the_judge_on_random_links_and_distributions(link, shape, data):
    length, mapping = shape
    composition = data.draw(strategies.compositions(length))
    shaper = Ccdm(blocklength=length, mapping=mapping, pmf=np.array(composition) / length)
    expected = judge.exact_eta(link, judge.ShaperMoments(composition, mapping, 15))
    assert refined_eta(link, compute_covariances(shaper), 15) == pytest.approx(expected, **EXACT)


def test_refined_equals_the_judge_for_a_1d_signal_of_nine_amplitudes():
    link, shaper = Link.uniform(spans=2, roll_off=0.3), Ccdm(blocklength=9, mapping=1)
    expected = judge.exact_eta(link, judge.ShaperMoments(shaper.composition, 1, 27))
    kernels = periodic_kernels(link, 27, window=6)
    eta = kernels.integrate(refined_psd(kernels, compute_covariances(shaper)))
    bound = truncation_bound(kernels, compute_covariances(shaper))
    assert 0 < abs(eta - expected) < bound < 0.001 * expected


def test_refined_equals_the_judge_for_sphere_shaping():
    blocks = np.array([b for b in itertools.product((1, 3, 5), repeat=6) if np.dot(b, b) <= 40])
    shaper = Ess(blocklength=6, mapping=2, max_energy=40, amplitudes=3)
    pairs = np.array(
        [np.hstack([x.reshape(3, 2), y.reshape(3, 2)]) for x in blocks for y in blocks]
    )
    moments = judge.Moments(pairs, np.full(len(pairs), 1 / len(pairs)), 15)
    link = Link.uniform(spans=1)
    eta = refined_eta(link, compute_covariances(shaper), 15)
    assert eta == pytest.approx(judge.exact_eta(link, moments), **EXACT)


def test_refined_equals_the_judge_for_a_shaper_with_no_symmetry_in_time_or_polarization():
    rng = np.random.default_rng(5)
    blocks = rng.uniform(0.2, 2, size=(3, 3, 4))
    blocks /= np.sqrt(np.mean(blocks**2, axis=0))  # only the mean energies are alike
    link = Link.uniform(spans=2, roll_off=0.2)
    expected = judge.exact_eta(link, judge.Moments(blocks, np.full(3, 1 / 3), 15))

    # Three independent blocks in a ring show every correlation. Conjugating a symbol is a sign
    # flip of Q, and the four rows flip any two symbols of a block independently.
    ring = np.array([np.concatenate(chosen) for chosen in itertools.product(blocks, repeat=3)])
    flips = np.tile([[1, 1, 1], [1, -1, 1], [1, 1, -1], [1, -1, -1]], 3)
    symbols = ring[:, None, :, 0::2] + 1j * flips[..., None] * ring[:, None, :, 1::2]
    covariances = time_averages(np.concatenate([symbols, symbols.conj()]), max_delay=2, window=1)
    assert np.abs(covariances.moments["x_x_imbalance"]).max() > 0.01
    assert refined_eta(link, covariances, 15) == pytest.approx(expected, **EXACT)


def test_refined_equals_the_judge_for_a_four_dimensional_format():
    amplitudes = np.array([[1, 1, 3, 3], [3, 3, 1, 1], [1, 3, 3, 1], [3, 1, 1, 3], [5, 5, 5, 5]])
    probabilities = np.array([0.3, 0.3, 0.15, 0.15, 0.1])
    format_4d = Constellation(amplitudes.astype(float).view(complex), probabilities)
    link = Link.uniform(spans=1)
    expected = judge.exact_eta(link, judge.Moments(amplitudes[:, None], probabilities, 15))
    assert refined_eta(link, compute_covariances(format_4d), 15) == pytest.approx(expected, **EXACT)
