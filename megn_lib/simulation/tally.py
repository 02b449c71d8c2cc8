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
        means = np.stack(sums, axis=-1, dtype=float) / self.length
        return means.reshape(-1, 4 * self.sent.shape[1])

    def _split(self, symbols: ComplexArray) -> ComplexArray:
        whole = symbols[..., : self.segments * self.length]
        return whole.reshape(len(whole), -1, self.segments, self.length)


def _dot(first: ComplexArray, second: ComplexArray) -> RealArray:
    """Re Σ first·second*. BLAS is avoided, as its rounding depends on its threads."""
    real = first.real.dtype
    return np.einsum("fpgs,fpgs->fgp", first.view(real), second.view(real))


def fitted_gains(sent: ComplexArray, received: ComplexArray) -> ComplexArray:
    """By [subcarrier, polarization, 1]."""
    return 1 + _fit(Meter(sent, 1).sums(received).sum(axis=0))[0][..., None]


def noise_by_row(sums: RealArray) -> RealArray:
    """Noise over signal, as the mean over the subcarriers. All axes but the last count as rows.

    The noise is divided by |gain|², and a frame with much NLI also pulls the gain down. That pull
    adds nothing to the mean, but it adds to the scatter once the NLI is strong.
    """
    rows = sums.reshape(-1, sums.shape[-1])
    totals = rows.sum(axis=0).reshape(-1, 2, 4)
    (excess, lit), power = _fit(totals), totals[..., 3]
    gain, one = 1 + excess[..., None], np.ones(excess.shape)
    residual = np.stack([one, -2 * excess.real, -2 * excess.imag, np.abs(excess) ** 2], axis=-1)
    # A lit polarization answers for the noise of a dark one beside it.
    noise = np.sum(residual * totals, axis=-1)
    noise += ~lit[:, ::-1] * noise[:, ::-1]
    noise_to_power = np.divide(noise, power, out=np.zeros_like(noise), where=lit)
    pull = (np.stack([0 * one, one, 1j * one, -excess], axis=-1) / gain).real
    weights = (residual - 2 * noise_to_power[..., None] * pull) / np.abs(gain) ** 2
    return np.einsum("fi,i->f", rows, weights.ravel() / excess.size)


def _fit(totals: RealArray) -> tuple[ComplexArray, BoolArray]:
    """By [subcarrier, polarization]: the least-squares gain less 1, and whether there is light.

    A dark polarization takes the other's gain.
    """
    _, real, imaginary, power = np.moveaxis(totals.reshape(-1, 2, 4), -1, 0)
    lit = power > DARK * power.sum(axis=1, keepdims=True)
    excess = (real + 1j * imaginary) / np.where(lit, power, 1)
    return np.where(lit, excess, excess[:, ::-1]), lit
