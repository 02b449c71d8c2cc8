"""What one neighbour of equal power does. All of it scales with the square of that power."""

import math

import numpy as np
from scipy import fft

from megn_lib.arrays import RealArray
from megn_lib.covariances.statistics import Covariances
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.model.tracker.lags import added, resized


def cross_channel_eta(kernels: KernelSet, neighbour: Covariances) -> dict[str, float]:
    """η by GN, EGN and the refined model."""
    phi1, phi2, xi1, psi1, iq_weight = (
        kernels[name][0] for name in ("phi1", "phi2", "xi1", "psi1", "z_z")
    )
    same, other, iq = (neighbour.moments[name] for name in ("x_x", "x_y", "z_z"))
    gn = 2 * phi1
    egn = gn + 5 * (same[0] - 1) * phi2
    refined = (
        egn
        + 5 * other[0] * phi2
        + over_delays(5 * same + 4 * other, xi1)
        + over_delays(5 * same + other, psi1)
        + over_delays(iq, iq_weight)
    )
    return {"gn": float(gn), "egn": float(egn), "refined": float(refined)}


def neighbour_phase(
    nodes: list[tuple[float, KernelSet]], neighbour: Covariances
) -> tuple[RealArray, RealArray]:
    """Two parts of the phase noise's autocovariance, for delays τ ≥ 0 in the own symbols.

    The common part, (9/4)ξ₁ + (9/2)c₀|X̂|²D̂, is the rotation by the neighbour's energy. The
    exchange, (3/4)ψ₁, comes of two own symbols leaking into each other. They have one length.
    The weighted `nodes` have one symbol rate.
    """
    overlap, xi1, psi1 = (
        added(*(weight * kernels[name][0] for weight, kernels in nodes))
        for name in ("energy_overlap", "phase_xi1", "phase_psi1")
    )
    own_rate = float(nodes[0][1]["own_rate"][0])
    excess = neighbour.moments["x_x"] + neighbour.moments["x_y"]
    excess[0] -= 1
    excess = excess[: 1 + np.flatnonzero(excess).max(initial=0)]
    count = len(overlap) + math.ceil((len(excess) - 1) * own_rate)
    size = fft.next_fast_len(2 * count, True)
    if own_rate == 1:
        colour = _even_spectrum(excess, size)
    else:
        fine = fft.next_fast_len(32 * len(excess), True) * 2
        beats = fft.rfftfreq(size) * own_rate
        folded = np.abs(beats - np.rint(beats))
        colour = np.interp(folded, fft.rfftfreq(fine), _even_spectrum(excess, fine))
    common = 9 / 2 * fft.irfft(_even_spectrum(overlap, size) * colour, size)[:count]
    common[: len(xi1)] += 9 / 4 * xi1
    return common, 3 / 4 * resized(psi1, count)


def over_delays(moment: RealArray, kernel: RealArray) -> float:
    """The sum over τ ≥ 1. Either array is zero beyond its end."""
    stop = min(len(moment), len(kernel))
    return float(np.einsum("t,t->", moment[1:stop], kernel[1:stop]))


def _even_spectrum(half: RealArray, size: int) -> RealArray:
    return 2 * fft.rfft(half, size).real - half[0]
