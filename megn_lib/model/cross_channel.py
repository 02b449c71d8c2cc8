"""What another channel of equal power does, by XPM and by FWM in which it takes part twice."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from megn_lib.arrays import RealArray
from megn_lib.covariances.statistics import Covariances
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.model.refined import unfitted_psd
from megn_lib.model.tracker.lags import added, resized

NEGLIGIBLE_SHAPE = 1e-6


def cross_channel_eta(kernels: KernelSet, neighbour: Covariances) -> dict[str, float]:
    """η by GN, EGN and the refined model."""
    phi1, phi2, xi1, psi1 = (kernels[name][0] for name in ("phi1", "phi2", "xi1", "psi1"))
    same, other, iq = (neighbour.moments[name] for name in ("x_x", "x_y", "z_z"))
    gn = 2 * phi1
    egn = gn + 5 * (same[0] - 1) * phi2
    refined = egn + 5 * other[0] * phi2 + over_delays(iq, kernels["z_z"][0])
    refined += over_delays(5 * same + 4 * other, xi1) + over_delays(5 * same + other, psi1)
    return {"gn": float(gn), "egn": float(egn), "refined": float(refined)}


def neighbour_phase(
    nodes: Sequence[KernelSet], weights: RealArray, signals: Sequence[Covariances]
) -> tuple[RealArray, RealArray]:
    """Two parts of the phase noise's autocovariance, for delays τ ≥ 0 in the own symbols.

    The common part, (9/4)ξ₁ + (9/2)c₀|X̂|²D̂, is the rotation by the neighbours' energy. The
    exchange, (3/4)ψ₁, comes of two own symbols leaking into each other. They have one length.
    The `nodes` have one symbol rate, and `weights` is by [signal, node].
    """

    def summed(name: str, by_node: RealArray) -> RealArray:
        return added(*(w * kernels[name][0] for w, kernels in zip(by_node, nodes, strict=True)))

    own_rate, (mixes, shapes) = float(nodes[0]["own_rate"][0]), _excess_shapes(signals)
    overlaps = [summed("energy_overlap", by_node) for by_node in mixes.T @ weights]
    count = len(overlaps[0]) + math.ceil((shapes.shape[1] - 1) * own_rate)
    size = fft.next_fast_len(2 * count, True)
    spectrum = sum(
        _even_spectrum(overlap, size) * _colour(shape, own_rate, size)
        for overlap, shape in zip(overlaps, shapes, strict=True)
    )
    xi1, psi1 = (summed(name, weights.sum(axis=0)) for name in ("phase_xi1", "phase_psi1"))
    common = added(9 / 2 * fft.irfft(spectrum, size)[:count], 9 / 4 * xi1)
    return common, 3 / 4 * resized(psi1, count)


def _excess_shapes(signals: Sequence[Covariances]) -> tuple[RealArray, RealArray]:
    """D by [signal, lag], as a product: a band's many shapers are mixtures of a few shapes."""
    lags = [signal.moments["x_x"] + signal.moments["x_y"] for signal in signals]
    count = 1 + max(np.flatnonzero(one).max(initial=0) for one in lags)
    excess = np.array([resized(one, count) for one in lags])
    excess[:, 0] -= 1
    mixes, sizes, shapes = np.linalg.svd(excess, full_matrices=False)
    kept = sizes >= NEGLIGIBLE_SHAPE * sizes[0]
    return (mixes * sizes)[:, kept], shapes[kept]


def _colour(excess: RealArray, own_rate: float, size: int) -> RealArray:
    """D̂ at the own channel's frequencies."""
    if own_rate == 1:
        return _even_spectrum(excess, size)
    fine = fft.next_fast_len(32 * len(excess), True) * 2
    beats = fft.rfftfreq(size) * own_rate
    folded = np.abs(beats - np.rint(beats))
    return np.interp(folded, fft.rfftfreq(fine), _even_spectrum(excess, fine))


def over_delays(moment: RealArray, kernel: RealArray) -> float:
    """The sum over τ ≥ 1. Either array is zero beyond its end."""
    stop = min(len(moment), len(kernel))
    return float(np.einsum("t,t->", moment[1:stop], kernel[1:stop]))


def _even_spectrum(half: RealArray, size: int) -> RealArray:
    return 2 * fft.rfft(half, size).real - half[0]


def mixing_eta(kind: str, kernels: KernelSet, signal: Covariances) -> tuple[float, float]:
    """η of one kind of `Mixing` for Gaussian symbols, and for `signal`."""
    if kind == "beat":
        eta = cross_channel_eta(kernels, signal)
        return eta["gn"], eta["refined"]
    gn = float(kernels["phi1"][0])
    if kind == "cube":
        return gn, float(unfitted_psd(kernels, signal)[0])
    same, other, iq = (signal.moments[name] for name in ("x_x", "x_y", "z_z"))
    excess = (same[0] - 1 + other[0]) * kernels["phi2"][0]
    excess += over_delays(2 * same + other, kernels["psi1"][0]) + over_delays(iq, kernels["z_z"][0])
    return gn, gn + float(excess)
