"""Where an answer stops being trustworthy. The docs give the measurements."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from statistics import fmean

import numpy as np

from megn_lib.covariances.energy import EnergyMoments
from megn_lib.covariances.statistics import Covariances
from megn_lib.covariances.summary import SignalSummary
from megn_lib.covariances.symbol_moments import Field
from megn_lib.errors import Caveat, caveat
from megn_lib.kernels.backpropagation import BackPropagated
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.link.link import unit_caveats
from megn_lib.link.transceiver import PhaseRecovery, snr_01nm_db
from megn_lib.model.band_validity import band_caveats
from megn_lib.model.budget import NLI_NOISES
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.formats import format_caveats
from megn_lib.model.paper import eta_by_memory
from megn_lib.model.point import OperatingPoint
from megn_lib.model.prediction import MODELS, Prediction
from megn_lib.model.refined import truncation_bound
from megn_lib.model.tracker.recovery import SHORTEST_VERIFIED_WINDOW, tracked
from megn_lib.model.tracker.window import window_means
from megn_lib.signals.rates import code_caveats
from megn_lib.system import System
from megn_lib.units import dbm_to_w, from_db, to_db

OF_THE_PAPERS_MODELS = "short_memory"
"""The one caveat that has no bearing on the answer."""
MAX_MEMORY_LOSS = 0.01
MAX_STANDARD_ERROR = 0.005
MAX_MULTI_CHANNEL_SHARE = 0.1
MAX_ENERGY_VARIANCE = 0.05
"""Of the window's mean energy. Gaussian symbols reach it at a window of 10."""
MAX_ASYMMETRY_ERROR = 0.01
MIXING_SYMBOLS = 30
"""From about this channel memory on, dispersion makes any signal more Gaussian."""
MAX_PHASE_ERROR_RAD = 0.2
MAX_SPM_PER_PILOT = 0.09
"""The SPM on a pilot is the least certain part of the model; see docs/theory/tracker.md."""
LOWEST_VERIFIED_BER = 1e-4
MAX_PHASE_SHARE = 0.2
MAX_STRAIN = 0.11
"""No simulated point below this was 0.1 dB off; see docs/theory/effective.md."""
MAX_BACKPROP_ERROR_DB = 0.05
MAX_SHARED_RHYTHM = 0.04
"""The variance that a boost gives the power, times the other carriers' share of the noise."""
MAX_FILTERED_CROSSTALK = 0.025
"""Of the noise, which is 0.1 dB."""


def assumptions(system: System, prediction: Prediction) -> Iterator[str]:
    """The ideal defaults that flatter an answer."""
    own, end = system.transceiver, system.link.end_roadm
    has_threshold = own.ber_threshold or own.ngmi_threshold
    if prediction.margin_db is not None and not has_threshold and own.required_osnr_db is None:
        yield "an ideal code"
    is_calibrated = own.back_to_back or (has_threshold and own.required_osnr_db is not None)
    if not (is_calibrated or own.noise_to_signal or system.slot.terminal_snr_db is not None):
        yield "no transceiver noise"
    if end and end.booster.kind == "none" and not prediction.noise["receiver"]:
        yield f"a receiver that is no noisier at {prediction.received_power_dbm:.0f} dBm"
    if not (is_calibrated or any(own.linewidths_khz)):
        yield "perfect lasers"
    if prediction.phase_window and not own.phase_recovery.pilot_spacing:
        yield "a phase recovery that knows the data"
    nli = sum(prediction.noise[name] for name in NLI_NOISES.values())
    if (prediction.ber or 1) < LOWEST_VERIFIED_BER and nli > 0.1 * sum(prediction.noise.values()):
        yield "Gaussian NLI (so low a BER is really higher)"


def caveats(
    point: OperatingPoint, system: System[SignalSummary], answer: Prediction, phase_rad2: float
) -> Iterator[Caveat]:
    first, alphabet, transceiver = point.middle.first, system.signal.alphabet, system.transceiver
    yield from unit_caveats(system.link)
    for summary in dict.fromkeys(system.signals):
        yield from summary.caveats
    wording = "`{model}` gives a negative η for this signal, so it has no SNR"
    yield from (caveat("negative_eta", wording, model=m) for m in MODELS if m not in answer.snr_db)
    yield from point.middle.line.caveats
    yield from code_caveats(alphabet, transceiver.code_rate)
    if first.eta("refined") > 0:
        yield from first.bank.memo(_listed, _first_order, first)
        yield from first.bank.memo(_listed, _tracker, first, point.recovery)
    yield from _strong_nonlinearity(answer)
    yield from _backpropagation(point)
    yield from _recovery(answer, point.recovery)
    yield from _beyond_back_to_back(point, answer)
    yield from _filtered_neighbours(point, answer)
    if alphabet.parts and (alphabet.rate_loss_bits or 0) >= alphabet.entropy_bits > 0:
        yield Caveat("rate_loss", "the rate loss exceeds the entropy; give it per 2-D symbol")
    if transceiver.ber_threshold and answer.ber is None:
        yield Caveat("no_ber", "the signal has no bit labels, so no BER and no margin to one")
    launch_w = dbm_to_w(point.power_dbm() - system.slot.relative_power_db)
    yield from band_caveats(system.link, system.slots, launch_w, first.bank.memo)
    if answer.margin_db is not None and any(part.dimensions > 1 for part in alphabet.parts):
        noise = from_db(max(answer.margin_db, 0) - answer.snr_db["effective"])
        if (share := phase_rad2 / noise) > MAX_PHASE_SHARE:
            yield _doubt(
                "phase_error_on_format",
                "the phase error is {share:.0%} of the noise at the code's threshold. For a format "
                "other than square QAM the margin can then be 0.4 dB off;",
                share=share,
            )


def _doubt(code: str, wording: str, **values: float) -> Caveat:
    return caveat(code, f"{wording} check with `megn simulate`", **values)


def _listed(check: Callable[..., Iterator[Caveat]], *arguments: object) -> tuple[Caveat, ...]:
    """A generator could not be remembered."""
    return tuple(check(*arguments))


def _first_order(first: FirstOrder) -> Iterator[Caveat]:
    kernels, eta = first.refined_nodes[0][1], first.eta("refined")
    yield from first.bank.memo(_short_memory, kernels, first.own, first.memory)
    error = first.relative_error(lambda part: part.eta("refined"))
    truncation = sum(w * truncation_bound(k, first.own) for w, k in first.refined_nodes) / eta
    if truncation > max(first.most_truncation, error):
        yield caveat(
            "narrow_window",
            "three-symbol terms beyond a window of {window} symbols could move the refined η by "
            "up to {truncation:.2%}",
            window=kernels["x_x_x"].shape[1],
            truncation=truncation,
        )
    for signal, nodes in [(first.own, first.refined_nodes[:1]), *first.neighbours.items()]:
        if not signal.complete and any(signal.max_delay < k.max_delay for _, k in nodes):
            yield caveat(
                "unknown_delays",
                "the symbols' correlations are known over fewer delays than the link remembers "
                "({delays:,}), and are taken as zero beyond; a longer sequence or a "
                "larger max_delay would cover them",
                delays=signal.max_delay,
            )
    if error > MAX_STANDARD_ERROR:
        yield caveat(
            "short_sequence",
            "the sequence is too short: η has a standard error of {error:.2%}. About {factor:.1f} "
            f"times as many symbols would bring it below {MAX_STANDARD_ERROR:.1%}",
            error=error,
            factor=math.ceil(10 * (error / MAX_STANDARD_ERROR) ** 2) / 10,
        )
    share = first.parts("refined")["multi_channel"] / eta
    if first.asymmetric_neighbours and share > MAX_MULTI_CHANNEL_SHARE:
        yield _doubt(
            "asymmetric_fwm",
            "four-wave mixing between channels is {share:.0%} of η, and is worked out as if these "
            "formats were symmetric;",
            share=share,
        )
    yield from format_caveats(first.asymmetric_neighbours, eta)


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


def _tracker(first: FirstOrder, recovery: PhaseRecovery) -> Iterator[Caveat]:
    if (window := recovery.window) is None:
        return
    if not recovery.pilot_spacing:
        yield from _unsteady_window(first.own, window)
    # Moments that end within the link's own memory have a warning already.
    memory = first.refined_nodes[0][1].max_delay
    known = (signal.max_delay for signal in first.signals if not signal.complete)
    if delays := next((count for count in known if memory <= count < memory + window), None):
        yield caveat(
            "unknown_delays",
            "the symbols' correlations are known over {delays:,} delays, too few for a phase "
            "window of {window:,}, and are taken as zero beyond; a longer sequence would cover "
            "them",
            delays=delays,
            window=window,
        )
    excess = {signal: _phase_noise_excess(signal) for signal in set(first.signals)}
    if not any(excess.values()):
        return
    shares = first.gaussian_by_channel / first.gaussian_by_channel.sum()
    _, estimate = window_means(first.phase_noise.covariance, window)  # all scales with E[Ū²]
    scale = estimate / (first.bank.memo(tracked, first, recovery).eta or 1)
    error = abs(scale) * (shares @ [excess[signal] for signal in first.signals])
    if error > MAX_ASYMMETRY_ERROR:
        yield _doubt(
            "asymmetric_format",
            "the tracker's model assumes equal and uncorrelated quadratures and polarizations, "
            "which this format lacks; η behind the tracker may be off by up to {error:.0%};",
            error=error,
        )


def _unsteady_window(own: Covariances, window: int) -> Iterator[Caveat]:
    """Any signal's energy varies in a short window, so there only an excess is the signal's."""
    _, variance = window_means(EnergyMoments(own).energy, window)
    if variance * min(1, window / SHORTEST_VERIFIED_WINDOW) > MAX_ENERGY_VARIANCE:
        yield _doubt(
            "unsteady_window",
            "the symbols' mean energy over a phase window of {window} varies by {deviation:.0%} "
            f"(RMS), and the tracker's model holds up to {MAX_ENERGY_VARIANCE**0.5:.0%}. Its η can "
            "be far off, and is the untracked one where the model fails outright; use a longer "
            "window, or",
            window=window,
            deviation=variance**0.5,
        )
    elif window < SHORTEST_VERIFIED_WINDOW:
        yield _doubt(
            "short_window",
            f"the tracker's model is verified for phase windows of {SHORTEST_VERIFIED_WINDOW} "
            "symbols or more, not {window}; its error in η grows to about 2% at 8, 4% at 4 and "
            "10% at 2;",
            window=window,
        )


def _phase_noise_excess(signal: Covariances) -> float:
    """How much more common phase Gaussian symbols with this signal's second moments would cause.

    That phase is a†·M·a with M = 2 + E[a·a†]. Moments of odd degree hardly reach it.
    """
    if (moments := signal.symbol_moments) is None:
        return 0.0
    pairs = product((Field(0, False), Field(1, False)), repeat=2)
    squares = np.reshape([moments.mean(pair) for pair in pairs], (2, 2))
    coherency = moments.coherency
    form = 2 * np.eye(2) + coherency
    variance = form @ coherency @ form @ coherency + form @ squares @ form.conj() @ squares.conj()
    return abs(variance.trace().real / 18 - 1)


def _strong_nonlinearity(answer: Prediction) -> Iterator[Caveat]:
    """What the effective model omits goes as what it keeps: the second order, which is least
    certain far from Gaussian symbols, and the NLI that Gaussian symbols would have."""
    eta, power_dbm = answer.eta, answer.launch_power_dbm["effective"]
    if not eta["refined"] > 0:
        return
    power_w2 = dbm_to_w(power_dbm) ** 2
    share_of_noise = eta["effective"] * power_w2 * from_db(answer.snr_db["effective"])
    second_order = abs(answer.effective_parts["second_order"]) / eta["refined"]
    if answer.backprop_scale:  # η is then near zero, and another caveat sizes that order
        second_order = 0.0
    mixing = 1 + answer.edi_window_symbols / MIXING_SYMBOLS
    doubt = math.sqrt(max(eta["gn"] / eta["refined"], 1) / mixing)
    if share_of_noise * (second_order * doubt + eta["gn"] * power_w2) > MAX_STRAIN:
        yield _doubt(
            "strong_nonlinearity",
            "at a launch power of {power_dbm:.1f} dBm the nonlinearity is strong for this link's "
            "dispersion, and `effective` can be off by over 0.1 dB;",
            power_dbm=power_dbm,
        )


def _backpropagation(point: OperatingPoint) -> Iterator[Caveat]:
    """Beyond the first order the model has only estimates. The NLI that mixes again is taken as
    noise, but follows the signal, and with little dispersion does up to five times the harm. Nor
    need the steps cancel the fibre's second order as they do its first."""
    first, uncompensated, power_w = point.middle.first, point.middle.uncompensated, point.power_w
    if not (isinstance(first.band, BackPropagated) and first.band.scale):
        return
    budget = point.middle.behind(point.recovery)
    if budget.equaliser:
        yield _doubt(
            "backprop_filters",
            "back-propagation knows no filters and no PDL, so it cancels less than predicted: the "
            "SNR was 0.5 dB too high behind filters that cost 2 dB;",
        )
    own = uncompensated.gaussian_by_channel[list(first.band.members)].sum()
    left = own + first.eta("gn") - uncompensated.eta("gn")
    doubt = 4 * budget.receiver_mixing * budget.stray_eta * power_w**2
    doubt += abs(budget.second_order_per_w) * power_w * math.sqrt(max(own * left, 0)) / 2
    if (error_db := to_db(1 + doubt * power_w**2 / fmean(point.noises()))) > MAX_BACKPROP_ERROR_DB:
        yield _doubt(
            "backprop_beyond_first_order",
            "at {power_dbm:.1f} dBm, back-propagation leaves NLI of higher orders, which the model "
            "only estimates: the SNR can be {error_db:.2f} dB off;",
            power_dbm=point.power_dbm(),
            error_db=error_db,
        )


def _recovery(answer: Prediction, recovery: PhaseRecovery) -> Iterator[Caveat]:
    if recovery.window and recovery.pilot_spacing:
        pilots, noise = recovery.window / recovery.pilot_spacing, answer.noise
        mixing = 1 + (answer.edi_window_symbols / MIXING_SYMBOLS) ** 2
        if noise["spm"] / sum(noise.values()) / pilots / mixing > MAX_SPM_PER_PILOT:
            yield _doubt(
                "few_pilots",
                "on so short a link, a window of {pilots:.0f} pilots can make the SNR up to 0.1 dB "
                "too low;",
                pilots=pilots,
            )
        step = (recovery.pilot_boost - 1) * recovery.data_power
        rhythm = step**2 * recovery.data_share / recovery.pilot_spacing
        if rhythm * (noise["xpm"] + noise["fwm"]) / sum(noise.values()) > MAX_SHARED_RHYTHM:
            yield _doubt(
                "coinciding_pilots",
                "the model takes the boosted pilots of other subcarriers and channels as unrelated "
                "in time. Where they coincide, the SNR can be 0.5 dB off;",
            )
    if answer.phase_error_rad > MAX_PHASE_ERROR_RAD:
        yield _doubt(
            "large_phase_error",
            "the phase recovery leaves an error of {error_rad:.2f} rad RMS. Beyond "
            f"{MAX_PHASE_ERROR_RAD:g} the SNR can be over 0.04 dB off, and a real receiver risks "
            "cycle slips;",
            error_rad=answer.phase_error_rad,
        )


def _filtered_neighbours(point: OperatingPoint, answer: Prediction) -> Iterator[Caveat]:
    """The model takes them as they were launched."""
    if not ((equaliser := point.middle.ideal.equaliser) and equaliser.filters):
        return
    fastest_gbd = max(slot.whole.symbol_rate_gbd for slot in point.middle.line.slots)
    roadms = equaliser.filters.values()
    clear_ghz = min((roadm.passband_ghz or 0) - roadm.passband_edge_ghz / 2 for roadm in roadms)
    if fastest_gbd > max(clear_ghz, answer.symbol_rate_gbd):
        yield _doubt(
            "cut_neighbour",
            "the ROADMs' filters cut deep into a neighbour of {rate_gbd:g} GBd, which can raise "
            "its XPM by over 1 dB. The model leaves that out; widen the passband, or",
            rate_gbd=fastest_gbd,
        )
    share = fmean(one.ideal.crosstalk for one in point.carriers) / fmean(point.noises())
    if share > MAX_FILTERED_CROSSTALK:
        yield _doubt(
            "crosstalk_behind_filters",
            "crosstalk is {share:.0%} of the noise, as a matched filter would leave it. The "
            "equaliser behind the ROADMs' filters removes a part, so the SNR is too low;",
            share=share,
        )


def _beyond_back_to_back(point: OperatingPoint, answer: Prediction) -> Iterator[Caveat]:
    """Where the answer, or its margin, is read beyond the ends of a back-to-back table."""
    if not (table := point.middle.transceiver.back_to_back):
        return
    noise = fmean(budget.line_noise(point.power_w) for budget in point.budgets())
    read = {"the line's noise": noise}
    if (margin_db := answer.osnr_margin_db) is not None:
        ase = answer.ase_power_w / point.power_w
        read["the code's threshold"] = noise + ase * (from_db(margin_db) - 1)
    low_db, high_db = table[0][0], table[-1][0]
    for what, at in read.items():
        osnr_db = snr_01nm_db(-to_db(max(at, 0)), answer.symbol_rate_gbd)
        if not low_db - 0.01 <= osnr_db <= high_db + 0.01:
            yield caveat(
                "beyond_back_to_back",
                "{what} is that of an OSNR of {osnr_db:.1f} dB, outside the back-to-back table's "
                "{low_db:.1f} to {high_db:.1f} dB; the transceiver's noise is extrapolated as "
                "constant from the nearest row",
                what=what,
                osnr_db=osnr_db,
                low_db=low_db,
                high_db=high_db,
            )
