"""The receiver's sums, which are all that is kept of the frames, and the noise that they show.

One gain per polarization is fitted over all frames: a fit per frame would remove NLI. The residual
is linear in the sums, so they give its mean and its scatter for whatever gain the fit ends on.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray

SUMS = 8
MIN_SAMPLES = 32
"""With fewer frames or segments, the standard error is itself too uncertain to stop on."""
SEGMENTS = 16
"""A frame's sums are kept in so many parts, so that two frames can show their own scatter."""
DARK = 1e-20
"""A polarization with a smaller share of the power has no gain of its own."""


class Meter:
    """Compares received symbols with `sent`, in each of a frame's `segments`."""

    def __init__(self, sent: ComplexArray, segments: int) -> None:
        self.segments, self.length = segments, sent.shape[-1] // segments
        self.sent = np.ascontiguousarray(self._split(sent))
        self._turned = 1j * self.sent
        self._power = _dot(self.sent, self.sent)

    def sums(self, received: ComplexArray) -> RealArray:
        """By segment: the means of |e|², Re e·a*, Im e·a* and |a|² on x, then on y, for error e."""
        error = self._split(received) - self.sent
        sums = [_dot(error, error), _dot(error, self.sent), _dot(error, self._turned), self._power]
        return np.stack(sums, axis=-1, dtype=float).reshape(-1, SUMS) / self.length

    def _split(self, symbols: ComplexArray) -> ComplexArray:
        whole = symbols[..., : self.segments * self.length]
        return whole.reshape(-1, 2, self.segments, self.length)


def _dot(first: ComplexArray, second: ComplexArray) -> RealArray:
    """Re Σ first·second*. BLAS is avoided, as its rounding depends on its threads."""
    real = first.real.dtype
    return np.einsum("fpgs,fpgs->fgp", first.view(real), second.view(real))


def excess_gains(totals: RealArray) -> ComplexArray:
    """The least-squares gains of x and y, less 1. A dark polarization takes the other's."""
    _, real, imaginary, power = totals.reshape(2, 4).T
    lit = power > DARK * power.sum()
    excess = (real + 1j * imaginary) / np.where(lit, power, 1)
    return np.where(lit, excess, excess[::-1])


def noise_weights(totals: RealArray) -> RealArray:
    """What turns the sums into noise over signal, with the gains that `totals` fit."""
    excess = excess_gains(totals)
    residual = np.array([[1, 1], -2 * excess.real, -2 * excess.imag, np.abs(excess) ** 2])
    return (residual / np.abs(1 + excess) ** 2 / 2).T.ravel()


def noise_by_row(sums: RealArray) -> RealArray:
    return np.einsum("fi,i->f", sums, noise_weights(sums.sum(axis=0)))


@dataclass(eq=False)
class Tally:
    """Running totals of frames' sums and of their products."""

    frames: int = 0
    totals: RealArray = field(default_factory=lambda: np.zeros(SUMS))
    products: RealArray = field(default_factory=lambda: np.zeros((SUMS, SUMS)))

    def add(self, sums: RealArray) -> None:
        self.frames += len(sums)
        self.totals = self.totals + sums.sum(axis=0)
        self.products = self.products + np.einsum("fi,fj->ij", sums, sums)

    def noise_to_signal(self) -> tuple[float, float]:
        """The ratio and its standard error."""
        weights = noise_weights(self.totals)
        mean = float(weights @ self.totals) / self.frames
        variance = float(weights @ self.products @ weights) / self.frames - mean**2
        return max(mean, 0.0), math.sqrt(max(variance, 0) / max(self.frames - 1, 1))
