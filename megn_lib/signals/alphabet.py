"""A signal's alphabet, and the rate that it achieves in white Gaussian noise and phase errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.errors import InputError
from megn_lib.signals.blocks import BlockShaper
from megn_lib.signals.blur import sharpened
from megn_lib.signals.channel import Signal
from megn_lib.signals.demapper import Demapper
from megn_lib.signals.iid import Constellation, Gaussian
from megn_lib.signals.labels import pam_labels
from megn_lib.signals.neighbours import Neighbours
from megn_lib.signals.sequence import Symbols
from megn_lib.signals.source import signed_amplitudes

MAX_JOINT_POINTS = 1 << 14
"""The most points that are demapped together. Independent halves of a format count apart."""
EXAMINED_SYMBOLS = 1 << 20
FEWEST_SIGHTINGS = 4
"""How often a file must show the average point before its points count as an alphabet."""
SHAPER_BITS = 0.05
"""Weaker dependence between a file's halves is put down to its shaper, as part of the rate loss."""
NODES_PER_DB = 2
LOWEST_SNR_DB, HIGHEST_SNR_DB = -100.0, 100.0
RARE_DOUBT_BITS = 1e-3
"""Below this H − GMI, sums over pairs of points are more precise than the integral."""

SYMBOL_WISE = "the rate is symbol-wise, as the points have no bit labels"
FROM_A_FILE = "the rate is symbol-wise, for the alphabet found in the symbols"
UNKNOWN_LOSS = ". Their shaper's rate loss is unknown, and is not taken off"
GRAY_FOR_ALL = "the rates take the square QAM found in the symbols to have Gray labels"
GRAY_FOR_ERRORS = ". The BER and NGMI take the points to have Gray labels"
NO_RATE = "there is no achievable rate, as "
OFF_THE_GRID = 0.02
"""How far levels may lie from 1, 3, 5, … and still be a square QAM's."""


@dataclass(frozen=True, eq=False)
class Alphabet:
    """What a signal carries through noise, in bits per 2-D symbol.

    `parts` are independent sets of points that fill XI, XQ, YI and YQ in order, and repeat where
    they fill only one or two. Gaussian symbols have none. `rate_loss_bits` is None where it is
    unknown, and `note` tells the user that the rate is symbol-wise, or why there is none.

    >>> round(alphabet_of(Constellation.qam(16)).rate_bits(10), 3)
    3.164
    """

    parts: tuple[Demapper, ...] = ()
    rate_loss_bits: float | None = 0.0
    note: str | None = None
    is_gaussian: bool = False
    _at_node: dict[tuple[str, int], float] = field(default_factory=dict, init=False, repr=False)

    @property
    def has_rate(self) -> bool:
        """Whether a rate can be given. If not, `note` says why."""
        return self.is_gaussian or bool(self.parts)

    @property
    def is_bitwise(self) -> bool:
        """Whether the rate is the bit-wise GMI, rather than the symbols' mutual information."""
        return bool(self.parts) and self.parts[0].labels is not None

    @cached_property
    def labelled(self) -> "Alphabet":
        """With Gray labels if it is a square QAM that has none, and otherwise as it is."""
        parts = tuple(filter(None, map(_with_gray_labels, self.parts)))
        return replace(self, parts=parts) if parts and len(parts) == len(self.parts) else self

    @cached_property
    def entropy_bits(self) -> float:
        return self._per_symbol(lambda part: part.entropy_bits)

    @cached_property
    def label_bits(self) -> float:
        """The length of a 2-D symbol's label."""
        return self._per_symbol(lambda part: part.label_bits)

    def rate_bits(self, snr_db: ArrayLike, phase_variance: ArrayLike = 0.0) -> float | None:
        """The achievable rate, less the rate loss and never below zero, or None.

        `snr_db` counts all the noise, and `phase_variance` is that of the phase error in it, in
        rad². The demapper takes all of it to be circular, so Gaussian symbols do not feel the
        difference. Arrays are equally frequent cases, such as subcarriers, and give their mean.
        A second axis of the variances is for places between pilots, which share one metric.
        """
        snrs_db, variances = _cases(snr_db, phase_variance)
        if self.parts:
            bits = self._bits_by_case(snrs_db, variances) - (self.rate_loss_bits or 0)
            return float(np.maximum(bits, 0).mean())
        return float(np.log2(1 + 10 ** (snrs_db / 10)).mean()) if self.is_gaussian else None

    def gross_bits(self, snr_db: ArrayLike, phase_variance: ArrayLike = 0.0) -> float:
        """The rate before the rate loss."""
        return float(self._bits_by_case(*_cases(snr_db, phase_variance)).mean())

    def ngmi(self, snr_db: ArrayLike, phase_variance: ArrayLike = 0.0) -> float:
        return self.normalised(self.gross_bits(snr_db, phase_variance))

    def normalised(self, gmi_bits: float) -> float:
        """The NGMI, 1 − (H − GMI)/m, with m bits in a label."""
        return 1 - (self.entropy_bits - gmi_bits) / (self.label_bits or 1)

    def log_ber(self, snr_db: ArrayLike, phase_variance: ArrayLike = 0.0) -> float:
        """ln of the pre-FEC BER. It needs labels."""
        snrs_db, variances = _cases(snr_db, phase_variance)
        logs = np.array([self._interpolated(self._log_ber, db) for db in snrs_db.tolist()])
        if variances.any() and self._neighbours.weight.size:
            turned = self._neighbours.log_wrong_bits(snrs_db, variances)
            circular = self._neighbours.log_wrong_bits(snrs_db, 0 * variances)
            logs = np.minimum(logs + turned - circular, math.log(0.5))
        return float(np.logaddexp.reduce(logs)) - math.log(len(logs))

    def information_bits(
        self, sent: ComplexArray, received: ComplexArray, noise_variance: float
    ) -> float | None:
        """The rate that samples show less the rate loss, unclipped so that batches can be averaged.

        Both arrays end in an axis for x and y, and have the scale at which E|a|² = 1. The receiver
        assumes Gaussian noise, with `noise_variance` for one polarization's E|received − sent|².
        """
        variance = max(noise_variance, 10 ** (-HIGHEST_SNR_DB / 10))
        if self.is_gaussian:
            surprise = np.mean(np.abs(received) ** 2) / (1 + variance)
            surprise -= np.mean(np.abs(received - sent) ** 2) / variance
            return math.log2(1 + 1 / variance) + float(surprise) / math.log(2)
        if not self.parts:
            return None
        return self.counted(sent, received, variance)[0] - (self.rate_loss_bits or 0)

    def counted(
        self, sent: ComplexArray, received: ComplexArray, noise_variance: float
    ) -> tuple[float, float]:
        """The samples' rate before the rate loss, and their wrong bits, per 2-D symbol."""
        variance = max(noise_variance, 10 ** (-HIGHEST_SNR_DB / 10)) / 2
        ins, outs = (_quadratures(v).reshape(-1, self._dimensions) for v in (sent, received))
        totals, start = np.zeros(2), 0
        for part in self.parts:
            own = slice(start, start := start + part.dimensions)
            totals += part.counted(ins[:, own], outs[:, own], variance)
        bits, wrong_bits = (2 * totals / self._dimensions).tolist()
        return bits, wrong_bits

    @property
    def _dimensions(self) -> int:
        return sum(part.dimensions for part in self.parts)

    def _per_symbol(self, of_part: Callable[[Demapper], float]) -> float:
        return 2 * sum(map(of_part, self.parts)) / self._dimensions

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self.parts)

    def _bits_by_case(self, snrs_db: RealArray, variances: RealArray) -> RealArray:
        bits = np.array([self._interpolated(self._gross_bits, db) for db in snrs_db.tolist()])
        if not variances.any():
            return bits
        turned = 2 * self._neighbours.doubt_bits(snrs_db, variances) / self._dimensions
        circular = 2 * self._neighbours.doubt_bits(snrs_db, 0 * variances) / self._dimensions
        scale = (self.entropy_bits - bits + RARE_DOUBT_BITS) / (circular + RARE_DOUBT_BITS)
        return np.minimum(bits - scale * (turned - circular), self.entropy_bits)

    def _gross_bits(self, variance: float) -> float:
        return self._per_symbol(lambda part: part.awgn_bits(variance))

    def _log_ber(self, variance: float) -> float:
        log_wrong = np.logaddexp.reduce([part.log_wrong_bits(variance) for part in self.parts])
        return float(log_wrong) - math.log(sum(part.label_bits for part in self.parts))

    def _interpolated(self, of_variance: Callable[[float], float], snr_db: float) -> float:
        """A cubic through the four nearest of fixed SNRs, which are computed when first needed.

        So it does not depend on what was asked before.
        """

        def at(node: int) -> float:
            if (key := (of_variance.__name__, node)) not in self._at_node:
                self._at_node[key] = of_variance(10 ** (-node / NODES_PER_DB / 10) / 2)
            return self._at_node[key]

        node, t = divmod(snr_db * NODES_PER_DB, 1)
        before, left, right, after = map(at, range(int(node) - 1, int(node) + 3))
        bend = (2 - t) * (before - 2 * left + right) + (1 + t) * (left - 2 * right + after)
        return sorted([left, left + t * (right - left) - t * (1 - t) * bend / 6, right])[1]


def alphabet_of(signal: Signal) -> Alphabet:
    """The alphabet of any signal. A shaper's amplitudes get Gray labels."""
    match signal:
        case Gaussian():
            return Alphabet(is_gaussian=True, note="the rate is log₂(1 + SNR), a symbol-wise one")
        case BlockShaper():
            pmf = signal.amplitude_pmf
            line, weights = signed_amplitudes(len(pmf)), np.tile(pmf, 2) / 2
            line = line[:, None] / math.sqrt(2 * weights @ line**2)
            return Alphabet((_used(line, weights, pam_labels(len(pmf))),), signal.rate.loss_bits)
        case Constellation():
            whole = _used(_quadratures(signal.points), signal.probabilities, signal.labels)
            note = SYMBOL_WISE if signal.labels is None else None
            parts = _independent_parts(whole, math.inf)
            if (largest := max(len(part.probabilities) for part in parts)) > MAX_JOINT_POINTS:
                reason = f"{largest:,} points would have to be demapped together"
                return Alphabet(note=f"{NO_RATE}{reason}; the most is {MAX_JOINT_POINTS:,}")
            return _noting_gray(Alphabet(parts, note=note))
        case Symbols():
            return _found_in(signal.values, signal.rate_loss_bits)
    raise InputError(f"no alphabet is known for {type(signal).__name__}", "signal")


def _cases(snr_db: ArrayLike, phase_variance: ArrayLike) -> tuple[RealArray, RealArray]:
    """By case, and by [case, place]."""
    variances = np.maximum(phase_variance, 0)
    variances = variances if variances.ndim == 2 else variances.reshape(-1, 1)
    snrs_db, variances = np.broadcast_arrays(np.reshape(snr_db, (-1, 1)), variances)
    return np.clip(snrs_db[:, 0], LOWEST_SNR_DB, HIGHEST_SNR_DB), variances


def _quadratures(symbols: ComplexArray) -> RealArray:
    return np.ascontiguousarray(symbols, dtype=complex).view(float)


def _used(coordinates: RealArray, probabilities: RealArray, labels: IntArray | None) -> Demapper:
    used = probabilities > 0
    labels = None if labels is None else labels[used]
    return Demapper(coordinates[used], probabilities[used], labels)


def _found_in(symbols: ComplexArray, rate_loss_bits: float | None) -> Alphabet:
    if len(symbols) > EXAMINED_SYMBOLS:
        symbols = symbols[np.random.default_rng(0).integers(len(symbols), size=EXAMINED_SYMBOLS)]
    count = len(symbols)
    keys, quantum = _keys(_quadratures(sharpened(symbols)))
    distinct, sightings = np.unique(keys, return_counts=True)
    whole = Demapper(distinct.view(np.int16).reshape(-1, 4) * quantum, sightings / count, None)
    parts = _independent_parts(whole, count)
    if rate_loss_bits and len(parts) < 4:
        parts = _as_shaped_qam(whole, parts, rate_loss_bits)
    most = min(count / FEWEST_SIGHTINGS, MAX_JOINT_POINTS)
    if any(len(part.probabilities) > most for part in parts):
        return Alphabet(note=NO_RATE + "the symbols take too many values to show an alphabet")
    too_short = len(distinct) > count / FEWEST_SIGHTINGS
    assumed = ". The file is too short to show whether x and y are independent, as is assumed"
    found, doubt = Alphabet(parts, rate_loss_bits), assumed * too_short
    if rate_loss_bits is None:
        return _noting_gray(replace(found, note=FROM_A_FILE + UNKNOWN_LOSS + doubt))
    note = GRAY_FOR_ALL if found.labelled.is_bitwise else FROM_A_FILE
    return replace(found.labelled, note=note + doubt)


def _as_shaped_qam(
    whole: Demapper, parts: tuple[Demapper, ...], rate_loss_bits: float
) -> tuple[Demapper, ...]:
    """The four quadratures apart, if they are a square QAM's and the loss covers what they share.

    A shaper's rate loss counts from its amplitudes' own entropy, so it holds that already.
    """
    lines = tuple(_marginal(_marginal(whole, half), n) for half in (0, 1) for n in (0, 1))
    apart, together = (sum(part.entropy_bits for part in some) / 2 for some in (lines, parts))
    is_covered = apart - together < rate_loss_bits + SHAPER_BITS
    return lines if is_covered and all(map(_with_gray_labels, lines)) else parts


def _noting_gray(alphabet: Alphabet) -> Alphabet:
    if alphabet.labelled is alphabet:
        return alphabet
    return replace(alphabet, note=f"{alphabet.note}{GRAY_FOR_ERRORS}")


def _with_gray_labels(part: Demapper) -> Demapper | None:
    """None unless the points lack labels, and are levels ±1, ±3, … of one quadrature."""
    levels = part.coordinates[:, 0]
    if part.labels is not None or part.dimensions > 1 or len(levels) < 2 or not levels.all():
        return None
    rank = (np.abs(levels) / np.abs(levels).min() - 1) / 2
    count, amplitude = round(rank.max()) + 1, np.rint(rank).astype(int)
    rows = amplitude + count * (levels > 0)
    is_regular = np.abs(rank - amplitude).max() < OFF_THE_GRID and count <= len(levels)
    if not is_regular or len(set(rows)) < len(rows):
        return None
    return replace(part, labels=pam_labels(count)[rows])


def _keys(coordinates: RealArray) -> tuple[IntArray, float]:
    """One integer per point, from 16 bits per coordinate, and the step of those."""
    quantum = float(np.abs(coordinates).max() or 1) / np.iinfo(np.int16).max
    steps = np.rint(coordinates / quantum).astype(np.int16, order="C")
    return steps.view(f"i{2 * coordinates.shape[1]}").ravel(), quantum


def _independent_parts(whole: Demapper, samples: float) -> tuple[Demapper, ...]:
    """Split x from y, and I from Q, wherever that keeps the rate: halves are far cheaper.

    Probabilities that were counted in so many `samples` show some dependence by chance.
    """
    if whole.dimensions == 1:
        return (whole,)
    one, other = _marginal(whole, 0), _marginal(whole, 1)
    shared_bits = one.entropy_bits + other.entropy_bits - whole.entropy_bits
    share_seen = len(whole.probabilities) / samples
    chance_bits = 2 * share_seen + SHAPER_BITS if share_seen else 1e-9
    independent = abs(shared_bits) < chance_bits or share_seen > 1 / FEWEST_SIGHTINGS
    if independent and _bit_count(whole) == _bit_count(one) + _bit_count(other):
        return _independent_parts(one, samples) + _independent_parts(other, samples)
    return (whole,)


def _marginal(whole: Demapper, half: int) -> Demapper:
    """Half of the coordinates alone, with the bits that they decide and half of the idle ones."""
    coordinates = np.hsplit(whole.coordinates, 2)[half]
    _, first, which = np.unique(_keys(coordinates)[0], return_index=True, return_inverse=True)
    labels = whole.labels
    if labels is not None:
        kept = np.all(labels[first][which] == labels, axis=0)
        kept[np.flatnonzero(np.ptp(labels, axis=0) == 0)[half::2]] = False
        labels = labels[first][:, kept]
    probabilities = np.bincount(which, whole.probabilities).astype(float)
    return Demapper(coordinates[first], probabilities, labels)


def _bit_count(part: Demapper) -> int:
    """Of the bits that vary."""
    return 0 if part.labels is None else int(np.count_nonzero(np.ptp(part.labels, axis=0)))
