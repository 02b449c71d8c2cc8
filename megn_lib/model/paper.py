"""GN, EGN, Theorem 1 and its corollaries, as printed in Wu et al., arXiv:2604.11601."""

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.paper import PaperCovariances
from megn_lib.covariances.statistics import Covariances
from megn_lib.errors import InputError
from megn_lib.kernels.kernel_set import KernelSet

TERMS = ("spt1", "spt2", "xpt1", "xpt2", "xp")
PAPER_PSDS = ("egn", "spt1", "xpt1", "xp", "spt2", "xpt2", "gn", "megn_approx", "megn")

CHANNEL_FUNCTIONS: dict[str, dict[str, int]] = {
    # The paper's κ, as multiples of the kernels.
    "egn2": {"phi2": 5, "phi3": 1},
    "s1": {"xi1": 5, "psi1": 5, "psi2": 2, "chi1": -22, "chi2": -21, "chi3": -5},
    "s2": {"chi1": 4, "chi2": 4, "chi3": 1},
    "s3": {"xi2": 4, "psi3": 2},
    "x0_1": {"phi4": 3},
    "x0_2": {"phi2": 5, "phi3": 1, "phi4": -12},
    "x1": {"xi1": 4, "psi1": 1, "psi2": 1, "chi1": -14, "chi2": -9, "chi3": -1},
    "x2": {"chi1": 2, "chi2": 1},
    "x3_1": {"chi1": 6, "chi2": 5, "chi3": 1},
    "x3_2": {"xi2": 5, "psi3": 1},
    "s1_pm": {"xi1": 5, "psi1": 5, "psi2": 2, "chi1": -16, "chi2": -16, "chi3": -4},
}


def channel_function(kernels: KernelSet, name: str) -> RealArray:
    return np.sum([n * kernels[k] for k, n in CHANNEL_FUNCTIONS[name].items()], axis=0)


def _contract(kernels: KernelSet, name: str, moment: RealArray, first: int = 0) -> RealArray:
    """Σ moment·κ over the delays from index `first` to the end of `moment`, by frequency."""
    size = len(moment) if moment.ndim > 1 else 1 + np.flatnonzero(moment).max(initial=0)
    delays = (slice(first, size),) * moment.ndim
    subscripts = "ft,t->f" if moment.ndim == 1 else "fab,ab->f"
    terms = CHANNEL_FUNCTIONS[name].items()
    sums = [n * np.einsum(subscripts, kernels[k][:, *delays], moment[delays]) for k, n in terms]
    return np.sum(sums, axis=0)


def egn_psd(kernels: KernelSet, k: PaperCovariances) -> RealArray:
    return (
        kernels["phi1"]
        + (k.fourth_moment - 2) * channel_function(kernels, "egn2")
        + (k.sixth_moment - 9 * k.fourth_moment + 12) * kernels["phi4"]
    )


def corollary_1_terms(kernels: KernelSet, k: PaperCovariances) -> dict[str, RealArray]:
    """EGN and the single sums, which run as far as `k` does."""
    return {
        "egn": egn_psd(kernels, k),
        "spt1": _contract(kernels, "s1", k.s1, 1) + _contract(kernels, "s2", k.s2, 1),
        "xpt1": _contract(kernels, "x1", k.x1, 1)
        + _contract(kernels, "x2", k.x2, 1)
        + _contract(kernels, "x3_1", k.x3_at_zero - k.x1[0], 1),
        "xp": k.x2[0] * channel_function(kernels, "x0_1")
        + k.x1[0] * channel_function(kernels, "x0_2"),
    }


def corollary_2_psd(kernels: KernelSet, covariances: Covariances, memory: int) -> RealArray:
    """Corollary 1 in the shorter form that independent polarizations allow."""
    if any(np.any(covariances.moments[name]) for name in ("x_y", "xx_y", "xy_x")):
        raise InputError("Corollary 2 holds for independent polarizations only", "signal")
    k = PaperCovariances(covariances, min(memory, kernels.max_delay))
    single_sum = _contract(kernels, "s1_pm", k.s1, 1) + _contract(kernels, "s2", k.s2, 1)
    return egn_psd(kernels, k) + single_sum


def paper_psds(kernels: KernelSet, covariances: Covariances, memory: int) -> dict[str, RealArray]:
    """Rs·G(f)/P³ by `PAPER_PSDS`: the paper's four models, and its `TERMS`."""
    psds = corollary_1_terms(kernels, PaperCovariances(covariances, min(memory, kernels.max_delay)))
    # The brackets of the double sums are the third central moments.
    window = min(memory, kernels["xi2"].shape[1])
    psds["spt2"] = _contract(kernels, "s3", covariances.by_gaps("x_x_x", window))
    psds["xpt2"] = _contract(kernels, "x3_2", covariances.by_gaps("x_y_x", window))
    psds["gn"] = kernels["phi1"]
    psds["megn_approx"] = psds["egn"] + psds["spt1"] + psds["xpt1"] + psds["xp"]
    psds["megn"] = psds["megn_approx"] + psds["spt2"] + psds["xpt2"]
    return psds


def eta_by_memory(kernels: KernelSet, covariances: Covariances) -> RealArray:
    """Corollary 1's η for every memory M from 0 to the kernels' last delay."""
    kernels = kernels.integrated()
    k = PaperCovariances(covariances, kernels.max_delay)
    moments = {"s1": k.s1, "s2": k.s2, "x1": k.x1, "x2": k.x2, "x3_1": k.x3_at_zero - k.x1[0]}
    steps = np.sum([channel_function(kernels, n)[0] * m for n, m in moments.items()], axis=0)
    steps[0] = sum(corollary_1_terms(kernels, PaperCovariances(covariances, 0)).values())[0]  # type: ignore[index]
    return np.cumsum(steps)
