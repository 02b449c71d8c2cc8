"""Where the models stop being trustworthy, as sentences. The docs give the measurements."""

import math
from collections.abc import Iterator

import numpy as np

from megn_lib.covariances.statistics import Covariances
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.model.first_order import MAX_TRUNCATION, FirstOrder
from megn_lib.model.formats import format_notes
from megn_lib.model.paper import eta_by_memory
from megn_lib.model.prediction import Prediction
from megn_lib.model.refined import truncation_bound
from megn_lib.units import dbm_to_w, from_db

MAX_MEMORY_LOSS = 0.01
MAX_STANDARD_ERROR = 0.005
MAX_MULTI_CHANNEL_SHARE = 0.1
MIXING_SYMBOLS = 30
"""From about this channel memory on, dispersion makes any signal more Gaussian."""
MAX_STRAIN = 0.11
"""No simulated point below this was 0.1 dB off; see docs/effective.md."""


def first_order_notes(first: FirstOrder) -> tuple[str, ...]:
    (_, kernels), *_ = first.refined_nodes
    eta = first.eta("refined")
    if not eta > 0:
        return ()
    error = 0.0
    if count := len(first.replicates):
        error = float(
            np.std([part.eta("refined") for part in first.replicates], ddof=1) / count**0.5
        )
    truncation = sum(weight * truncation_bound(k, first.own) for weight, k in first.refined_nodes)
    needed = [(first.own, kernels.max_delay)]
    needed += [(s, k.max_delay) for s, nodes in first.neighbours.items() for _, k in nodes]
    notes = (
        *first.bank.memo(_short_memory, kernels, first.own, first.memory),
        *_narrow_window(kernels["x_x_x"].shape[1], truncation / eta, error / eta),
        *(note for signal, delay in needed for note in _unknown_delays(signal, delay)),
        *_short_sequence(error / eta),
        *_mixed_products(first.parts["refined"]["multi_channel"] / eta),
        *format_notes(first.asymmetric_neighbours, eta),
    )
    return tuple(dict.fromkeys(notes))


def _short_memory(kernels: KernelSet, covariances: Covariances, memory: int) -> tuple[str, ...]:
    if memory >= min(covariances.max_delay, kernels.max_delay):
        return ()
    eta = eta_by_memory(kernels, covariances)
    if eta[-1] <= 0 or (loss := np.abs(eta / eta[-1] - 1))[memory] <= MAX_MEMORY_LOSS:
        return ()
    enough = np.flatnonzero(loss > MAX_MEMORY_LOSS)[-1] + 1
    return (
        f"a memory of {memory} moves η of `megn` and `megn_approx` by {loss[memory]:.1%}; a memory "
        f"of {enough} keeps that within {MAX_MEMORY_LOSS:.0%}. `effective` and `refined` are "
        "unaffected",
    )


def _narrow_window(window: int, truncation: float, error: float) -> Iterator[str]:
    if truncation > max(MAX_TRUNCATION, error):
        yield (
            f"three-symbol terms beyond a window of {window} symbols could move the refined η by "
            f"up to {truncation:.2%}"
        )


def _unknown_delays(covariances: Covariances, needed: int) -> Iterator[str]:
    if not covariances.complete and covariances.max_delay < needed:
        yield (
            "the symbols' correlations are known over fewer delays than the link remembers "
            f"({covariances.max_delay:,}), and are taken as zero beyond; a longer sequence or a "
            "larger max_delay would cover them"
        )


def _short_sequence(error: float) -> Iterator[str]:
    if error > MAX_STANDARD_ERROR:
        yield (
            f"the sequence is too short: η has a standard error of {error:.1%}. About "
            f"{(error / MAX_STANDARD_ERROR) ** 2:.1f} times as many symbols would give "
            f"{MAX_STANDARD_ERROR:.1%}"
        )


def _mixed_products(share: float) -> Iterator[str]:
    if share > MAX_MULTI_CHANNEL_SHARE:
        yield (
            f"four-wave mixing between channels is {share:.0%} of η on this tight grid or low "
            "dispersion, and is included at GN level only; check with `megn simulate`"
        )


def power_notes(prediction: Prediction) -> Iterator[str]:
    """What the effective model omits goes as what it keeps: the second order, which is least
    certain far from Gaussian symbols, and the NLI that Gaussian symbols would have."""
    eta, power_dbm = prediction.eta, prediction.launch_power_dbm["effective"]
    if not eta["refined"] > 0:
        return
    power_w2 = dbm_to_w(power_dbm) ** 2
    share_of_noise = eta["effective"] * power_w2 * from_db(prediction.snr_db["effective"])
    second_order = abs(prediction.effective_parts["second_order"]) / eta["refined"]
    mixing = 1 + prediction.edi_window_symbols / MIXING_SYMBOLS
    doubt = math.sqrt(max(eta["gn"] / eta["refined"], 1) / mixing)
    strain = second_order * doubt + eta["gn"] * power_w2
    if share_of_noise * strain > MAX_STRAIN:
        yield (
            f"at a launch power of {power_dbm:.1f} dBm the nonlinearity is strong for this link's "
            "dispersion, and `effective` can be off by over 0.1 dB; check with `megn simulate`"
        )
