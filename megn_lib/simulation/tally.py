"""The receiver's sums, which are all that is kept of the frames, and the noise that they show.

One gain per polarization and subcarrier is fitted over all frames: a fit per frame would remove
NLI. The residual is linear in the sums, so they give its mean and scatter for any fitted gain.
"""

import numpy as np

from megn_lib.arrays import BoolArray, ComplexArray, RealArray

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
        """By segment: the means of |e|², Re e·a*, Im e·a* and |a|² on x, then on y, for error e.

        Each subcarrier has `SUMS` such columns.
        """
        error = self._split(received) - self.sent
        sums = [_dot(error, error), _dot(error, self.sent), _dot(error, self._turned), self._power]
        return (
            np.stack(sums, axis=-1, dtype=float).reshape(-1, 4 * self.sent.shape[1]) / self.length
        )

    def _split(self, symbols: ComplexArray) -> ComplexArray:
        whole = symbols[..., : self.segments * self.length]
        return whole.reshape(len(whole), -1, self.segments, self.length)


def _dot(first: ComplexArray, second: ComplexArray) -> RealArray:
    """Re Σ first·second*. BLAS is avoided, as its rounding depends on its threads."""
    real = first.real.dtype
    return np.einsum("fpgs,fpgs->fgp", first.view(real), second.view(real))


def excess_gains(totals: RealArray) -> ComplexArray:
    """The least-squares gains of x and y, less 1. A dark polarization takes the other's."""
    _, real, imaginary, power = totals.reshape(2, 4).T
    lit = _lit(power)
    excess = (real + 1j * imaginary) / np.where(lit, power, 1)
    return np.where(lit, excess, excess[::-1])


def noise_weights(totals: RealArray) -> RealArray:
    """Those of the mean over the subcarriers."""
    by_subcarrier = totals.reshape(-1, SUMS)
    return np.concatenate(list(map(_noise_weights, by_subcarrier))) / len(by_subcarrier)


def _noise_weights(totals: RealArray) -> RealArray:
    """What turns the sums into noise over signal, with the gains that `totals` fit.

    The noise is divided by |gain|², and a frame with much NLI also pulls the gain down. That pull
    adds nothing to the mean, but it adds to the scatter once the NLI is strong.
    """
    by_polarization, excess = totals.reshape(2, 4).T, excess_gains(totals)
    gain, power = 1 + excess, by_polarization[3]
    residual = np.array([[1, 1], -2 * excess.real, -2 * excess.imag, np.abs(excess) ** 2])
    noise, lit = np.sum(residual * by_polarization, axis=0), _lit(power)
    noise_to_power = noise / power if lit.all() else lit * noise.sum() / (power.sum() or 1)
    pull = (np.array([[0, 0], [1, 1], [1j, 1j], -excess]) / gain).real
    return ((residual - 2 * noise_to_power * pull) / np.abs(gain) ** 2 / 2).T.ravel()


def noise_by_row(sums: RealArray) -> RealArray:
    return np.einsum("fi,i->f", sums, noise_weights(sums.sum(axis=0)))


def _lit(power: RealArray) -> BoolArray:
    return power > DARK * power.sum()
