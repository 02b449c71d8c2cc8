"""The matched shaper and the limit of energy shaping, at a point of a study."""

from contextlib import suppress
from dataclasses import replace

from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import InputError
from megn_lib.kinds import MatchedRecipe
from megn_lib.model.predict import Predictor
from megn_lib.shaping.limit import EnergyTrade
from megn_lib.shaping.matched import shaper_for, summary_of
from megn_lib.signals.feedback import FeedbackShaper
from megn_lib.signals.iid import Constellation
from megn_lib.system import System


def matched_at_best_power(
    system: System, predictor: Predictor, recipe: MatchedRecipe
) -> tuple[FeedbackShaper, EnergyTrade]:
    """So a sweep of the power, and a simulation at a low one, are of one and the same shaper."""
    at_best = replace(system, launch_power_dbm=None)
    return shaper_for(at_best, predictor, recipe.bits_per_amplitude, recipe.order)


def matched_summary(system: System, predictor: Predictor, recipe: MatchedRecipe) -> SignalSummary:
    shaper, trade = matched_at_best_power(system, predictor, recipe)
    return summary_of(shaper, trade.longest_delay)


def limit_bits(system: System, predictor: Predictor, pmf: tuple[float, ...]) -> float | None:
    """It is a gain in `gmi_bits`, as the other gains of a study are."""
    with suppress(InputError):  # an alphabet may be too large for a rate
        return EnergyTrade(system, predictor, Constellation.from_pmf(pmf)).limit.gmi_gain_bits
    return None
