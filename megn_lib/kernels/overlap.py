"""Integrals over one channel's band, weighted by W(f) = S(f − ν/2)·S(f + ν/2).

W is where two of the channel's frequencies a beat ν apart can lie. Both f and ν are in units of
that channel's symbol rate, and arrays have ν along their first axis.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from megn_lib.arrays import ComplexArray, IntArray, RealArray
from megn_lib.kernels.grid import gauss, interpolated
from megn_lib.link.pulse import root_raised_cosine

RESOLVED_ROLL_OFF_CELLS = 2.0


@dataclass(frozen=True, eq=False)
class BandRule:
    """A few frequencies that give the mean of |Σ W·g|² over the band, for a smooth g.

    The sum is over the aliases that sampling at the symbol rate folds together. Its square is
    W²·|g|², plus products of the two roll-offs: so each node meets a `partner`, which is itself
    or its alias.
    """

    frequencies: RealArray
    weights: RealArray
    partner: IntArray

    @classmethod
    def gauss(cls, beats: RealArray, roll_off: float, count: int) -> "BandRule":
        known, core, at_edge = _gauss_tables(roll_off, count)
        places = np.interp(beats, known, np.arange(len(known)))
        frequencies, weights = (interpolated(table, places) for table in core)
        partner = np.arange(count)
        if beats.min() < roll_off:
            from_edge, shares = (interpolated(table, places) for table in at_edge)
            upper = count + np.arange(shares.shape[1])
            frequencies = np.hstack([frequencies, from_edge + 0.5, from_edge - 0.5])
            weights = np.hstack([weights, shares, shares])
            partner = np.concatenate([partner, upper + len(upper), upper])
        return cls(frequencies, weights, partner)

    @property
    def core(self) -> tuple[RealArray, RealArray]:
        """The frequencies and weights of W²·|g|² alone."""
        is_own = self.partner == np.arange(len(self.partner))
        return self.frequencies[:, is_own], self.weights[:, is_own]

    def by_beat(self, one: ComplexArray, other: ComplexArray) -> RealArray:
        """Re ∫ one·other* over the band by [beat, q], for arrays by [beat, node, q]."""
        parts = [np.ascontiguousarray(v).view(np.float32) for v in (one, other[:, self.partner])]
        # einsum, not a matrix product: BLAS would start threads of its own.
        sums = np.einsum("bn,bnq->bq", self.weights.astype(np.float32), parts[0] * parts[1])
        return (sums[:, 0::2] + sums[:, 1::2]).astype(float)


def sampled(beats: RealArray, roll_off: float, per_rate: float) -> tuple[RealArray, RealArray]:
    """The middles of cells 1/`per_rate` wide, and weights on them for ∫ W·g df."""
    half = math.ceil((1 + roll_off) / 2 * per_rate)
    frequencies = (np.arange(-half, half) + 0.5) / per_rate
    shifted = (frequencies + beats[:, None] / 2).astype(np.float32)
    if roll_off * per_rate >= RESOLVED_ROLL_OFF_CELLS:
        pulse = root_raised_cosine(shifted, roll_off)
    else:
        step = np.float32(0.5 / per_rate)
        pulse = _pulse_area(shifted + step, roll_off) - _pulse_area(shifted - step, roll_off)
    window = pulse * pulse[:, ::-1]
    known, areas = _areas(roll_off)
    scale = np.interp(beats, known, areas) / np.maximum(window.sum(axis=1), 1e-30)
    return frequencies, window * scale.astype(np.float32)[:, None]


def folded(values: ComplexArray, columns: int) -> ComplexArray:
    """Add the roll-offs beyond ±½ onto their aliases."""
    beyond = (values.shape[-1] - columns) // 2
    inner = values[..., beyond : beyond + columns]
    if beyond:
        inner[..., :beyond] += values[..., -beyond:]
        inner[..., -beyond:] += values[..., :beyond]
    return inner


def _pulse_area(frequency: RealArray, roll_off: float) -> RealArray:
    """∫S from 0 to `frequency`."""
    knee = (1 - roll_off) / 2
    flat = np.clip(frequency, -knee, knee)
    if roll_off < 1e-9:
        return flat
    sloping = np.clip(frequency - flat, -roll_off, roll_off)
    return flat + 2 * roll_off / np.pi * np.sin(np.pi / 2 * sloping / roll_off)


def _window(frequencies: RealArray, beats: RealArray, roll_off: float) -> RealArray:
    below, above = frequencies - beats[:, None] / 2, frequencies + beats[:, None] / 2
    return root_raised_cosine(below, roll_off) * root_raised_cosine(above, roll_off)


def _fine_rule(roll_off: float, per_piece: int) -> tuple[RealArray, RealArray, RealArray]:
    """Beats to tabulate at, and for each a rule for ∫df that is split at the kinks of W."""
    within = np.linspace(0, roll_off, 96 if roll_off else 0, endpoint=False)
    beats = np.append(within, np.linspace(roll_off, 1 + roll_off, 384))
    end = (1 + roll_off - beats) / 2
    kinks = np.minimum([np.abs(1 - roll_off - beats) / 2, (1 - roll_off + beats) / 2], end)
    edges = np.sort([-end, *-kinks, *kinks, end], axis=0).T[..., None]
    points, weights = gauss(edges[:, :-1], edges[:, 1:], per_piece).reshape(2, len(beats), -1)
    return beats, points, weights


@lru_cache(maxsize=32)
def _areas(roll_off: float) -> tuple[RealArray, RealArray]:
    beats, frequencies, weights = _fine_rule(roll_off, 8)
    return beats, np.sum(weights * _window(frequencies, beats, roll_off), axis=1)


@lru_cache(maxsize=128)
def _gauss_tables(roll_off: float, count: int) -> tuple[RealArray, RealArray, RealArray]:
    """Gauss rules for the weight W², and for W(f)·W(f − 1) about f = ½, at some beats."""
    beats, frequencies, weights = _fine_rule(roll_off, count + 6)
    core = _gauss_rule(frequencies, weights * _window(frequencies, beats, roll_off) ** 2, count)
    half_width = np.maximum(roll_off - beats[:, None], 0) / 2
    from_edge, weights = gauss(-half_width, half_width, count + 6)
    weights *= _window(from_edge + 0.5, beats, roll_off) * _window(from_edge - 0.5, beats, roll_off)
    return beats, core, _gauss_rule(from_edge, weights, max(1, round(count * roll_off)))


def _gauss_rule(points: RealArray, masses: RealArray, count: int) -> RealArray:
    """Nodes and weights for each row of an even distribution, by Golub and Welsch's method."""
    total = masses.sum(axis=1, keepdims=True)
    before, current = np.zeros_like(points), np.sqrt(masses / np.maximum(total, 1e-300))
    jacobi, norm = np.zeros((len(points), count, count)), np.zeros_like(total)
    for order in range(1, count):
        following = points * current - norm * before
        norm = np.linalg.norm(following, axis=1, keepdims=True)
        before, current = current, following / np.maximum(norm, 1e-300)
        jacobi[:, order, order - 1] = norm[:, 0]
    nodes, vectors = np.linalg.eigh(jacobi)
    return np.array([nodes, total * vectors[:, 0] ** 2])
