"""What a phase tracker sees of a link: the refined kernels, taken from frequency back to time.

V(k, l, m, n) is the weight of a_k·a_l*·a_m in the NLI of symbol n; docs/theory/tracker.md derives
its use. Arrays over a signed delay lie on a ring, in the order of an FFT.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from megn_lib.arrays import AnyArray, ComplexArray, IntArray, RealArray
from megn_lib.kernels.kernel_set import KernelSet

NODES_PER_GAP = 4
"""A gap of r symbols makes r/2 turns over half the band, which takes this many nodes per r."""


@dataclass(frozen=True, eq=False)
class PhaseKernels:
    """The terms of V with a repeated time, and the phase noise of Gaussian symbols by its lag."""

    energy: RealArray
    """X(j) = V(j, j, 0, 0): the energy at j turns the symbol at 0."""
    exchange: ComplexArray
    """V(j, j, 0, r) in row r − 1: the energy at j moves the symbol at 0 into the one at r."""
    square: ComplexArray
    """V(j, 0, j, 0): the squares of two symbols beat."""
    square_mixing: RealArray
    """The covariance from a_j²·a_l*·a_n* at three distinct times, for symbols of equal energy."""
    gaussian: RealArray
    """The whole covariance for Gaussian symbols, but for the interference that is linear."""

    @property
    def size(self) -> int:
        return len(self.energy)


def phase_kernels(refined: KernelSet) -> PhaseKernels:
    """No new integral over the link is needed, since V is short in k − l + m − n."""
    longest, frequencies = refined.max_delay, refined.frequencies
    size = fft.next_fast_len(2 * longest + 1)
    has_every_line = len(frequencies) > longest
    reach = longest if has_every_line else len(frequencies) // NODES_PER_GAP
    gaps, delays = np.arange(-reach, reach + 1), np.arange(-longest, longest + 1)
    weights = refined.weights * np.exp(2j * np.pi * np.outer(gaps, frequencies)) / 2

    def in_time(by_frequency: ComplexArray) -> ComplexArray:
        """[r, j] from [f, j]. Negative frequencies are the same with time reversed."""
        upper_half = np.einsum("rf,fj->rj", weights, by_frequency)
        return upper_half + upper_half[::-1, ::-1]

    def on_ring(centred: AnyArray) -> AnyArray:
        ring = np.zeros((*centred.shape[:-1], size), dtype=centred.dtype)
        ring[..., delays] = centred
        return ring

    energy, square = (_signed(refined, name) for name in ("rotation_energy", "rotation_square"))
    by_gap = on_ring(in_time(energy))
    # a_j²·a_0* lands near the time 2j, so only what is left of that turn is smooth in f.
    near_twice = in_time(square * np.exp(4j * np.pi * np.outer(frequencies, delays)))
    power = np.abs(near_twice) ** 2
    pair_on_itself = on_ring(in_time(square)[reach])
    pair_on_itself[0] = 0

    mean = {name: refined.weights @ refined[name] for name in ("xi1", "psi1", "psi2", "phi1")}
    gaussian = 9 / 4 * mean["xi1"] + 3 / 4 * mean["psi1"] + 3 / 8 * mean["psi2"]
    gaussian[0] += mean["phi1"] / 4
    return PhaseKernels(
        energy=by_gap[reach].real,
        exchange=by_gap[reach + 1 :],
        square=pair_on_itself,
        square_mixing=_square_mixing(power, delays, delays + gaps[:, None], size),
        gaussian=on_ring(gaussian[np.abs(delays)]),
    )


def _signed(refined: KernelSet, name: str) -> ComplexArray:
    """An amplitude for both signs of the delay, centred, from its even and odd parts."""
    even, odd = refined[name], refined[f"{name}_odd"]
    return np.concatenate([(even - odd)[:, :0:-1], even + odd], axis=1) / 2


def _square_mixing(power: RealArray, before: IntArray, after: IntArray, size: int) -> RealArray:
    """A product's share of U is a half at the squared symbol, and a quarter at the other two."""
    lags = [np.broadcast_to(lag % size, power.shape) for lag in (before, after, before + after)]
    power = power * np.all(lags, axis=0)
    covariance = np.zeros(size)
    for lag, share in zip(lags, (2, 2, 1), strict=True):
        one_way = np.bincount(lag.ravel(), share * power.ravel(), size)
        covariance += one_way + np.roll(one_way[::-1], 1)
    covariance[0] = 6 * power.sum()
    return covariance / 4
