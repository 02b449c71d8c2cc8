"""What a channel's own statistics add to the FWM in which it takes part more than once."""

from megn_lib.covariances.statistics import Covariances
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.model.cross_channel import cross_channel_eta, over_delays
from megn_lib.model.refined import unfitted_psd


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
