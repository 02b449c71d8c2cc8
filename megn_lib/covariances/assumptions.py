"""What lies outside the refined model, and roughly how much it changes η.

The sizes are rules of thumb that know no link. docs/theory/signal_checks.md sets them against
simulation.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.covariances.statistics import DEFAULT_WINDOW, Covariances
from megn_lib.errors import Caveat, caveat
from megn_lib.signals.channel import Signal
from megn_lib.signals.iid import Constellation
from megn_lib.signals.sequence import Symbols

HARMLESS = 0.01
CHANCE_SIGMAS = 6.0
"""With a million delays to look at, chance alone reaches about 4.5 standard deviations."""
EXAMINED_SYMBOLS = 1 << 18
LOST_PRECISION = 2e-7
POLARIZATIONS = "xy"


def _deviation(code: str, cause: str, size: float, **values: object) -> Iterator[Caveat]:
    """Nothing if `size`, the rough relative error of η, is harmless."""
    if size > HARMLESS:
        amount = f"roughly {float(f'{100 * size:.1g}'):g}%" if size < 0.5 else "50% or more"
        wording = ", so η may be wrong by {amount}; `megn simulate` needs no such assumption"
        yield caveat(code, cause + wording, amount=amount, size=size, **values)


def deviations(signal: Signal, covariances: Covariances) -> list[Caveat]:
    """Those that matter. The built-in shapers meet the assumptions by construction."""
    found: list[Caveat] = []
    if isinstance(signal, Constellation):
        found += _mean(signal.probabilities @ signal.points, covariances.asymmetry, chance=0)
    elif isinstance(signal, Symbols):
        found += _of_a_sequence(signal.values, covariances)
        found += _asymmetric_memory(covariances, len(signal.values))
    return [*found, *_seldom_used_polarization(covariances)]


def _of_a_sequence(symbols: ComplexArray, covariances: Covariances) -> list[Caveat]:
    """Long sequences are examined at their start, middle and end."""
    count = min(len(symbols), EXAMINED_SYMBOLS)
    chance, pieces = CHANCE_SIGMAS / math.sqrt(count), min(3, math.ceil(len(symbols) / count))
    for start in np.linspace(0, len(symbols) - count, pieces).astype(int):
        piece = symbols[start : start + count].T.astype(np.complex64, order="C")
        means, spreads = piece.mean(axis=1), piece.std(axis=1)
        columns = (piece - means[:, None]) / np.where(spreads > 0, spreads, 1)[:, None]
        # Correlated pairs would set off the test of four symbols too.
        signs = list(_pairs(columns, covariances.max_delay, chance))
        found = [*_mean(means, covariances.asymmetry, chance), *(signs or _fours(columns, chance))]
        if found:
            return found
    return []


def _mean(means: ComplexArray, asymmetry: float, chance: float) -> Iterator[Caveat]:
    """A mean is a carrier. It matters by its power, and by its beating with any asymmetry."""
    share = float(np.mean(np.abs(means) ** 2))
    if share > chance**2:
        cause = "the mean of the symbols is not zero (it is {mean:.0%} of their RMS)"
        size = share + math.sqrt(share * asymmetry) / 3
        yield from _deviation("nonzero_mean", cause, size, mean=math.sqrt(share))


def _pairs(columns: ComplexArray, max_delay: int, chance: float) -> Iterator[Caveat]:
    """Correlated symbols ripple or polarize the spectrum. Beyond `max_delay` they never meet."""
    count = columns.shape[1]
    size = fft.next_fast_len(count + max_delay)
    late = fft.fft(columns, size)
    early = np.array([late, fft.fft(columns.conj(), size)]).conj()
    # Indexed [with a conjugate or without, early polarization, late polarization, delay − 1].
    found: RealArray = np.abs(fft.ifft(early[:, :, None] * late)[..., 1 : max_delay + 1]) / count
    found[found < chance] = 0
    if found.any():
        ripple = found[0, [0, 1], [0, 1]].mean(axis=0)
        # Only the slowest ripple, which narrows or widens the spectrum, acts to first order.
        effect = ripple[0] / 3 + np.sum(ripple**2) + np.sum(found**2) / 8
        _, one, other, place = np.unravel_index(found.argmax(), found.shape)
        yield from _deviation(
            "correlated_signs",
            "signs or phases are correlated ({correlation:.2f} between {pair} at a delay of "
            "{delay:,}, which matters where dispersion spreads a symbol that far)",
            float(effect),
            correlation=found.max(),
            pair=f"{POLARIZATIONS[one]} and {POLARIZATIONS[other]}",
            delay=place + 1,
        )


def _fours(columns: ComplexArray, chance: float) -> Iterator[Caveat]:
    """Selecting signs for low NLI leaves its mark on the products that mix most strongly."""
    found = []
    for own, other, k, m in product(range(2), range(2), (1, 2, 3), (-2, -1, 1, 2, 3)):
        if own != other or abs(m) != k:
            a, b = columns[own], columns[other]
            mixed = a.conj() * np.roll(a, m) * np.roll(b, k) * np.roll(b, k + m).conj()
            found.append(float(abs(mixed.mean())))
    if max(found) > chance:
        cause = "the signs or phases of four nearby symbols are correlated ({correlation:.2f})"
        # A set of four times comes up in four orders, on either polarization.
        size = sum(value for value in found if value > chance) / 8
        yield from _deviation("correlated_fours", cause, size, correlation=max(found))


def _asymmetric_memory(covariances: Covariances, count: int) -> Iterator[Caveat]:
    """Asymmetry and correlated energies are each exact, but not their product."""
    if covariances.symbol_moments is None:
        return
    same, other = (covariances.by_delay(name, DEFAULT_WINDOW) for name in ("x_x", "x_y"))
    memory = 2 * abs(np.sum(same[1:] + other[1:]))
    if memory > 2 * CHANCE_SIGMAS * same[0] * math.sqrt(2 * DEFAULT_WINDOW / count):
        polarized = 1 - np.linalg.det(covariances.symbol_moments.coherency).real
        yield from _deviation(
            "asymmetric_memory",
            "the symbols are both asymmetric (in their polarizations, quadratures or signs) and "
            "correlated in time, and the model takes these one at a time",
            float(memory * (polarized / 4 + covariances.asymmetry / 30)),
        )


def _seldom_used_polarization(covariances: Covariances) -> Iterator[Caveat]:
    """Scaled to unit power its pulses are huge, and their NLI is added and taken off again."""
    if moments := covariances.symbol_moments:
        excess = np.trace(moments.symmetrised.products - moments.products).real
        cause = "one polarization is so seldom used that the integrals lose their precision"
        yield from _deviation("seldom_used_polarization", cause, float(excess) * LOST_PRECISION)
