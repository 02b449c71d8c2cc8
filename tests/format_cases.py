"""Formats without symmetry, for the tests and the benchmark."""

import itertools

import numpy as np

from megn_lib import Channel, Constellation, Link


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
    """The points of PM-16QAM whose four levels are all even-numbered, or all odd-numbered."""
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


def between(own, below, above=None, **of_neighbours):
    return [
        Channel(signal=below, offset_ghz=-40, **of_neighbours),
        Channel(signal=own),
        Channel(signal=above or below, offset_ghz=30, **of_neighbours),
    ]


COMB_LINK = Link.uniform(symbol_rate_gbd=16, spans=3)
COMBS = {
    "three of 32-SP-16QAM": between(FORMATS["32-SP-16QAM"], FORMATS["32-SP-16QAM"]),
    "16QAM between two of them": between(Constellation.qam(16), FORMATS["32-SP-16QAM"]),
    "three random formats": between(*map(random_format, (2, 3, 4)), relative_power_db=2),
    "the simplex between 24 GBd BPSK": between(
        FORMATS["simplex"], FORMATS["PM-BPSK"], symbol_rate_gbd=24, relative_power_db=4
    ),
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
