"""A band behind a receiver that back-propagates its channel.

docs/theory/backpropagation.md explains it.

The steps only change μ, and only for the products that lie within the channel. μ is linear in the
scale ξ, so every kernel is a parabola in it, and the kernels at three scales give all others.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.kernels.band import Band, pair_of
from megn_lib.kernels.islands import Mixings, subcarrier_islands
from megn_lib.kernels.memo import Memo
from megn_lib.kernels.pair import Pair
from megn_lib.kernels.tables import PowerTable
from megn_lib.kernels.trends import rough_eta
from megn_lib.link.function import link_function
from megn_lib.link.medium import Medium
from megn_lib.link.profile import Profiles
from megn_lib.link.pulse import root_raised_cosine

SCALES = (0.0, 0.5, 1.0)
POWER_KNEES = 64


def scale_weights(scale: float) -> list[float]:
    """Those of `SCALES` in a parabola's value at `scale`."""
    return [math.prod((scale - b) / (a - b) for b in SCALES if b != a) for a in SCALES]


@dataclass(frozen=True, eq=False)
class BackPropagated:
    """It stands in for `band`, for the `members`: one channel, or all of its subcarriers."""

    band: Band
    members: tuple[int, ...]
    steps: int
    scale: float
    memo: Memo

    @cached_property
    def own_media(self) -> list[Medium]:
        return [one for medium in self.band.own_media for one in self._at_scales(medium)]

    @cached_property
    def pairs(self) -> list[Pair]:
        """The band's, and then those of two subcarriers by their distance."""
        inner = [pair_of(self.band.planned, self.members[0], n) for n in self.members[1:]]
        media = self._at_scales(self.medium)
        return self.band.pairs + [replace(p, medium=m, skew=0.0) for p in inner for m in media]

    @cached_property
    def medium(self) -> Medium:
        """Within one channel the slopes do not count."""
        middle = self.members[len(self.members) // 2]
        return self.memo(Profiles.pair_medium, self.band.planned, middle, middle)

    @property
    def multi_channel(self) -> "BackPropagated":
        return self

    def own_weights(self, index: int) -> RealArray:
        return np.outer(self.band.own_weights(index), scale_weights(self.scale)).ravel()

    def pair_weights(self, index: int) -> RealArray:
        outer, members = self.band.pair_weights(index), np.array(self.members)
        outer[members] = 0
        inner = np.zeros((len(outer), len(members)))
        inner[members, np.abs(members - index)] = self.levels
        return np.hstack([outer, np.kron(inner[:, 1:], scale_weights(self.scale))])

    def rotations(self, index: int) -> RealArray:
        rotations = self.band.rotations(index)
        rotations[list(self.members)] *= 1 - self.scale
        return rotations

    def eta(self, index: int) -> float:
        return float(self._etas(index).sum())

    def mixings(self, index: int) -> Mixings:
        islands, (outer, *inner) = self.band.multi_channel, self._etas(index)
        found = islands.mixings(index, outer)
        for medium, etas in zip(self._at_scales(self.medium), inner, strict=True):
            found |= islands.mixings(index, etas, medium)
        return found

    @cached_property
    def mixing(self) -> tuple[RealArray, float]:
        """`noise_mixing` at this scale and `lost_beyond_band`, per watt of one of the members."""
        slot, count = self.band.profiles.slots[self.members[0]].whole, len(self.members)
        fibre = self.medium.with_pulse(slot.width_ghz, 0.0) if count > 1 else self.medium
        stepped = scale_weights(self.scale) @ self.memo(noise_mixing, fibre, self.steps)
        level = float(self.levels.mean()) * count**2
        return level * stepped, level * self.memo(lost_beyond_band, fibre)

    @cached_property
    def levels(self) -> RealArray:
        """By member, its η on the line over that in `medium`."""
        members = np.array(self.members)
        planned = rough_eta(self.band.planned, members, members)[len(members) // 2]
        return rough_eta(self.band.profiles, members, members) / (planned or 1)

    def _at_scales(self, medium: Medium) -> list[Medium]:
        return [self.memo(Medium.back_propagated, medium, self.steps, scale) for scale in SCALES]

    def _etas(self, index: int) -> RealArray:
        """By island: of those that reach beyond the channel, and of the others at each scale."""
        channels, etas = self.band.multi_channel.by_island(index)
        inside = np.isin(channels, self.members).all(axis=0)
        by_scale = np.zeros((len(SCALES), len(etas)))
        if inside.any():
            triples = tuple(map(tuple, (channels[:, inside] - index).tolist()))
            media = self._at_scales(self.medium)
            left = np.array([self.memo(subcarrier_islands, medium, triples) for medium in media])
            by_scale[:, inside] = etas[inside] * (left / np.maximum(left[0], 1e-300))
        return np.vstack([etas * ~inside, by_scale * np.c_[scale_weights(self.scale)]])


def noise_mixing(fibre: Medium, count: int) -> RealArray:
    """By [scale, place], what back-propagation adds to the GN model's η for noise that enters ahead
    of each span, or behind the last. It takes all the steps, but crossed only the spans behind it.

    There are `count` steps a span. The spectrum is taken as flat, so that the products
    x = t²/4 of two beats have a density in closed form.
    """
    points = 64 + round(2 * fibre.memory_symbols)
    t = (np.arange(points) + 0.5) / points
    root, product = np.sqrt(1 - t**2), t**2 / 4
    weights = 16 / 27 * 4 * (np.arctanh(root) - root) * t / points
    behind = link_function(fibre, product)
    steps = behind - link_function(fibre.back_propagated(count, 1.0), product)
    crossed, so_far = [], 0.0
    for span in fibre.spans:
        crossed.append(weights @ (behind * steps.conj()).real)
        alone = link_function(replace(fibre, spans=(span,)), product)
        behind -= alone * np.exp(2j * np.pi * so_far * product)
        so_far += fibre.spread_symbols(span)
    scales = np.c_[list(SCALES)]
    return scales**2 * (weights @ np.abs(steps) ** 2) - 2 * scales * np.append(crossed, 0)


def lost_beyond_band(medium: Medium) -> float:
    """The NLI that the receiver cuts off before its steps, as the η of a noise within the band.

    The steps would need it to retrace the fibre, so they act as if it had been added with the other
    sign. Light at f mixes into the band as strongly as the band sends NLI to f, so this is ∫G² of
    the GN model's density G beyond the band, over the channel's η.
    """
    edge = (1 + medium.roll_off) / 2
    table, steps = PowerTable(medium, 16 * edge**2, POWER_KNEES), (np.arange(24) + 0.5) / 24
    cells = np.linspace(-edge, edge, 101)
    middles = (cells[1:] + cells[:-1]) / 2

    def spectrum(f: RealArray) -> RealArray:
        return root_raised_cosine(f, medium.roll_off) ** 2

    def density(f: float) -> float:
        beats = middles[:, None] - f
        inner = np.diff(table.integral_to(beats * (cells - f))) / beats
        windows = spectrum(f + beats) * spectrum(middles) * spectrum(middles + beats)
        return 16 / 27 * float(np.sum(windows * inner)) * (cells[1] - cells[0])

    within, beyond = edge * steps, edge + 2 * edge * steps**2
    eta = 2 * edge * np.mean(spectrum(within) * list(map(density, within)))
    return float(8 * edge * np.mean(steps * np.square(list(map(density, beyond)))) / (eta or 1))
