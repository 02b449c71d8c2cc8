"""A block's NLI as a mean over its signs: the model's η, with the block's moments for the signal's.

η is all but linear in the moments. So each moment's weight is read off the model itself, by nudging
it, and holds whatever the model does: the phase recovery, pilots, neighbours and subcarriers.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from statistics import fmean

import numpy as np
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.covariances.statistics import (
    DOUBLE_DELAY,
    SINGLE_DELAY,
    Covariances,
    Factor,
    zero_moments,
)
from megn_lib.errors import InputError
from megn_lib.model.predict import Predictor
from megn_lib.model.tracker.recovery import tracked
from megn_lib.signals.channel import Signal
from megn_lib.system import System

NUDGE = 1e-4
EXACT_DELAYS, DELAY_RATIO = 12, 1.25
"""Beyond so many delays the weights are smooth, and are read at delays this ratio apart."""
LONGEST_HISTORY = 4096


class EnergyCost:
    """As `FieldCost`. Three different symbols count together if no gap exceeds `gaps` slots."""

    def __init__(
        self, system: System[Signal], block: int, predictor: Predictor, gaps: int = 2
    ) -> None:
        eta = _eta_of_moments(system, predictor, gaps)
        window = system.transceiver.phase_recovery.window or 0
        memory = predictor.one(system).edi_window_symbols * (1 + 2 * (len(system.slots) > 1))
        self.block, self.history = block, min(memory + window, LONGEST_HISTORY)
        self.size = fft.next_fast_len(block + 2 * self.history, real=True)

        count = max(math.ceil(math.log(self.history / EXACT_DELAYS, DELAY_RATIO)), 1)
        far = np.geomspace(EXACT_DELAYS, max(self.history, EXACT_DELAYS), count + 1).round()
        knots, delays = np.unique([*range(EXACT_DELAYS), *far]), np.arange(self.history + 1)
        hats = np.array([np.interp(delays, knots, unit) for unit in np.eye(len(knots))])
        hats = hats[hats.any(axis=1)]
        self._spectra, self._triples = {}, {}
        for name, (_, late) in SINGLE_DELAY.items():
            weights = np.linalg.solve(hats @ hats.T, [eta(name, hat) for hat in hats]) @ hats
            weights[0] *= not late.squared
            spectrum = fft.rfft(weights, self.size).real / self.size
            spectrum[1 : (self.size + 1) // 2] *= 2
            self._spectra[name] = np.repeat(spectrum, 2).astype(np.float32)
        for name, a, b in product(DOUBLE_DELAY, range(gaps), range(gaps)):
            unit = np.outer(np.arange(gaps) == a, np.arange(gaps) == b)
            self._triples[name, a + 1, a + b + 2] = eta(name, unit)

    def __call__(self, blocks: ComplexArray, position: int) -> RealArray:
        squares = np.square(blocks.astype(np.complex64).view(np.float32)).transpose(2, 0, 1)
        series = {}
        for polarization, (i, q) in enumerate((squares[:2], squares[2:])):
            series[Factor(False, polarization)] = np.ascontiguousarray(i + q - 1)
            series[Factor(True, polarization)] = np.ascontiguousarray(i - q)  # a², over the signs
        swapped = {factor.swapped(): values for factor, values in series.items()}
        return (self._sums(series) + self._sums(swapped)) / (2 * self.block)

    def _sums(self, series: dict[Factor, RealArray]) -> RealArray:
        wanted = {part for early, late in SINGLE_DELAY.values() for part in (early, (late,))}
        spectra = {
            part: fft.rfft(math.prod(series[factor] for factor in part), self.size).view(np.float32)
            for part in wanted
        }
        total = sum(
            np.einsum("cf,cf,f->c", spectra[early], spectra[late,], self._spectra[name])
            for name, (early, late) in SINGLE_DELAY.items()
        )
        for (name, second, third), weight in self._triples.items():
            for direction in (1, -1):
                a, b, c = (series[factor] for factor in DOUBLE_DELAY[name][::direction])
                middle, count = (
                    second if direction > 0 else third - second,
                    max(a.shape[1] - third, 0),
                )
                pieces = a[:, :count], b[:, middle : middle + count], c[:, third:]
                total += weight / 2 * np.einsum("ct,ct,ct->c", *pieces)
        return np.asarray(total, float)


def _eta_of_moments(
    system: System[Signal], predictor: Predictor, gaps: int
) -> Callable[[str, RealArray], float]:
    """The slope of η as one moment moves along a given shape."""
    prepared = predictor.prepared(system)
    if (own := prepared.signal.covariances).is_asymmetric:
        raise InputError("`energy` needs a format with independent signs; take `field`", "metric")
    delay, window = max(own.max_delay, LONGEST_HISTORY), max(own.window, gaps)

    def eta(name: str, shape: RealArray) -> float:
        longest = max(own.max_delay, min(len(shape), delay))
        moments = {key: own.by_delay(key, longest) for key in own.moments.keys() - DOUBLE_DELAY}
        moments = zero_moments(longest, 0) | moments
        moments |= {key: own.by_gaps(key, window) for key in DOUBLE_DELAY}
        moments[name][tuple(map(slice, shape.shape))] += NUDGE * shape
        nudged = prepared.carrying(replace(prepared.signal, covariances=Covariances(moments)))
        point = predictor.curve(nudged).solved(system.launch_power_dbm, sample=True)
        return fmean(tracked(one.first, point.recovery).eta for one in point.carriers)

    base = eta("x_x", np.zeros(1))
    return lambda name, shape: (eta(name, shape) - base) / NUDGE
