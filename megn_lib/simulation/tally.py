"""The receiver's running sums: all that is kept of the frames."""

import math
from dataclasses import dataclass, field

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray


def frame_sums(sent: ComplexArray, received: ComplexArray) -> RealArray:
    """Per frame: the means of |e|², Re e·a*, Im e·a* and |a|² on x, then on y, for the error e."""
    error = received - sent
    cross = np.einsum("fps,fps->fp", error, sent.conj())
    error_power, power = (
        np.einsum("fps,fps->fp", v.view(float), v.view(float)) for v in (error, sent)
    )
    sums = np.stack([error_power, cross.real, cross.imag, power], axis=-1)
    return sums.reshape(len(sent), 8) / sent.shape[-1]


@dataclass(eq=False)
class Tally:
    """One gain per polarization is fitted over all frames: a fit per frame would remove NLI.

    The residual is linear in `frame_sums`, so their totals and the totals of their products
    give its mean and its standard error for whatever gain the fit ends on.
    """

    frames: int = 0
    totals: RealArray = field(default_factory=lambda: np.zeros(8))
    products: RealArray = field(default_factory=lambda: np.zeros((8, 8)))

    def add(self, sums: RealArray) -> None:
        self.frames += len(sums)
        self.totals = self.totals + sums.sum(axis=0)
        self.products = self.products + np.einsum("fi,fj->ij", sums, sums)

    def noise_to_signal(self) -> tuple[float, float]:
        """The ratio and its standard error."""
        _, real, imaginary, power = self.totals.reshape(2, 4).T
        excess = (real + 1j * imaginary) / power
        residual = np.array([[1, 1], -2 * excess.real, -2 * excess.imag, np.abs(excess) ** 2])
        weights = (residual / np.abs(1 + excess) ** 2 / 2).T.ravel()
        mean = float(weights @ self.totals) / self.frames
        variance = float(weights @ self.products @ weights) / self.frames - mean**2
        return max(mean, 0.0), math.sqrt(max(variance, 0) / max(self.frames - 1, 1))
