"""Where the models stop being trustworthy. The docs give the measurements."""

import math
from collections.abc import Iterator

import numpy as np

from megn_lib.covariances.statistics import Covariances
from megn_lib.errors import Caveat, caveat
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.link.transceiver import PhaseRecovery
from megn_lib.model.budget import NLI_NOISES
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.formats import format_caveats
from megn_lib.model.paper import eta_by_memory
from megn_lib.model.prediction import Prediction
from megn_lib.model.refined import truncation_bound
from megn_lib.signals.alphabet import Alphabet
from megn_lib.system import System
from megn_lib.units import dbm_to_w, from_db

OF_THE_PAPERS_MODELS = "short_memory"
"""The one caveat that has no bearing on the answer."""
MAX_MEMORY_LOSS = 0.01
MAX_STANDARD_ERROR = 0.005
MAX_MULTI_CHANNEL_SHARE = 0.1
MIXING_SYMBOLS = 30
"""From about this channel memory on, dispersion makes any signal more Gaussian."""
MAX_PHASE_ERROR_RAD = 0.2
MAX_SPM_PER_PILOT = 0.09
"""The SPM on a pilot is the least certain part of the model; see docs/theory/tracker.md."""
LOWEST_VERIFIED_BER = 1e-4
MAX_PHASE_SHARE = 0.2
MAX_STRAIN = 0.11
"""No simulated point below this was 0.1 dB off; see docs/theory/effective.md."""


def first_order_caveats(first: FirstOrder) -> tuple[Caveat, ...]:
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
    caveats = (
        *first.bank.memo(_short_memory, kernels, first.own, first.memory),
        *_narrow_window(
            kernels["x_x_x"].shape[1], truncation / eta, max(first.most_truncation, error / eta)
        ),
        *(one for signal, delay in needed for one in _unknown_delays(signal, delay)),
        *_short_sequence(error / eta),
        *_mixed_products(
            first.parts["refined"]["multi_channel"] / eta * bool(first.asymmetric_neighbours)
        ),
        *format_caveats(first.asymmetric_neighbours, eta),
    )
    return tuple(dict.fromkeys(caveats))


def _short_memory(kernels: KernelSet, covariances: Covariances, memory: int) -> tuple[Caveat, ...]:
    if memory >= min(covariances.max_delay, kernels.max_delay):
        return ()
    eta = eta_by_memory(kernels, covariances)
    if eta[-1] <= 0 or (loss := np.abs(eta / eta[-1] - 1))[memory] <= MAX_MEMORY_LOSS:
        return ()
    enough = np.flatnonzero(loss > MAX_MEMORY_LOSS)[-1] + 1
    wording = (
        "a memory of {memory} moves η of `megn` and `megn_approx` by {loss:.1%}; a memory of "
        f"{{enough}} keeps that within {MAX_MEMORY_LOSS:.0%}. `effective` and `refined` are "
        "unaffected"
    )
    return (caveat(OF_THE_PAPERS_MODELS, wording, memory=memory, loss=loss[memory], enough=enough),)


def _narrow_window(window: int, truncation: float, allowed: float) -> Iterator[Caveat]:
    if truncation > allowed:
        yield caveat(
            "narrow_window",
            "three-symbol terms beyond a window of {window} symbols could move the refined η by "
            "up to {truncation:.2%}",
            window=window,
            truncation=truncation,
        )


def _unknown_delays(covariances: Covariances, needed: int) -> Iterator[Caveat]:
    if not covariances.complete and covariances.max_delay < needed:
        yield caveat(
            "unknown_delays",
            "the symbols' correlations are known over fewer delays than the link remembers "
            "({delays:,}), and are taken as zero beyond; a longer sequence or a "
            "larger max_delay would cover them",
            delays=covariances.max_delay,
        )


def _short_sequence(error: float) -> Iterator[Caveat]:
    if error > MAX_STANDARD_ERROR:
        yield caveat(
            "short_sequence",
            "the sequence is too short: η has a standard error of {error:.2%}. About {factor:.1f} "
            f"times as many symbols would bring it below {MAX_STANDARD_ERROR:.1%}",
            error=error,
            factor=math.ceil(10 * (error / MAX_STANDARD_ERROR) ** 2) / 10,
        )


def _mixed_products(share: float) -> Iterator[Caveat]:
    if share > MAX_MULTI_CHANNEL_SHARE:
        yield caveat(
            "asymmetric_fwm",
            "four-wave mixing between channels is {share:.0%} of η, and is worked out as if these "
            "formats were symmetric; check with `megn simulate`",
            share=share,
        )


def assumptions(system: System, prediction: Prediction) -> Iterator[str]:
    """The ideal defaults that flatter an answer."""
    own = system.transceiver
    has_threshold = own.ber_threshold or own.ngmi_threshold
    if prediction.margin_db is not None and not has_threshold and own.required_osnr_db is None:
        yield "an ideal code"
    is_calibrated = own.back_to_back or (has_threshold and own.required_osnr_db is not None)
    if not (is_calibrated or own.noise_to_signal or system.slot.terminal_snr_db is not None):
        yield "no transceiver noise"
    if (
        (end := system.link.end_roadm)
        and end.booster.kind == "none"
        and not prediction.noise["receiver"]
    ):
        yield f"a receiver that is no noisier at {prediction.received_power_dbm:.0f} dBm"
    if not (is_calibrated or any(own.linewidths_khz)):
        yield "perfect lasers"
    if not own.phase_recovery.pilot_spacing and (own.phase_recovery.window or own.window_is_open):
        yield "a phase recovery that knows the data"
    nli = sum(prediction.noise[name] for name in NLI_NOISES.values())
    if (prediction.ber or 1) < LOWEST_VERIFIED_BER and nli > 0.1 * sum(prediction.noise.values()):
        yield "Gaussian NLI (so low a BER is really higher)"


def margin_caveats(
    prediction: Prediction, alphabet: Alphabet, phase_rad2: float
) -> Iterator[Caveat]:
    if prediction.margin_db is None or all(part.dimensions == 1 for part in alphabet.parts):
        return
    share = phase_rad2 * from_db(prediction.snr_db["effective"] - max(prediction.margin_db, 0))
    if share > MAX_PHASE_SHARE:
        yield caveat(
            "phase_error_on_format",
            "the phase error is {share:.0%} of the noise at the code's threshold. For a format "
            "other than square QAM the margin can then be 0.4 dB off; check with `megn simulate`",
            share=share,
        )


def power_caveats(prediction: Prediction) -> Iterator[Caveat]:
    """What the effective model omits goes as what it keeps: the second order, which is least
    certain far from Gaussian symbols, and the NLI that Gaussian symbols would have."""
    eta, power_dbm = prediction.eta, prediction.launch_power_dbm["effective"]
    if not eta["refined"] > 0:
        return
    power_w2 = dbm_to_w(power_dbm) ** 2
    share_of_noise = eta["effective"] * power_w2 * from_db(prediction.snr_db["effective"])
    second_order = abs(prediction.effective_parts["second_order"]) / eta["refined"]
    if prediction.backprop_scale:  # η is then near zero, and another caveat sizes that order
        second_order = 0.0
    mixing = 1 + prediction.edi_window_symbols / MIXING_SYMBOLS
    doubt = math.sqrt(max(eta["gn"] / eta["refined"], 1) / mixing)
    strain = second_order * doubt + eta["gn"] * power_w2
    if share_of_noise * strain > MAX_STRAIN:
        yield caveat(
            "strong_nonlinearity",
            "at a launch power of {power_dbm:.1f} dBm the nonlinearity is strong for this link's "
            "dispersion, and `effective` can be off by over 0.1 dB; check with `megn simulate`",
            power_dbm=power_dbm,
        )


def recovery_caveats(prediction: Prediction, recovery: PhaseRecovery) -> Iterator[Caveat]:
    if recovery.window and recovery.pilot_spacing:
        pilots, noise = recovery.window / recovery.pilot_spacing, prediction.noise
        mixing = 1 + (prediction.edi_window_symbols / MIXING_SYMBOLS) ** 2
        if noise["spm"] / sum(noise.values()) / pilots / mixing > MAX_SPM_PER_PILOT:
            yield caveat(
                "few_pilots",
                "on so short a link, a window of {pilots:.0f} pilots can make the SNR up to 0.1 dB "
                "too low; check with `megn simulate`",
                pilots=pilots,
            )
    if prediction.phase_error_rad > MAX_PHASE_ERROR_RAD:
        yield caveat(
            "large_phase_error",
            "the phase recovery leaves an error of {error_rad:.2f} rad RMS. Beyond "
            f"{MAX_PHASE_ERROR_RAD:g} the SNR can be over 0.04 dB off, and a real receiver risks "
            "cycle slips; check with `megn simulate`",
            error_rad=prediction.phase_error_rad,
        )
