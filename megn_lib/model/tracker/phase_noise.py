"""The nonlinear phase noise of one link and signal, which serves every tracker."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from megn_lib.arrays import AnyArray, RealArray
from megn_lib.covariances.energy import EnergyMoments
from megn_lib.covariances.statistics import Covariances
from megn_lib.errors import InputError
from megn_lib.model.tracker.lags import added, resized, to_ring

FEWEST_SPECTRUM_POINTS = 512


class Skew(NamedTuple):
    """E[φ_a·φ_b·ε_c] = `weight`·Σ Re row(c − a)·row(c − b)*, for the phase φ and the energy ε.

    A channel's own phase noise is largest where its energy is, and the tracker weights by energy.
    """

    weight: float
    rows: AnyArray
    """Centred on the lag 0."""


@dataclass(frozen=True, eq=False)
class PhaseNoise:
    """First-order nonlinear phase noise, as a data-aided receiver measures it.

    It describes U, the mean over both polarizations of Im(Δa·a*), where a is the sent symbol and
    Δa its NLI. Multiply by the square of the launch power in W to get rad². Phase noises add
    with ``+``, and scale with ``*``.

    Attributes
    ----------
    covariance : ndarray
        E[U₀·U_τ] in 1/W² for the lags τ = 0, 1, 2, … in symbols. It is zero beyond its end.
        On a long link the variance can be 2% high and the next few lags 1%, which a tracker hardly
        feels. Kernels with ``resolution=2`` give them within about 0.2%.
    skews : tuple
        How the phase noise follows the channel's own energy. Only the tracker reads it.

    Examples
    --------
    >>> white = PhaseNoise(np.array([2.0]))
    >>> (white + 0.5 * white).spectrum([0, 0.25])[1]
    array([3., 3.])
    """

    covariance: RealArray = field(default_factory=lambda: np.zeros(1))
    skews: tuple[Skew, ...] = field(default=(), repr=False)

    __array_ufunc__ = None  # a NumPy scalar times this is this class's product

    def __add__(self, other: "PhaseNoise") -> "PhaseNoise":
        return PhaseNoise(added(self.covariance, other.covariance), self.skews + other.skews)

    def __mul__(self, factor: float) -> "PhaseNoise":
        skews = tuple(Skew(factor * weight, rows) for weight, rows in self.skews)
        return PhaseNoise(factor * self.covariance, skews)

    __rmul__ = __mul__

    @classmethod
    def of_neighbour(
        cls, common: RealArray, exchange: RealArray, eta: float, own: Covariances
    ) -> "PhaseNoise":
        """The phase noise that another channel causes. It is linear in the first three arguments.

        Parameters
        ----------
        common : ndarray
            The covariance by lag, in 1/W², of the phase that both polarizations share.
        exchange : ndarray
            A quarter of the NLI, in 1/W², that a Gaussian neighbour would draw from the symbol
            each lag away.
        eta : float
            The neighbour's whole NLI coefficient in 1/W².
        own : Covariances
            The moments of the channel under test.

        Returns
        -------
        PhaseNoise
        """
        moments = EnergyMoments(own)
        # The neighbour also turns the polarization: about one axis by its energies, with a ninth
        # of the common variance, and about each of the others by x·y*, which no shaper correlates.
        by_coherence = exchange[0] / 3
        between_symbols = (eta - 10 / 9 * common[0] - 2 * by_coherence) / 4
        weights = 1 + resized(moments.energy + moments.split / 9, len(common))
        covariance = added(common * weights, exchange, np.zeros(2))
        covariance[0] += moments.coherence * by_coherence + between_symbols - exchange[0]
        # Its energies move a symbol only into those next to it, so the Gaussian excess goes there.
        covariance[1] += between_symbols / 2 - exchange[1:].sum()
        return cls(covariance)

    def spectrum(self, frequencies: ArrayLike | None = None) -> tuple[RealArray, RealArray]:
        """The two-sided power spectral density.

        Parameters
        ----------
        frequencies : array_like, optional
            In units of the symbol rate. By default they run from 0 to ½ in equal steps, fine
            enough to resolve the longest correlation.

        Returns
        -------
        frequencies : ndarray
            In units of the symbol rate.
        density : ndarray
            The density times the symbol rate, in 1/W². Its mean over a band from −½ to ½ is
            the variance, ``covariance[0]``.

        Raises
        ------
        InputError
            If a frequency is not a finite number.

        Examples
        --------
        >>> PhaseNoise(np.array([2.0, 1.0])).spectrum([0, 0.5])[1].round(9)
        array([4., 0.])
        """
        if frequencies is None:
            size = 2 * fft.next_fast_len(max(len(self.covariance), FEWEST_SPECTRUM_POINTS))
            return fft.rfftfreq(size), fft.rfft(to_ring(self.covariance, size)).real
        chosen = np.asarray(frequencies)
        if chosen.dtype.kind not in "iuf" or not np.isfinite(chosen).all():
            raise InputError(f"got {frequencies!r}; allowed are finite numbers", "frequencies")
        turns = 2 * np.pi * np.arange(len(self.covariance))
        one_side = [np.cos(turns * frequency) @ self.covariance for frequency in chosen.ravel()]
        return chosen.astype(float), 2 * np.reshape(one_side, chosen.shape) - self.covariance[0]
