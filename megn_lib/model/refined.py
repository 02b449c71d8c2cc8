"""The refined model: the exact first-order NLI at the output of a matched receiver."""

import numpy as np

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.covariances.paper import PaperCovariances
from megn_lib.covariances.statistics import DOUBLE_DELAY, TAILS, Covariances
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.model.paper import corollary_1_terms

MIXING_WEIGHTS = {"tail_xxx": 2, "tail_xxy": 1, "tail_zzx": 4, "tail_zzy": 1}


def refined_psd(kernels: KernelSet, covariances: Covariances) -> RealArray:
    """Rs·G(f)/P³ of the NLI that is left once each polarization's gain is fitted."""
    return unfitted_psd(kernels, covariances) + rotation_psd(kernels, covariances)


def unfitted_psd(kernels: KernelSet, covariances: Covariances) -> RealArray:
    """All but the rotation by the mean power."""
    max_delay, window = kernels.max_delay, kernels["x_x_x"].shape[1]
    terms = list(corollary_1_terms(kernels, PaperCovariances(covariances, max_delay)).values())
    for name in ("z_z", "zx_z", "zy_z", *TAILS):
        terms.append(np.einsum("ft,t->f", kernels[name], covariances.by_delay(name, max_delay)))
    for name in DOUBLE_DELAY:
        terms.append(np.einsum("fab,ab->f", kernels[name], covariances.by_gaps(name, window)))
    return np.sum(terms, axis=0)


def rotation_psd(kernels: KernelSet, covariances: Covariances) -> RealArray:
    """Take out the part of the NLI that follows the symbol, and put back what varies with f.

    The receiver fits one gain per polarization, so it removes only the mean over the band.
    """

    def varying_power(amplitude: ComplexArray) -> RealArray:
        return np.abs(amplitude - kernels.weights @ amplitude) ** 2

    common, opposed = _rotations(kernels, covariances)
    removed = np.abs(common) ** 2 + np.abs(opposed) ** 2
    return varying_power(kernels["rotation_mean"] + common) + varying_power(opposed) - removed


def relative_rotation(kernels: KernelSet, covariances: Covariances) -> float:
    """The signal's mean nonlinear phase, over that of Gaussian symbols."""
    common, _ = _rotations(kernels, covariances)
    return 1 + kernels.integrate(common.real) / kernels.integrate(kernels["rotation_mean"].real)


def _rotations(kernels: KernelSet, covariances: Covariances) -> tuple[ComplexArray, ComplexArray]:
    """What the signal's moments add to the rotation of both polarizations, and of x against y."""

    def follows_symbol(same: str, other: RealArray | float, square: str) -> ComplexArray:
        own, iq = (covariances.by_delay(name, kernels.max_delay) for name in (same, square))
        energy = 2 * own + other
        energy[0] = (energy[0] - own[0]) / 2  # a symbol rotates itself once, and has no mirror
        by_energy = np.einsum("ft,t->f", kernels["rotation_energy"], energy)
        return by_energy + np.einsum("ft,t->f", kernels["rotation_square"], iq)

    common = follows_symbol("x_x", covariances.by_delay("x_y", kernels.max_delay), "z_z")
    common -= kernels["rotation_energy"][:, 0] / 2
    return common, follows_symbol("x_x_imbalance", 0.0, "z_z_imbalance")


def truncation_bound(kernels: KernelSet, covariances: Covariances) -> float:
    """The most that the one omitted part, three-symbol mixing beyond the window, adds to η.

    Those terms are moments times products of two amplitudes, so Cauchy–Schwarz bounds them by the
    largest moment out there times the mixing power that the window has not yet counted.
    """
    first_beyond = kernels["x_x_x"].shape[1] + 2
    largest = sum(
        weight * np.abs(covariances.moments[name][first_beyond:]).max(initial=0)
        for name, weight in MIXING_WEIGHTS.items()
    )
    return largest * max(kernels.integrate(kernels["mixing_beyond_window"]), 0)
