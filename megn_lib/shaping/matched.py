"""The feedback shaper that has a system's best energy spectrum."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from megn_lib.covariances.estimator import estimate_covariances
from megn_lib.covariances.statistics import DEFAULT_WINDOW
from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import warn
from megn_lib.model.predict import Predictor
from megn_lib.model.prediction import Prediction
from megn_lib.shaping import predictor_for_any_signal
from megn_lib.shaping.limit import EnergyTrade, ShapingLimit
from megn_lib.signals.alphabet import alphabet_of
from megn_lib.signals.feedback import FeedbackShaper, independent_pmf
from megn_lib.signals.iid import Constellation
from megn_lib.system import System

MOST_TAPS = 4096
NEGLIGIBLE_TAIL = 1e-4
"""Taps are dropped from the end while they hold less than this share of the sum of squares."""
MEASURED_SLOTS, SHORT_MEMORY = 1 << 18, 64
"""They give η to about 0.1% after ten spans. A short or very long memory takes more."""


class MatchedShaper(NamedTuple):
    shaper: FeedbackShaper
    gain_bits: float
    limit: ShapingLimit
    prediction: Prediction
    independent: Prediction


def match_shaper(
    system: System, bits_per_amplitude: float, *, order: int = 64, threads: int = 1
) -> MatchedShaper:
    """Make the feedback shaper that gains most on a system, at a given rate.

    Parameters
    ----------
    system : System
        The shaper replaces its signal, on all the channels that carry that. Without a launch
        power, it is matched at the best one.
    bits_per_amplitude : float
        The rate without the sign.
    order, threads : int
        The square QAM's points, and the threads that compute the kernels.

    Returns
    -------
    shaper : FeedbackShaper
    gain_bits : float
        Over `independent`, per 2-D symbol after the rate loss, for Gaussian noise.
    limit
        As `shaping_limit` gives it.
    prediction, independent : Prediction
        For the shaper, and for independent Maxwell–Boltzmann symbols of its rate.

    Raises
    ------
    InputError
        If the rate leaves the QAM no room for shaping.

    Examples
    --------
    >>> from megn_lib import Gaussian, Link, System, match_shaper
    >>> matched = match_shaper(System.of(Link.uniform(spans=10), Gaussian()), 1.8)
    >>> round(matched.gain_bits, 2), round(matched.shaper.rate.loss_bits, 2)
    (0.05, 0.02)
    """
    predictor = predictor_for_any_signal(system, threads)
    shaper, trade = shaper_for(system, predictor, bits_per_amplitude, order)
    summary = summary_of(shaper, trade.longest_delay)
    prediction = predictor.one(trade.system.carrying(summary))
    warn(*prediction.caveats)
    bits = summary.alphabet.rate_bits(prediction.snr_db["effective"]) or 0
    gain_bits = bits - (trade.alphabet.rate_bits(trade.snr_db) or 0)
    return MatchedShaper(shaper, gain_bits, trade.limit, prediction, trade.independent)


def shaper_for(
    system: System[Any], predictor: Predictor, bits_per_amplitude: float, order: int
) -> tuple[FeedbackShaper, EnergyTrade]:
    """Linear prediction factors the best spectrum into a filter of minimum phase."""
    from scipy.linalg import solve_toeplitz

    amplitudes = len(pmf := independent_pmf(bits_per_amplitude, order))
    trade = EnergyTrade(system, predictor, Constellation.from_pmf(pmf))
    spare_bits = 2 * (math.log2(amplitudes) - bits_per_amplitude)
    best = trade.best(trade.db_per_bit(keeps_rate=True), most_loss_bits=spare_bits / 2)
    covariance = fft.irfft(best.spectrum)[: min(trade.longest_delay, MOST_TAPS) + 1]

    def taps(count: int) -> Any:
        return solve_toeplitz(covariance[:count], -covariance[1 : count + 1])

    tails = np.cumsum(taps(len(covariance) - 1)[::-1] ** 2)
    count = int(np.sum(tails > NEGLIGIBLE_TAIL * tails[-1])) or 1
    kept, rate = tuple(taps(count).round(7)), bits_per_amplitude
    return FeedbackShaper(taps=kept, bits_per_amplitude=rate, amplitudes=amplitudes), trade


def summary_of(shaper: FeedbackShaper, max_delay: int) -> SignalSummary:
    """The moments are measured on a sample, and end by `max_delay`. The rest is known exactly."""
    symbols = shaper.symbols(MEASURED_SLOTS * (1 if SHORT_MEMORY < max_delay < MOST_TAPS else 4))
    alphabet = replace(
        alphabet_of(Constellation.from_pmf(shaper.pmf)), rate_loss_bits=shaper.rate.loss_bits
    )
    measured = estimate_covariances(symbols.values, max_delay, DEFAULT_WINDOW)
    return SignalSummary(replace(measured, complete=True), alphabet, shaper.rate)
