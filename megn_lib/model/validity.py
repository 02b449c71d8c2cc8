"""Where the models stop being trustworthy. docs/accuracy.md gives the measurements."""

import numpy as np

from megn_lib.covariances.statistics import Covariances
from megn_lib.errors import warn
from megn_lib.kernels.compute import Kernels
from megn_lib.link.link import Link
from megn_lib.link.span import SPEED_OF_LIGHT_M_PER_S
from megn_lib.model.paper import eta_by_memory
from megn_lib.model.prediction import Prediction
from megn_lib.model.refined import truncation_bound
from megn_lib.units import dbm_to_w, to_db

MAX_MEMORY_LOSS = 0.01
MAX_TRUNCATION = 0.0002
MAX_STANDARD_ERROR = 0.005
MAX_NLI_TO_SIGNAL = 0.02
MAX_SPAN_PHASE_RAD = 0.02
"""Without dispersion. The second order shrinks as the root of a span's memory."""
MAX_MULTI_CHANNEL_SHARE = 0.1
MAX_BANDWIDTH_GHZ = 5000
MAX_RAMAN_TILT_DB = 1.0
MAX_DISPERSION_CHANGE = 0.1

# Typical of standard single-mode fibre. They only decide when to warn.
RAMAN_SLOPE_PER_W_KM_THZ = 0.028
DISPERSION_SLOPE_PS_PER_NM2_KM = 0.06


def check_memory(kernels: Kernels, covariances: Covariances, memory: int) -> None:
    if memory >= min(covariances.max_delay, kernels.refined.max_delay):
        return
    eta = eta_by_memory(kernels.refined, covariances)
    if eta[-1] <= 0:
        return
    loss = np.abs(eta / eta[-1] - 1)
    if loss[memory] > MAX_MEMORY_LOSS:
        enough = np.flatnonzero(loss > MAX_MEMORY_LOSS)[-1] + 1
        warn(
            f"a memory of {memory} moves η of `megn` and `megn_approx` by {loss[memory]:.1%}; "
            f"a memory of {enough} keeps that within {MAX_MEMORY_LOSS:.0%}. `refined` is unaffected"
        )


def check_window(kernels: Kernels, covariances: Covariances, prediction: Prediction) -> None:
    bound, eta = truncation_bound(kernels.refined, covariances), prediction.eta["refined"]
    noise = prediction.standard_error["refined"] if prediction.standard_error else 0
    if bound > max(MAX_TRUNCATION * eta, noise):
        warn(
            f"three-symbol terms beyond a window of {kernels.refined['x_x_x'].shape[1]} symbols "
            f"could move the refined η by up to {bound / eta:.2%}"
        )


def check_delays(covariances: Covariances, needed: int) -> None:
    if not covariances.complete and covariances.max_delay < needed:
        warn(
            "the symbols' correlations are known over fewer delays than the link remembers "
            f"({covariances.max_delay:,}), and are taken as zero beyond; a longer sequence or a "
            "larger max_delay would cover them"
        )


def check_standard_error(prediction: Prediction) -> None:
    if prediction.standard_error and prediction.eta["refined"] > 0:
        relative = prediction.standard_error["refined"] / prediction.eta["refined"]
        if relative > MAX_STANDARD_ERROR:
            warn(
                f"the sequence is too short: η has a standard error of {relative:.1%}. About "
                f"{(relative / MAX_STANDARD_ERROR) ** 2:.1f} times as many symbols would give "
                f"{MAX_STANDARD_ERROR:.1%}"
            )


def check_power(link: Link, prediction: Prediction) -> None:
    power_dbm = prediction.launch_power_dbm["refined"]
    power_w = dbm_to_w(power_dbm)
    nli_to_signal = prediction.eta["refined"] * power_w**2
    span_phase_rad = link.nonlinear_phase_rad_per_w / len(link.spans) * power_w
    span_memory = np.mean([abs(link.spread_symbols(span)) for span in link.spans])
    if nli_to_signal > MAX_NLI_TO_SIGNAL:
        cause = f"the NLI is {to_db(nli_to_signal):+.1f} dB relative to the signal"
    elif span_phase_rad > MAX_SPAN_PHASE_RAD * np.sqrt(1 + span_memory):
        cause = f"each span turns the phase by {span_phase_rad:.2f} rad"
    else:
        return
    warn(
        f"at a launch power of {power_dbm:.1f} dBm {cause}, and a first-order model can be off "
        "by 5% or more; check with `megn simulate`"
    )


def check_multi_channel_products(prediction: Prediction) -> None:
    products, eta = prediction.eta_parts["refined"]["multi_channel"], prediction.eta["refined"]
    if products > MAX_MULTI_CHANNEL_SHARE * eta:
        warn(
            f"four-wave mixing between channels is {products / eta:.0%} of η on this tight grid "
            "or low dispersion, and is included at GN level only; check with `megn simulate`"
        )


def check_bandwidth(link: Link, spread_ghz: float, total_power_w: float) -> None:
    """The link has neither Raman scattering nor a dispersion slope."""
    effective_km = np.mean([span.effective_length_km for span in link.spans])
    tilt_db = (
        to_db(np.e) * RAMAN_SLOPE_PER_W_KM_THZ * total_power_w * effective_km * spread_ghz / 1e3
    )
    half_spread_nm = spread_ghz / 2 * link.wavelength_nm**2 / SPEED_OF_LIGHT_M_PER_S
    dispersion = min(abs(span.dispersion_ps_per_nm_km) for span in link.spans)
    change = DISPERSION_SLOPE_PS_PER_NM2_KM * half_spread_nm
    if spread_ghz > MAX_BANDWIDTH_GHZ:
        warn(
            f"the channels span {spread_ghz / 1e3:.1f} THz; beyond {MAX_BANDWIDTH_GHZ / 1e3:g} THz "
            "Raman scattering and the dispersion slope matter, and neither is modelled"
        )
    elif tilt_db > MAX_RAMAN_TILT_DB:
        warn(f"Raman scattering would tilt the comb by about {tilt_db:.1f} dB, and is not modelled")
    elif change > MAX_DISPERSION_CHANGE * dispersion:
        warn(
            f"a typical dispersion slope would move D = {dispersion:g} ps/nm/km by {change:.2g} "
            "at the comb's edges, and is not modelled"
        )
