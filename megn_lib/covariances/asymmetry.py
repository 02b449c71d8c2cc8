"""Finding the signals that the energy moments do not describe, and adding what they lack."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.covariances.statistics import Covariances
from megn_lib.covariances.symbol_moments import Field, SymbolMoments
from megn_lib.signals.iid import Constellation

ROUNDING = 1e-6
CHANCE_SIGMAS = 5.0
EXAMINED_SYMBOLS = 1 << 18


def with_asymmetry_of_points(covariances: Covariances, signal: Constellation) -> Covariances:
    if size := _asymmetry(signal.points, signal.probabilities, chance=0):
        moments = SymbolMoments.of(signal.points, signal.probabilities).at_unit_power()
        return replace(covariances, symbol_moments=moments, asymmetry=size)
    return covariances


def with_asymmetry_of_sequence(estimate: Covariances, symbols: ComplexArray) -> Covariances:
    """What could be chance is left out, so that a sample of a symmetric source counts as one."""
    count = min(len(symbols), EXAMINED_SYMBOLS)
    sample = symbols
    if count < len(symbols):  # drawn, as equal steps could fall in with a frame
        sample = symbols[np.random.default_rng(0).choice(len(symbols), count, replace=False)]
    size = _asymmetry(sample, np.full(count, 1 / count), CHANCE_SIGMAS / math.sqrt(count))
    if not size:
        return estimate

    def completed(covariances: Covariances, products: ComplexArray) -> Covariances:
        moments = SymbolMoments(products).at_unit_power()
        centred = _without_steady_squares(covariances, moments)
        return replace(covariances, moments=centred, symbol_moments=moments, asymmetry=size)

    edges = np.linspace(0, len(symbols), len(estimate.replicates) + 1).astype(int)
    parts = [
        SymbolMoments.of(part, np.full(len(part), 1 / len(part))).products
        for part in np.split(symbols, edges[1:-1])
    ]
    whole = completed(estimate, np.average(parts, axis=0, weights=np.diff(edges)))
    return replace(whole, replicates=tuple(map(completed, estimate.replicates, parts)))


def _without_steady_squares(
    covariances: Covariances, symbol: SymbolMoments
) -> dict[str, RealArray]:
    """A mean of z = a² shows at every delay of an estimate, but `symbol` already counts it."""
    powers = symbol.coherency.diagonal().real
    powers = np.where(powers > 0, powers, 1)

    def square(own: int, *energies: int) -> complex:
        """E[z·Π|a|²] with each polarization at unit power."""
        fields = [Field(own, False)] * 2 + [Field(p, c) for p in energies for c in (False, True)]
        return symbol.mean(fields) / powers[[own, *energies]].prod()

    z, with_own, with_other = np.transpose(
        [(square(p), square(p, p), square(p, 1 - p)) for p in (0, 1)]
    )
    steady = {
        "z_z": np.mean(abs(z) ** 2),
        "z_z_imbalance": (abs(z[0]) ** 2 - abs(z[1]) ** 2) / 2,
        "zx_z": np.mean((with_own - z) * z.conj()).real,
        "zy_z": np.mean((with_other - z) * z.conj()).real,
    }
    moments, is_delayed = dict(covariances.moments), np.arange(covariances.max_delay + 1) > 0
    return moments | {name: moments[name] - value * is_delayed for name, value in steady.items()}


def _asymmetry(points: ComplexArray, probabilities: RealArray, chance: float) -> float:
    """Σ |E v|²/E|v|², up to 1, over the products v whose mean the energy moments take as zero.

    A mean counts only beyond `chance` times the product's RMS. Zero says that the energy moments
    alone give the exact η, though the points need not be symmetric under a change of sign.
    """
    total = 0.0
    for values in _vanishing_products(points - probabilities @ points):
        # A product can be all but zero, as x·y is in PS-QPSK. Its own RMS is then no yardstick.
        mean, power = abs(probabilities @ values), max(probabilities @ np.abs(values) ** 2, 1.0)
        if mean > max(chance * math.sqrt(power), ROUNDING):
            total += float(mean**2 / power)
    return min(total, 1.0)


def _vanishing_products(points: ComplexArray) -> Iterator[ComplexArray]:
    """All of the second and third degree, and the one of the fourth that leaks y into x."""
    columns = np.ascontiguousarray(points.T)
    for a in columns:
        yield from (a * a, a * a * a, a * a * a.conj())
    if len(columns) == 2:
        x, y = columns
        on_x, on_y = x * x.conj(), y * y.conj()
        yield from (on_x - on_y, x * y, x * y.conj(), x * y.conj() * (on_x + on_y))
        for a, b, energy in ((x, y, on_y), (y, x, on_x)):
            yield from (a * energy, a * a * b, a * a * b.conj())
