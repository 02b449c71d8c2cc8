"""Water-filling: the best spectrum of the slots' energy.

docs/theory/shaping_limit.md derives it.
"""

import math
from functools import cached_property
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy import fft

from megn_lib.arrays import RealArray
from megn_lib.covariances.statistics import Covariances
from megn_lib.covariances.summary import summarise
from megn_lib.errors import InputError, warn
from megn_lib.model.budget import NLI_NOISES
from megn_lib.model.margin import cases
from megn_lib.model.predict import Predictor
from megn_lib.model.slopes import Slopes
from megn_lib.shaping import predictor_for_any_signal
from megn_lib.signals.blocks import BlockShaper
from megn_lib.signals.iid import Constellation, Gaussian
from megn_lib.system import System
from megn_lib.units import to_db

LONGEST_DELAY = 1 << 14
LARGEST_RISE = 2.0
"""The most that the spectrum may rise where fluctuations are harmless, as the model is linear."""
SATURATED_DB = 2.0
"""So far above Shannon's SNR for the entropy, a code has next to nothing to correct."""
TEMPERING, STEP_DB, ITERATIONS = 0.01, 0.01, 20
RATIOS = (1, 0.8, 0.5, 0.2)
"""The SNR is found for η times these. No spectrum takes η below the last."""
NATS_PER_BIT = 2 * math.log(2)
"""Per slot, for a bit per 2-D symbol."""


class ShapingLimit(NamedTuple):
    gain_bits: float
    gmi_gain_bits: float
    snr_gain_db: float
    rate_loss_bits: float
    eta_ratio: float
    spectrum: RealArray


def shaping_limit(system: System) -> ShapingLimit:
    """Estimate the most that any shaper gains on a system by correlating the symbols' energy.

    Parameters
    ----------
    system : System
        The gain is counted from independent symbols with its signal's probabilities, on all the
        channels that carry that signal. Without a launch power, each signal has its best.

    Returns
    -------
    gain_bits, gmi_gain_bits : float
        Per 2-D symbol after the rate loss: for Gaussian noise, and in a prediction's ``gmi_bits``.
        They are no capacity bound.
    snr_gain_db, rate_loss_bits, eta_ratio : float
        What the best spectrum gains, what it costs, and the share of the effective η that is left.
    spectrum : ndarray
        That of the slots' energy over that of independent symbols, from 0 to half the symbol rate.

    Raises
    ------
    InputError
        If the signal is a file of symbols, or has no achievable rate.

    Examples
    --------
    >>> from megn_lib import Constellation, Link, System, shaping_limit
    >>> system = System.of(Link.uniform(), Constellation.maxwell_boltzmann(entropy_bits=5.6))
    >>> round(shaping_limit(system).gain_bits, 2)
    0.05
    """
    trade = EnergyTrade(system, predictor_for_any_signal(system), _independent(system.signal))
    warn(*trade.independent.caveats)
    return trade.limit


class EnergyTrade:
    """Less NLI for some rate, as the energy's spectrum S departs from the flat S₀ of `signal`.

    That replaces the signal of `system`, which may carry summaries.
    """

    def __init__(
        self, system: System[Any], predictor: Predictor, signal: Constellation | Gaussian
    ) -> None:
        self.system = predictor.prepared(system).carrying(summarise(signal))
        self.predictor, self.signal, self.curve = predictor, signal, predictor.curve(self.system)
        self.alphabet = self.system.signal.alphabet
        if not self.alphabet.has_rate:
            raise InputError(f"the limit is a rate, and {self.alphabet.note}", "signal")
        self.independent = self.curve.at(system.launch_power_dbm)
        self.snr_db = self.independent.snr_db["effective"]

    @cached_property
    def limit(self) -> ShapingLimit:
        """A shaper may keep the probabilities and lose rate, or keep the rate and flatten them."""
        return self.best(min(self.db_per_bit(keeps_rate) for keeps_rate in (False, True)))

    @cached_property
    def longest_delay(self) -> int:
        """The walk-off across the band, and the tracker's window."""
        slots, own = self.system.slots, self.system.slot
        widest = max(abs(slot.offset_ghz - own.offset_ghz) for slot in slots) / own.symbol_rate_gbd
        spread = self.independent.edi_window_symbols * (1.1 + widest) * (own.subcarriers or 1)
        return min(round(spread) + (self.independent.phase_window or 0) + 32, LONGEST_DELAY)

    @cached_property
    def weights(self) -> RealArray:
        """W·S₀ from ν = 0 to ½, by which η is the mean of this times S/S₀, and a constant."""
        own_dbm = self.independent.launch_power_dbm["effective"]
        settled = self.system.with_values(phase_window=self.independent.phase_window)
        power_dbm = own_dbm - settled.slot.relative_power_db
        slopes = Slopes(self.predictor, settled, power_dbm, "effective")
        by_delay = slopes.by_delay(_with_the_energy(settled.signal.covariances), self.longest_delay)
        spectrum = fft.rfft(by_delay, 2 * fft.next_fast_len(8 * len(by_delay))).real
        return (spectrum - spectrum[-1]) / (slopes.base or 1)  # W(½) is the kurtosis's

    def db_per_bit(self, keeps_rate: bool) -> float:
        """The SNR that makes up for a rate loss of one bit per 2-D symbol.

        Where the rate has saturated, it is that which keeps the margin of a high-rate code.
        """
        alphabet, signal, snr_db = self.alphabet, self.signal, self.snr_db
        if not alphabet.is_gaussian:
            snr_db = min(snr_db, to_db(2**alphabet.entropy_bits) + SATURATED_DB)
        bits = alphabet.rate_bits(snr_db) or 0
        bits_per_db = max((alphabet.rate_bits(snr_db + STEP_DB) or 0) - bits, 1e-15) / STEP_DB
        if not keeps_rate or not isinstance(signal, Constellation):
            return 1 / bits_per_db
        tempered = signal.probabilities ** (1 - TEMPERING)
        flatter = Constellation(signal.points, tempered / tempered.sum(), signal.labels)
        more_entropy = flatter.rate.entropy_bits - signal.rate.entropy_bits
        if more_entropy < 1e-9:
            return math.inf
        curve = self.predictor.curve(self.system.carrying(summarise(flatter)))
        snr_db += curve.snr_db(self.system.launch_power_dbm) - self.snr_db
        more_bits = (curve.system.signal.alphabet.rate_bits(snr_db) or 0) - bits
        return max(1 - more_bits / more_entropy, TEMPERING) / bits_per_db

    def best(self, db_per_bit: float, most_loss_bits: float = math.inf) -> ShapingLimit:
        """S = S₀/(1 + x), where x = 2c·S₀·W, and c is what η is worth once it has fallen."""
        weights, gain_db, ratio, most_level = self.weights, self._gain_db, 1.0, math.inf
        frequency = np.linspace(0, 0.5, len(weights))
        for _ in range(ITERATIONS):
            worth_nats = NATS_PER_BIT * abs(gain_db.deriv()(math.log(ratio))) / ratio / db_per_bit
            level = min(2 * worth_nats, most_level)
            spectrum = 1 / np.maximum(1 + level * weights, 1 / LARGEST_RISE)
            rise = spectrum - 1
            ratio = max(1 + float(2 * np.trapezoid(weights * rise, frequency)), RATIOS[-1])
            loss_bits = float(np.trapezoid(rise - np.log(spectrum), frequency)) / NATS_PER_BIT
            if loss_bits > most_loss_bits:
                most_level = level * most_loss_bits / loss_bits
        snr_gain_db = float(gain_db(math.log(ratio)))
        net_db = snr_gain_db - db_per_bit * loss_bits
        return ShapingLimit(
            *self._gains_bits(net_db, ratio), snr_gain_db, loss_bits, ratio, spectrum
        )

    def _gains_bits(self, net_db: float, ratio: float) -> tuple[float, float]:
        """For Gaussian noise, and with the phase error, which is the NLI that is avoided."""
        point, bits = self.curve.point(self.system.launch_power_dbm), self.alphabet.rate_bits
        snrs_db, phases = map(np.array, cases(point.received()))
        nli = sum(self.independent.noise[name] for name in NLI_NOISES.values())
        avoided = nli * min(fmean(budget.phase_share for budget in point.budgets()), 1 - ratio)

        def gain(before: ArrayLike, after: ArrayLike) -> float:
            return max((bits(snrs_db + net_db, after) or 0) - (bits(snrs_db, before) or 0), 0.0)

        return gain(0, 0), gain(phases, np.maximum(phases - avoided, 0))

    @cached_property
    def _gain_db(self) -> Polynomial:
        """Against the logarithm of η's ratio, in which it is nearly a line."""
        power_dbm, eta = self.system.launch_power_dbm, self.independent.eta["effective"]
        snrs_db = np.array([self.curve.snr_db(power_dbm, eta=ratio * eta) for ratio in RATIOS])
        return Polynomial.fit(np.log(RATIOS), snrs_db - snrs_db[0], len(RATIOS) - 1)


def _with_the_energy(own: Covariances) -> dict[str, float]:
    """How the moments at a delay follow the correlation of the slots' energies, by regression.

    The third ones add the square of what is left of the phase noise. As that goes to zero, they
    gain half of what their slope says.
    """
    same, other, own_square, other_square, product = (
        own.moments[name][0] for name in ("x_x", "x_y", "xx_x", "xx_y", "xy_x")
    )
    second = dict.fromkeys(("x_x", "x_y"), (same + other) / 2)
    third = dict.fromkeys(("xx_x", "xx_y"), (own_square + other_square) / 2) | {"xy_x": product}
    return second | {name: value / 2 for name, value in third.items()}


def _independent(signal: object) -> Constellation | Gaussian:
    if isinstance(signal, BlockShaper):
        return Constellation.from_pmf(signal.amplitude_pmf)
    if not isinstance(signal, Constellation | Gaussian):
        raise InputError("the limit needs a shaper or a format, and symbols are neither", "signal")
    return signal
