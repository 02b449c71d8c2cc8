"""A matched shaper with its taps spelled out, for whatever sends it without asking the model."""

from dataclasses import replace

from megn_lib.kinds import FeedbackRecipe, MatchedRecipe
from megn_lib.model.predict import Predictor
from megn_lib.signals.iid import Constellation
from megn_lib.study.planning.signals import SweptSignal
from megn_lib.study.stages.shaping import matched_at_best_power
from megn_lib.system import System


def as_sent(signal: SweptSignal, setting: System, predictor: Predictor) -> SweptSignal:
    """Any other signal is as it was. The channels that will carry it have None in `setting`."""
    if not isinstance(recipe := signal.recipe, MatchedRecipe):
        return signal
    system = setting.map_signals(lambda own: own.located.build() if own else Constellation.qam(4))
    shaper, _ = matched_at_best_power(system, predictor, recipe)
    rate, order = recipe.bits_per_amplitude, recipe.order
    fixed = FeedbackRecipe(taps=shaper.taps, bits_per_amplitude=rate, order=order)
    return replace(signal, recipe=fixed, located=fixed)
