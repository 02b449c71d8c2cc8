"""A signal's alphabet, and the rate that it achieves in white Gaussian noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.errors import InputError
from megn_lib.signals.blocks import BlockShaper
from megn_lib.signals.channel import Signal
from megn_lib.signals.demapper import Demapper
from megn_lib.signals.iid import Constellation, Gaussian
from megn_lib.signals.labels import pam_labels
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

SYMBOL_WISE = "the rate is symbol-wise, as the points have no bit labels"
FROM_A_FILE = (
    "the rate is symbol-wise, for the alphabet found in the symbols. Their shaper's rate loss is "
    "unknown, and is not taken off"
)


@dataclass(frozen=True, eq=False)
class Alphabet:
    """What a signal carries through white Gaussian noise, in bits per 2-D symbol.

    Attributes
    ----------
    parts : tuple of Demapper
        Independent sets of points that fill the quadratures XI, XQ, YI, YQ in order, and repeat
        where they fill only one or two. Empty for Gaussian symbols, and where there is no rate.
    rate_loss_bits : float
        What the shaper loses per 2-D symbol.
    note : str or None
        What the user should be told: that the rate is symbol-wise, or why there is none.
    is_gaussian : bool
        The rate is then log₂(1 + SNR).

    Examples
    --------
    >>> round(alphabet_of(Constellation.qam(16)).rate_bits(10), 3)
    3.164
    """

    parts: tuple[Demapper, ...] = ()
    rate_loss_bits: float = 0.0
    note: str | None = None
    is_gaussian: bool = False
    _at_node: dict[int, float] = field(default_factory=dict, init=False, repr=False)

    @property
    def has_rate(self) -> bool:
        """Whether a rate can be given. If not, `note` says why."""
        return self.is_gaussian or bool(self.parts)

    @property
    def is_bitwise(self) -> bool:
        """Whether the rate is the bit-wise GMI, rather than the symbols' mutual information."""
        return bool(self.parts) and self.parts[0].labels is not None

    def rate_bits(self, snr_db: float) -> float | None:
        """The achievable rate at `snr_db`, less the rate loss and never below zero.

        It is a cubic through the four nearest of fixed SNRs, which are computed when first
        needed. So it does not depend on what was asked before. None if there is no rate.
        """
        place = min(max(snr_db, LOWEST_SNR_DB), HIGHEST_SNR_DB) * NODES_PER_DB
        if not self.parts:
            return math.log2(1 + 10 ** (place / NODES_PER_DB / 10)) if self.is_gaussian else None
        node = math.floor(place)
        t = place - node
        before, left, right, after = map(self._node_bits, range(node - 1, node + 3))
        bend = (2 - t) * (before - 2 * left + right) + (1 + t) * (left - 2 * right + after)
        bits = left + t * (right - left) - t * (1 - t) * bend / 6
        return max(min(max(bits, left), right) - self.rate_loss_bits, 0.0)

    def information_bits(
        self, sent: ComplexArray, received: ComplexArray, noise_variance: float
    ) -> float | None:
        """The rate that samples show, for a receiver that takes the noise to be Gaussian.

        Parameters
        ----------
        sent, received : complex arrays of shape (..., 2)
            The last axis is x and y. Both are at the signal's own scale, where E|a|² = 1.
        noise_variance : float
            The E|received − sent|² of one polarization that the receiver assumes.

        Returns
        -------
        float or None
            The mean over the samples per 2-D symbol, less the rate loss. It is not clipped at
            zero, so that batches can be averaged. None if there is no rate.
        """
        variance = max(noise_variance, 10 ** (-HIGHEST_SNR_DB / 10))
        if self.is_gaussian:
            surprise = np.mean(np.abs(received) ** 2) / (1 + variance)
            surprise -= np.mean(np.abs(received - sent) ** 2) / variance
            return math.log2(1 + 1 / variance) + float(surprise) / math.log(2)
        if not self.parts:
            return None
        ins, outs = (_quadratures(v).reshape(-1, self._dimensions) for v in (sent, received))
        bits, start = 0.0, 0
        for part in self.parts:
            own = slice(start, start := start + part.dimensions)
            bits += part.measured_bits(ins[:, own], outs[:, own], variance / 2)
        return 2 * bits / self._dimensions - self.rate_loss_bits

    @property
    def _dimensions(self) -> int:
        return sum(part.dimensions for part in self.parts)

    def _node_bits(self, node: int) -> float:
        if node not in self._at_node:
            variance = 10 ** (-node / NODES_PER_DB / 10) / 2
            bits = sum(part.awgn_bits(variance) for part in self.parts)
            self._at_node[node] = 2 * bits / self._dimensions
        return self._at_node[node]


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
            return _if_affordable(tuple(_independent_parts(whole, math.inf)), note)
        case Symbols():
            return _found_in(signal.values)
    raise InputError(f"no alphabet is known for {type(signal).__name__}", "signal")


def _quadratures(symbols: ComplexArray) -> RealArray:
    return np.ascontiguousarray(symbols, dtype=complex).view(float)


def _used(coordinates: RealArray, probabilities: RealArray, labels: IntArray | None) -> Demapper:
    used = probabilities > 0
    return Demapper(
        coordinates[used], probabilities[used], None if labels is None else labels[used]
    )


def _if_affordable(parts: tuple[Demapper, ...], note: str | None) -> Alphabet:
    largest = max(len(part.probabilities) for part in parts)
    if largest > MAX_JOINT_POINTS:
        return Alphabet(
            note=f"there is no achievable rate, as {largest:,} points would have to be demapped "
            f"together; the most is {MAX_JOINT_POINTS:,}"
        )
    return Alphabet(parts, note=note)


def _found_in(symbols: ComplexArray) -> Alphabet:
    if len(symbols) > EXAMINED_SYMBOLS:
        symbols = symbols[np.random.default_rng(0).integers(len(symbols), size=EXAMINED_SYMBOLS)]
    coordinates, count = _quadratures(symbols), len(symbols)
    keys, quantum = _keys(coordinates)
    distinct, sightings = np.unique(keys, return_counts=True)
    whole = Demapper(distinct.view(np.int16).reshape(-1, 4) * quantum, sightings / count, None)
    parts = tuple(_independent_parts(whole, count))
    if max(len(part.probabilities) for part in parts) > min(
        count / FEWEST_SIGHTINGS, MAX_JOINT_POINTS
    ):
        return Alphabet(
            note="there is no achievable rate, as the symbols take too many values to show an "
            "alphabet"
        )
    too_short = len(distinct) > count / FEWEST_SIGHTINGS
    assumed = ". The file is too short to show whether x and y are independent, as is assumed"
    return Alphabet(parts, note=FROM_A_FILE + assumed * too_short)


def _keys(coordinates: RealArray) -> tuple[IntArray, float]:
    """One integer per point, from 16 bits per coordinate, and the step of those."""
    quantum = float(np.abs(coordinates).max() or 1) / np.iinfo(np.int16).max
    steps = np.rint(coordinates / quantum).astype(np.int16, order="C")
    return steps.view(f"i{2 * coordinates.shape[1]}").ravel(), quantum


def _independent_parts(whole: Demapper, samples: float) -> Iterator[Demapper]:
    """Split x from y, and I from Q, wherever that keeps the rate: halves are far cheaper.

    Probabilities that were counted in so many `samples` show some dependence by chance.
    """
    if whole.dimensions > 1:
        halves = [_marginal(whole, half) for half in np.hsplit(whole.coordinates, 2)]
        shared_bits = sum(half.entropy_bits for half in halves) - whole.entropy_bits
        share_seen = len(whole.probabilities) / samples
        chance_bits = 2 * share_seen + SHAPER_BITS if share_seen else 1e-9
        independent = abs(shared_bits) < chance_bits or share_seen > 1 / FEWEST_SIGHTINGS
        if independent and _bit_count(whole) == sum(map(_bit_count, halves)):
            for half in halves:
                yield from _independent_parts(half, samples)
            return
    yield whole


def _marginal(whole: Demapper, coordinates: RealArray) -> Demapper:
    """The points of some `coordinates` alone, with the bits that those decide."""
    _, first, which = np.unique(_keys(coordinates)[0], return_index=True, return_inverse=True)
    labels = whole.labels
    if labels is not None:
        labels = labels[first][:, np.all(labels[first][which] == labels, axis=0)]
    return Demapper(
        coordinates[first], np.bincount(which, whole.probabilities).astype(float), labels
    )


def _bit_count(part: Demapper) -> int:
    """Of the bits that vary."""
    return 0 if part.labels is None else int(np.count_nonzero(np.ptp(part.labels, axis=0)))
