"""The rates and errors that received symbols show, and their margin by noise loading."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from statistics import fmean
from typing import Any

import numpy as np

from megn_lib.errors import caveat, warn
from megn_lib.signals.alphabet import Alphabet
from megn_lib.signals.rates import counted_quality, net_bits, q_db_of
from megn_lib.simulation.result import Simulation
from megn_lib.simulation.samples import Pair, Samples
from megn_lib.units import from_db, to_db

FEWEST_ERRORS = 20
"""With fewer bit errors at its threshold, a margin would say more of the count than of the link."""
PIECES = 32
FURTHEST_DB = 120


class Counter:
    """A demapper that takes the noise to be circular and Gaussian, and knows only its power."""

    def __init__(self, alphabet: Alphabet, samples: Samples) -> None:
        self.alphabet, self.samples, self.probe = alphabet, samples, samples.probe
        self.transceiver, baseband = samples.probe.transceiver, samples.probe.baseband
        # Behind filters the subcarriers' noises differ, and each demapper knows its own.
        self._demappers = len(baseband.tested) if baseband.is_equalised else 1

    def completed(self, result: Simulation) -> Simulation:
        """With rates and margin. The samples give the noise's shape, and `result` its power."""
        noise, slot = from_db(-result.snr_db), self.probe.baseband.system.slot
        white = self.probe.carried + float(self.probe.added.mean())
        pair = self.samples.data(white)
        pair = _scaled(pair, noise / (_noise(pair) or 1))
        bits = max(self._mean(self.alphabet.information_bits, pair) or 0, 0.0)
        ber, ngmi = (self._quality(name, pair) for name in ("ber", "ngmi"))
        data_gbd = 2 * slot.symbol_rate_gbd * self.transceiver.phase_recovery.data_share
        data_bits = net_bits(self.alphabet, self.transceiver.code_rate)
        result = replace(
            result,
            gmi_bits=bits,
            achievable_rate_gbps=bits * data_gbd,
            net_rate_gbps=data_bits and data_bits * data_gbd,
            ber=ber,
            q_db=q_db_of(ber or 0),
            ngmi=ngmi,
        )
        if not (self._has_threshold() and (pair_at := self._at_threshold(white, noise))):
            return result
        error_db = math.hypot(result.snr_standard_error_db, self._error_db(pair_at))
        margin_db = result.snr_db + to_db(_noise(pair_at))
        return replace(result, margin_db=margin_db, margin_standard_error_db=error_db)

    def _at_threshold(self, white: float, noise: float) -> Pair | None:
        """The symbols at the noise with which they just meet the code's threshold.

        White noise is added to the same frames, or taken from them, ahead of the phase recovery.
        Where they fail even with none, all that is left of the error is scaled down.
        """
        floor = max(noise, 1e-10) / 10

        def loaded(level_db: float) -> Pair:
            """At 0 dB the white noise is gone."""
            if level_db >= 0:
                return self.samples.data(floor * (from_db(level_db) - 1))
            return _scaled(self.samples.data(0), from_db(level_db))

        @cache
        def excess(level_db: float) -> float:
            return math.log(0.01 + 0.99 * self._load(loaded(level_db)))

        level_db = _root(excess, to_db(1 + white / floor))
        return None if level_db is None else loaded(level_db)

    def _has_threshold(self) -> bool:
        alphabet, transceiver = self.alphabet, self.transceiver
        limit = transceiver.ber_threshold
        if transceiver.code_rate and not net_bits(alphabet, transceiver.code_rate):
            return False
        if limit is None or not (alphabet.parts and alphabet.labelled.is_bitwise):
            return limit is None and bool(transceiver.code_rate)
        bits_per_symbol = 2 * alphabet.labelled.label_bits
        count = self.samples.batches * self.probe.experiment.symbols_per_batch
        if count * bits_per_symbol * limit < FEWEST_ERRORS:
            wording = (
                "there is no simulated margin: a BER of {ber:g} shows only in {symbols:,} symbols "
                "or more; raise `--counted-symbols` (`counted_symbols`)"
            )
            least = math.ceil(FEWEST_ERRORS / limit / bits_per_symbol)
            warn(caveat("too_few_errors", wording, ber=limit, symbols=least))
            return False
        return True

    def _load(self, pair: Pair) -> float:
        """The BER, or what the NGMI lacks of 1, over the most that the code bears."""
        code = self.transceiver
        if code.ber_threshold:
            return (self._quality("ber", pair) or 0) / code.ber_threshold
        lack = 1 - (self._quality("ngmi", pair) or 0)
        return max(lack, 0) / (1 - (code.ngmi_threshold or code.code_rate or 0))

    def _error_db(self, pair: Pair) -> float:
        """Of the required SNR, from how pieces differ beyond what their own noises explain."""
        slope = math.log(self._load(_scaled(pair, 1.25)) or 1, 1.25)
        in_time = (np.concatenate(side, axis=1)[None] for side in pair)
        count = min(PIECES, pair[0].shape[0] * pair[0].shape[2])
        pieces = list(zip(*(np.array_split(side, count, axis=2) for side in in_time), strict=True))
        loads, noises = (np.array(list(map(f, pieces))) for f in (self._load, _noise))
        residuals = loads / max(slope, 0.01) - noises / (noises.mean() or 1)
        return to_db(math.e) * float(residuals.std(ddof=1)) / math.sqrt(count)

    def _quality(self, name: str, pair: Pair) -> float | None:
        return self._mean(lambda *args: getattr(counted_quality(self.alphabet, *args), name), pair)

    def _mean(self, measure: Callable[..., float | None], pair: Pair) -> float | None:
        parts = zip(*(np.split(side, self._demappers, axis=1) for side in pair), strict=True)
        values: list[Any] = [measure(*part, _noise(part)) for part in parts]
        return None if None in values else fmean(values)


def _noise(pair: Pair) -> float:
    return float(np.mean(np.abs(pair[1] - pair[0]) ** 2))


def _scaled(pair: Pair, power: float) -> Pair:
    sent, received = pair
    return sent, sent + math.sqrt(power) * (received - sent)


def _root(rising: Callable[[float], float], start_db: float) -> float | None:
    from scipy.optimize import brentq

    step_db = 3.0 if rising(start_db) < 0 else -3.0
    while (rising(end_db := start_db + step_db) < 0) == (step_db > 0):
        start_db, step_db = end_db, 1.5 * step_db
        if abs(end_db) > FURTHEST_DB:
            return None
    return float(brentq(rising, start_db, end_db, xtol=0.003))
