"""A block's NLI as a mean over its signs: the model's η, with the block's own moments."""

import math
from itertools import product

import numpy as np
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.covariances.statistics import (
    DOUBLE_DELAY,
    SINGLE_DELAY,
    Factor,
)
from megn_lib.errors import InputError
from megn_lib.model.predict import Predictor
from megn_lib.model.slopes import Slopes
from megn_lib.signals.channel import Signal
from megn_lib.system import System

LONGEST_HISTORY = 4096


class EnergyCost:
    """As `FieldCost`. Three different symbols count together if no gap exceeds `gaps` slots."""

    def __init__(
        self, system: System[Signal], block: int, predictor: Predictor, gaps: int = 2
    ) -> None:
        prepared = predictor.prepared(system)
        if prepared.signal.covariances.is_asymmetric:
            problem = "`energy` needs a format with independent signs; take `field`"
            raise InputError(problem, "metric")
        slopes = Slopes(predictor, prepared, system.launch_power_dbm, "refined")
        window = system.transceiver.phase_recovery.window or 0
        memory = predictor.one(system).edi_window_symbols * (1 + 2 * (len(system.slots) > 1))
        self.block, self.history = block, min(memory + window, LONGEST_HISTORY)
        self.size = fft.next_fast_len(block + 2 * self.history, real=True)

        self._spectra, self._triples = {}, {}
        for name, (_, late) in SINGLE_DELAY.items():
            weights = slopes.by_delay({name: 1}, self.history)
            weights[0] *= not late.squared
            spectrum = fft.rfft(weights, self.size).real / self.size
            spectrum[1 : (self.size + 1) // 2] *= 2
            self._spectra[name] = np.repeat(spectrum, 2).astype(np.float32)
        for name, a, b in product(DOUBLE_DELAY, range(gaps), range(gaps)):
            unit = np.outer(np.arange(gaps) == a, np.arange(gaps) == b)
            self._triples[name, a + 1, a + b + 2] = slopes.along({name: 1}, unit)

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
                middle = second if direction > 0 else third - second
                count = max(a.shape[1] - third, 0)
                pieces = a[:, :count], b[:, middle : middle + count], c[:, third:]
                total += weight / 2 * np.einsum("ct,ct,ct->c", *pieces)
        return np.asarray(total, float)
