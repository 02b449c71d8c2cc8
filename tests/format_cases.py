"""Formats without symmetry, for the tests and the benchmark."""

import itertools

import numpy as np

from megn_lib import Constellation


def from_real(rows):
    return Constellation(np.array(rows, dtype=float).view(complex))


def random_format(seed, count=5, polarizations=2, mean=0.0):
    """Unequal powers, correlations and odd moments all at once."""
    rng = np.random.default_rng(seed)
    mixing = rng.normal(size=(2 * polarizations,) * 2)
    points = (rng.normal(size=(count, 2 * polarizations)) @ mixing).view(complex)
    probabilities = rng.dirichlet(np.full(count, 4))
    return Constellation(points - probabilities @ points + mean, probabilities)


def set_partitioned_32():
    """The points of two 16QAMs that lie on a coset of 2·D₄, with two steps of set partitioning."""
    steps = np.array(list(itertools.product(range(4), repeat=4)))
    return from_real(2 * steps[np.ptp(steps % 2, axis=1) == 0] - 3)


FORMATS = {
    "simplex": from_real([[1, 1, 1, 0], [1, -1, -1, 0], [-1, 1, -1, 0], [-1, -1, 1, 0]]),
    "PM-BPSK": Constellation.named("PM-BPSK"),
    "PM-3PSK": Constellation.named("PM-3PSK"),
    "32-SP-16QAM": set_partitioned_32(),
    "QPSK on x only": Constellation([[1, 0], [1j, 0], [-1, 0], [-1j, 0]]),
    "random 2-D": random_format(1, count=3, polarizations=1),
    "random 4-D": random_format(2),
}


def with_lasting_signs(symbols, flip_probability):
    """Each quadrature keeps its sign from one symbol to the next, unless it flips."""
    quadratures = np.abs(symbols.view(float))
    flips = np.random.default_rng(0).random(quadratures.shape) < flip_probability
    return (quadratures * np.cumprod(np.where(flips, -1, 1), axis=0)).view(complex)


def with_sign_parity(symbols, every):
    """Some QPSK symbols close a product of four, as sign selection might."""
    a = np.sign(symbols.real) + 1j * np.sign(symbols.imag)
    a[3::every] = a[1::every] * a[2::every] * a[0::every].conj() / 2
    return a


def with_delayed_copy(symbols, delay):
    return np.column_stack([symbols[:, 0], np.roll(symbols[:, 0], delay)])
