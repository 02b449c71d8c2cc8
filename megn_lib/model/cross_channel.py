"""Cross-channel interference from one neighbour of equal power."""

from megn_lib.covariances.statistics import Covariances
from megn_lib.kernels.kernel_set import KernelSet


def cross_channel_eta(kernels: KernelSet, neighbour: Covariances) -> dict[str, float]:
    """η by GN, EGN and the refined model. It scales with the square of the neighbour's power."""
    phi1, phi2, xi1, psi1, iq_weight = (
        kernels[name][0] for name in ("phi1", "phi2", "xi1", "psi1", "z_z")
    )
    same, other, iq = (neighbour.by_delay(n, kernels.max_delay) for n in ("x_x", "x_y", "z_z"))
    gn = 2 * phi1
    egn = gn + 5 * (same[0] - 1) * phi2
    by_delay = 5 * same * (xi1 + psi1) + other * (4 * xi1 + psi1) + iq * iq_weight
    refined = egn + 5 * other[0] * phi2 + by_delay[1:].sum()
    return {"gn": float(gn), "egn": float(egn), "refined": float(refined)}
