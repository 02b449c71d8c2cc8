"""What strains the model of the phase tracker."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from megn_lib.covariances.statistics import Covariances
from megn_lib.covariances.symbol_moments import Field
from megn_lib.errors import Caveat, caveat
from megn_lib.link.transceiver import PhaseRecovery
from megn_lib.model.first_order import FirstOrder
from megn_lib.model.tracker.recovery import SHORTEST_VERIFIED_WINDOW, tracked
from megn_lib.model.tracker.window import delays_needed, energy_variance, estimate_variance

MAX_ENERGY_VARIANCE = 0.05
"""Of the window's mean energy. Gaussian symbols reach it at a window of 10."""
MAX_ASYMMETRY_ERROR = 0.01
ADVICE = "check with `megn simulate`"


def tracker_caveats(first: FirstOrder, recovery: PhaseRecovery) -> tuple[Caveat, ...]:
    if (window := recovery.window) is None or not first.eta("refined") > 0:
        return ()
    return (
        *(() if recovery.pilot_spacing else _unsteady_window(first.own, window)),
        *_unknown_delays(first, window),
        *_asymmetry(first, window, first.bank.memo(tracked, first, recovery).eta),
    )


def _unsteady_window(own: Covariances, window: int) -> Iterator[Caveat]:
    """Any signal's energy varies in a short window, so there only an excess is the signal's."""
    variance = energy_variance(own, window)
    if variance * min(1, window / SHORTEST_VERIFIED_WINDOW) > MAX_ENERGY_VARIANCE:
        yield caveat(
            "unsteady_window",
            "the symbols' mean energy over a phase window of {window} varies by "
            "{deviation:.0%} (RMS), and the tracker's model holds up to "
            f"{MAX_ENERGY_VARIANCE**0.5:.0%}. Its η can be far off, and is the untracked one where "
            f"the model fails outright; use a longer window, or {ADVICE}",
            window=window,
            deviation=variance**0.5,
        )
    elif window < SHORTEST_VERIFIED_WINDOW:
        yield caveat(
            "short_window",
            f"the tracker's model is verified for phase windows of {SHORTEST_VERIFIED_WINDOW} "
            "symbols or more, not {window}; its error in η grows to about 2% at 8, 4% at 4 and "
            f"10% at 2; {ADVICE}",
            window=window,
        )


def _unknown_delays(first: FirstOrder, window: int) -> Iterator[Caveat]:
    """Moments that end within the link's own memory have a warning already."""
    memory = first.refined_nodes[0][1].max_delay
    for signal in dict.fromkeys(first.signals):
        if not signal.complete and memory <= signal.max_delay < delays_needed(memory, window):
            yield caveat(
                "unknown_delays",
                "the symbols' correlations are known over {delays:,} delays, too few "
                "for a phase window of {window:,}, and are taken as zero beyond; a longer "
                "sequence would cover them",
                delays=signal.max_delay,
                window=window,
            )
            return


def _asymmetry(first: FirstOrder, window: int, tracked_eta: float) -> Iterator[Caveat]:
    excess = {signal: _phase_noise_excess(signal) for signal in set(first.signals)}
    if not any(excess.values()):
        return
    shares = first.gaussian_by_channel / first.gaussian_by_channel.sum()
    scale = estimate_variance(first.phase_noise, window) / (tracked_eta or 1)
    error = abs(scale) * (shares @ [excess[signal] for signal in first.signals])
    if error > MAX_ASYMMETRY_ERROR:
        yield caveat(
            "asymmetric_format",
            "the tracker's model assumes equal and uncorrelated quadratures and polarizations, "
            "which this format lacks; η behind the tracker may be off by up to {error:.0%}; "
            f"{ADVICE}",
            error=error,
        )


def _phase_noise_excess(signal: Covariances) -> float:
    """How much more common phase Gaussian symbols with this signal's second moments would cause.

    That phase is a†·M·a with M = 2 + E[a·a†]. Moments of odd degree hardly reach it.
    """
    moments = signal.symbol_moments
    if moments is None:
        return 0.0
    pairs = product((Field(0, False), Field(1, False)), repeat=2)
    squares = np.reshape([moments.mean(pair) for pair in pairs], (2, 2))
    coherency = moments.coherency
    form = 2 * np.eye(2) + coherency
    variance = form @ coherency @ form @ coherency + form @ squares @ form.conj() @ squares.conj()
    return abs(variance.trace().real / 18 - 1)
