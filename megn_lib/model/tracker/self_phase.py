"""The phase noise that a channel causes itself; docs/theory/tracker.md derives it.

U is a sum of products of four symbols. Those in which different times are left with an odd count
are uncorrelated, so the covariance is a sum over three kinds: products of energies alone, an
energy times two symbols, and mixing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from megn_lib.arrays import AnyArray, ComplexArray, RealArray
from megn_lib.covariances.energy import EnergyMoments
from megn_lib.covariances.exact import gaussian_covariances
from megn_lib.covariances.statistics import Covariances
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.phase import PhaseKernels, phase_kernels
from megn_lib.model.tracker.lags import added, convolved, from_ring, resized, to_ring
from megn_lib.model.tracker.phase_noise import PhaseNoise, Skew

CONSTANT_ENERGY = 1e-9
"""A variance below this is rounding, and nothing is regressed on it."""


@dataclass(frozen=True, eq=False)
class PhaseResponse:
    """What a link does to the phase, whatever the signal."""

    kernels: PhaseKernels
    four_times: RealArray
    """The covariance from products of four distinct times."""


def own_phase(response: PhaseResponse, covariances: Covariances) -> PhaseNoise:
    kernels, moments = response.kernels, EnergyMoments(covariances)
    exchange = _exchange_forms(kernels, moments)
    covariance = added(
        _energies(kernels, moments),
        _exchange(exchange, moments),
        _squares(kernels, moments),
        _mixing(response.four_times, moments),
    )
    return PhaseNoise(covariance, _skews(kernels, moments))


def phase_response(refined: KernelSet) -> PhaseResponse:
    """Four distinct times are what is left of Gaussian symbols once the other kinds are gone."""
    kernels, gaussian = phase_kernels(refined), EnergyMoments(gaussian_covariances())
    mean, *fluctuations = _exchange_forms(kernels, gaussian)
    # The Gaussian formula lacks the linear interference, so of the mean only the time j counts.
    quadratic = fft.ifft(np.sum(np.abs(fft.fft(mean.amplitudes)) ** 2, axis=0)).real
    repeated = added(
        _energies(kernels, gaussian),
        _exchange(fluctuations, gaussian),
        _squares(kernels, gaussian),
    )
    rest = from_ring(kernels.gaussian - quadratic)
    return PhaseResponse(kernels, added(rest, -repeated))


def energy_response(kernels: PhaseKernels) -> RealArray:
    """The phase that both polarizations get from a unit of ε, by its lag."""
    response = 3 * from_ring(kernels.energy)
    response[0] *= 2 / 3
    return response


def _energies(kernels: PhaseKernels, moments: EnergyMoments) -> RealArray:
    """U = (1 + ε₀)·(Σ x_j·ε_j − rotation) + Σ X_j·s₀·s_j, for the Stokes vector s."""
    size, response = kernels.size, energy_response(kernels)
    stokes = from_ring(kernels.energy)
    stokes[0] = 0

    def products(weights: RealArray, covariance: RealArray) -> tuple[RealArray, float, float]:
        """Of u₀·Σ weights_j·u_j: the covariance by pairings, the mean, and the part along u₀²."""
        ring = to_ring(covariance, size)
        gain, spectrum = fft.rfft([to_ring(weights, size), ring]).real
        once, twice = fft.irfft([gain * spectrum, gain**2 * spectrum], size)
        slope = once[0] / ring[0] if ring[0] > CONSTANT_ENERGY else 0.0
        return from_ring(ring * twice + once**2), once[0], slope

    by_energy, energy_mean, energy_slope = products(response, moments.energy)
    by_split, split_mean, split_slope = products(stokes, moments.split)
    by_coherence, *_ = products(stokes, np.array([moments.coherence / 2]))

    linear = response.copy()
    linear[0] -= energy_mean + split_mean
    skew = energy_slope * moments.energy_skew + split_slope * moments.split_skew
    # Not on the ring: blocks may be far longer than the link's memory, and so may the window.
    return added(
        convolved(linear, added(convolved(linear, moments.energy), 2 * skew)),
        by_energy + by_split + 2 * by_coherence,
        energy_slope**2 * moments.cumulant,
    )


class _Form(NamedTuple):
    """Σ_j amplitudes[r − 1, j]·u_j·a_0·a_r*, where E[u_j·u_k] is `covariance`[j − k] on a ring."""

    amplitudes: ComplexArray
    covariance: RealArray


def _exchange_forms(kernels: PhaseKernels, moments: EnergyMoments) -> list[_Form]:
    """The uncorrelated parts of what multiplies a_0·a_r*. The first is its mean.

    The two symbols' own energies weight the average, which shifts the energies around them.
    """
    size, amplitudes = kernels.size, kernels.exchange
    gaps, times = np.arange(1, len(amplitudes) + 1)[:, None], np.arange(size)
    own = (times == 0) | (times == gaps)
    energy, split = to_ring(moments.energy, size), to_ring(moments.split, size)
    by_energy, by_stokes = amplitudes * (3 - own), amplitudes * ~own
    mean = by_energy * (1 + energy + energy[times - gaps]) + by_stokes * (
        split + split[times - gaps]
    )
    stokes = split.copy()
    stokes[0] += moments.coherence
    own_skew = resized(np.array([4 * (moments.energy_skew[0] - energy[0] ** 2)]), size)
    return [
        _Form(mean, np.ones(size)),
        _Form(by_energy, energy),
        _Form(by_stokes, stokes),
        _Form(amplitudes * own, own_skew),
    ]


def _exchange(forms: list[_Form], moments: EnergyMoments) -> RealArray:
    """A product's share of U is a half at the time j, and a quarter at each of 0 and r."""
    amplitudes, covariances = (np.array(part) for part in zip(*forms, strict=True))
    _, reach, size = amplitudes.shape
    gaps = np.arange(1, reach + 1)
    both_energies = 1 + resized(moments.energy + moments.split, reach + 1)[gaps]

    spectra = fft.fft(amplitudes)
    overlaps = fft.ifft(np.einsum("r,frj->fj", both_energies, np.abs(spectra) ** 2)).real
    partners = fft.ifft(spectra * fft.fft(covariances).real[:, None], overwrite_x=True)
    by_time = both_energies[:, None] * np.sum((amplitudes * partners.conj()).real, axis=0)
    from_the_other = np.take_along_axis(by_time, (np.arange(size) + gaps[:, None]) % size, axis=1)

    covariance = np.sum(covariances * overlaps, axis=0) + (by_time + from_the_other).sum(axis=0)
    covariance[0] += by_time.sum() / 2
    covariance[gaps] += by_time.sum(axis=1) / 2
    return from_ring(covariance)


def _squares(kernels: PhaseKernels, moments: EnergyMoments) -> RealArray:
    """Products with a squared symbol: a_j²·a_l*·a_n*, and a_j²·a_l*²."""
    mean_square = 1 + moments.energy[0]
    aligned = mean_square**2 + moments.split[0] ** 2 + moments.coherence**2 / 2
    pairs = aligned / 2 * np.abs(kernels.square) ** 2
    pairs[0] = pairs.sum()
    return from_ring(mean_square * kernels.square_mixing + pairs)


def _mixing(four_times: RealArray, moments: EnergyMoments) -> RealArray:
    """Each of a product's six pairs of times adds its energy covariance to the product's power.

    The covariance by lag is itself the distribution of those pairs' distances.
    """
    if four_times[0] <= 0:
        return four_times
    correlation = resized(moments.energy + moments.split / 3, len(four_times))
    return four_times * (1 + 4 * (four_times[1:] @ correlation[1:]) / four_times[0])


def _skews(kernels: PhaseKernels, moments: EnergyMoments) -> tuple[Skew, ...]:
    """The third cumulant of a phase that is linear in the energies, regressed on the energy."""
    size, variance = kernels.size, moments.energy[0]
    if variance <= CONSTANT_ENERGY:
        return ()
    regression = fft.fft(to_ring(moments.energy / variance, size)).real

    def smoothed(rows: AnyArray) -> AnyArray:
        reach = (size - 1) // 2
        return fft.ifft(fft.fft(rows) * regression)[:, np.arange(-reach, reach + 1)]

    response = to_ring(energy_response(kernels), size)
    return (
        Skew(moments.energy_skew[0], smoothed(response[None]).real),
        Skew(18 * variance, smoothed(kernels.exchange)),
    )
