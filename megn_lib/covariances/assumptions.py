"""Tests of what the models assume about symbols. Each failure comes back as a sentence."""

import math
from itertools import product

import numpy as np
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.signals.channel import Signal
from megn_lib.signals.iid import Constellation
from megn_lib.signals.sequence import Symbols
from megn_lib.units import to_db

TOLERATED_CORRELATION = 0.02
TOLERATED_IMBALANCE_DB = 0.3
CHANCE_SIGMAS = 6.0
"""With a million delays to look at, chance alone reaches about 4.5 standard deviations."""
EXAMINED_SYMBOLS = 1 << 18
POLARIZATIONS = "xy"


def broken_assumptions(signal: Signal) -> list[str]:
    """Empty for the built-in shapers, which meet the assumptions by construction."""
    if isinstance(signal, Constellation):
        found = _within_a_time_slot(signal.points, signal.probabilities, chance=0)
    elif isinstance(signal, Symbols):
        found = _of_a_sequence(signal.values)
    else:
        return []
    return [f"{cause}, so the models may be wrong; `megn simulate` needs no such assumption"
            for cause in found]  # fmt: skip


def _of_a_sequence(symbols: ComplexArray) -> list[str]:
    """Long sequences are examined at their start, middle and end."""
    count = min(len(symbols), EXAMINED_SYMBOLS)
    pieces = min(3, math.ceil(len(symbols) / count))
    for start in np.linspace(0, len(symbols) - count, pieces).astype(int):
        piece, chance = symbols[start : start + count], CHANCE_SIGMAS / math.sqrt(count)
        found = _within_a_time_slot(piece, np.full(count, 1 / count), chance)
        if found := found or _between_time_slots(piece, max(chance, TOLERATED_CORRELATION)):
            return found
    return []


def _within_a_time_slot(points: ComplexArray, weights: RealArray, chance: float) -> list[str]:
    def correlation(values: ComplexArray) -> float:
        """|E v|/√E|v|², or 0 where that is small or could be chance."""
        size = float(abs(weights @ values)) / math.sqrt(weights @ np.abs(values) ** 2 or 1)
        return size if size > max(chance, TOLERATED_CORRELATION) else 0.0

    found, columns = [], np.ascontiguousarray(points.T)
    energies = np.abs(columns) ** 2
    powers = energies @ weights
    imbalance_db = abs(to_db(powers.min() / powers.max())) if powers.any() else 0
    if imbalance_db > max(TOLERATED_IMBALANCE_DB, to_db(1 + 1.5 * chance)):
        found.append(f"the polarizations are not equal in power (by {imbalance_db:.2f} dB)")

    x, y, energy = columns[0], columns[-1], energies.sum(axis=0)
    if size := max(map(correlation, columns)):
        # It would set off every other test too.
        return [*found, f"the mean of the symbols is not zero (it is {size:.0%} of their RMS)"]
    if size := max(correlation(a * a) for a in columns):
        found.append(f"I and Q are unequal or correlated (|E a²|/√E|a|⁴ = {size:.2f})")
    elif size := max(correlation(v) for a in columns for v in (a * energy, a * a * a)):
        found.append(f"the signs are not symmetric: a and −a differ in likelihood ({size:.2f})")
    if len(columns) == 2:
        pairs = (x * y.conj(), x * y)
        odd = (*pairs, *(pair * energy for pair in pairs), x * x * y, x * y * y)
        if size := max(map(correlation, (*odd, x * x * y.conj(), y * y * x.conj()))):
            found.append(f"the signs or phases of x and y are correlated ({size:.2f})")
    return found


def _between_time_slots(symbols: ComplexArray, threshold: float) -> list[str]:
    count = len(symbols)
    columns = (symbols / np.sqrt(np.mean(np.abs(symbols) ** 2, axis=0))).T.astype(np.complex64)
    size = fft.next_fast_len(count + count // 2)
    spectra, mirrored = fft.fft(columns, size), fft.fft(columns.conj(), size)
    for early, late in product(range(2), repeat=2):
        both = fft.ifft(np.array([spectra[early], mirrored[early]]).conj() * spectra[late])
        by_delay = np.abs(both[:, 1 : count // 2 + 1]).max(axis=0) / count
        if by_delay.max() > threshold:
            delay = int(by_delay.argmax()) + 1
            hint = "; are there several samples per symbol?" if delay == 1 else ""
            return [
                f"signs or phases are correlated ({by_delay.max():.2f} between "
                f"{POLARIZATIONS[early]} and {POLARIZATIONS[late]} at a delay of {delay:,}{hint})"
            ]

    # Selecting signs for low NLI leaves its mark on the products that mix most strongly.
    for own, other, k, m in product(range(2), range(2), (1, 2, 3), (-2, -1, 1, 2, 3)):
        a, b = columns[own], columns[other]
        mixed = a.conj() * np.roll(a, m) * np.roll(b, k) * np.roll(b, k + m).conj()
        if (own != other or abs(m) != k) and abs(mixed.mean()) > threshold:
            return [f"the signs or phases of four nearby symbols are correlated "
                    f"({abs(mixed.mean()):.2f})"]  # fmt: skip
    return []
