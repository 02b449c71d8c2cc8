"""The GN integral over the products that are neither self- nor cross-phase modulation.

An island is (16/27) ∭ |μ|² over f in the channel under test and f₁, f₂, f₃ in three others.
These products are a small part of the NLI, so the spectra are taken as rectangles. Frequencies
count from the channel under test, in units of its symbol rate.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial import legendre

from megn_lib.arrays import AnyArray, IntArray, RealArray
from megn_lib.kernels.memo import Memo
from megn_lib.kernels.trends import rough_eta
from megn_lib.link.function import knee, link_function
from megn_lib.link.line import is_plain
from megn_lib.link.link import Link
from megn_lib.link.profile import Profiles

STEPS_PER_TURN = 16
MAX_STEPS = 1 << 20
TABLE_KNEES = 400
CHUNK_POINTS = 1 << 16
TABLES_FOR_UNLIKE_FIBRES = 9
ESTIMATE_TOLERANCE = 1e-4
"""Islands are only estimated while their errors add up to less than this share of η."""


class MultiChannel:
    """The islands of a comb. Unless `every` one is to be integrated, the small ones are not."""

    def __init__(self, profiles: Profiles, every: bool, memo: Memo) -> None:
        self._profiles, self._every, self._memo = profiles, every, memo
        offsets_ghz, link = profiles.offsets_ghz, profiles.link
        # One table serves every frequency, stretched, if the spans' dispersions keep their ratios.
        ends_ghz = np.array([offsets_ghz.min(), offsets_ghz.max()])
        ends = profiles.spreads_per_km(ends_ghz)
        if profiles.dispersions_keep_their_ratios:
            self._anchors_ghz = ends_ghz[[np.argmax(np.abs(ends).sum(axis=0))]]
        else:
            self._anchors_ghz = np.linspace(ends_ghz[0], ends_ghz[1], TABLES_FOR_UNLIKE_FIBRES)
        widest = (np.ptp(offsets_ghz) + profiles.rates_gbd.max()) / link.symbol_rate_gbd
        self._links = [_anchored(profiles, offset_ghz) for offset_ghz in self._anchors_ghz.tolist()]
        whole = every and not link.depends_on_frequency
        self._reach = [
            widest**2 if whole else min(widest**2, TABLE_KNEES * knee(at)) for at in self._links
        ]

    def eta(self, index: int) -> float:
        """In units of channel `index`'s power cubed."""
        profiles = self._profiles
        if len(profiles.slots) == 1 or not profiles.gammas[:, index].any():
            return 0.0
        tolerance = 0.0
        if not self._every:
            source = np.arange(len(profiles.slots))
            by_source = rough_eta(profiles, np.full(len(source), index), source)
            powers = profiles.relative_powers / profiles.relative_powers[index]
            tolerance = ESTIMATE_TOLERANCE * (by_source @ powers**2) / len(self._links)

        islands, channels = _islands_of(profiles, index)
        nearest = np.abs(_midway_ghz(profiles, channels)[:, None] - self._anchors_ghz).argmin(1)
        total = 0.0
        for anchor in np.unique(nearest):
            near = np.flatnonzero(nearest == anchor)
            group = self._stretched(islands[near], channels[:, near], index, anchor)
            total += _total(
                group, self._memo(PowerTable, self._links[anchor], self._reach[anchor]), tolerance
            )
        return 16 / 27 * total

    def _stretched(
        self, islands: "_Islands", channels: IntArray, index: int, anchor: int
    ) -> "_Islands":
        """Refer the islands to an anchor's table, for their dispersion, power profile and γ."""
        profiles, link = self._profiles, self._links[anchor]
        stretch = islands.stretch * (profiles.rates_gbd[index] / link.symbol_rate_gbd) ** 2
        if is_plain(profiles.link):
            return replace(islands, stretch=stretch)
        shares = profiles.counts * profiles.gammas[:, index]
        by_channel = shares @ profiles.effective_lengths_km
        # A product grows with the root of its three channels' powers, over that of the fourth.
        strength = np.sqrt(by_channel[channels].prod(axis=0) / by_channel[index])
        tabled = dict(zip(profiles.link.spans, link.spans, strict=True))
        lengthening = strength / (shares @ [tabled[s].effective_length_km for s in profiles.spans])
        here, there = (
            shares @ np.abs(profiles.spreads_per_km(offsets_ghz))
            for offsets_ghz in (_midway_ghz(profiles, channels), self._anchors_ghz[[anchor]])
        )
        if there.all():
            stretch = stretch * np.maximum(here / there, 1e-9) * lengthening
        weights = islands.weights * (strength / abs(link_function(link, np.zeros(1)))) ** 2
        return replace(islands, stretch=stretch, weights=weights)


def _anchored(profiles: Profiles, offset_ghz: float) -> Link:
    """The link at `offset_ghz`, with the γ of the comb's middle, which vanishes only if all do."""
    link = profiles.link
    if not link.depends_on_frequency:
        return link
    spans = zip(link.at(offset_ghz).spans, link.at(profiles.offsets_ghz.mean()).spans, strict=True)
    return replace(link, spans=[replace(s, gamma_per_w_km=m.gamma_per_w_km) for s, m in spans])


def _midway_ghz(profiles: Profiles, channels: IntArray) -> RealArray:
    """Where an island takes its dispersion: between f₁ and f₂."""
    return profiles.offsets_ghz[channels[:2]].mean(axis=0)


@dataclass(frozen=True, eq=False)
class _Islands:
    """The three channels' `centres` and `halves` of their widths, by [channel, island].

    Each island's |μ|² is a table's at `stretch` times the product, times its `weights`.
    """

    centres: RealArray
    halves: RealArray
    weights: RealArray
    stretch: RealArray

    def __getitem__(self, which: AnyArray | slice) -> "_Islands":
        return _Islands(
            self.centres[:, which], self.halves[:, which], self.weights[which], self.stretch[which]
        )


def _islands_of(profiles: Profiles, index: int) -> tuple[_Islands, IntArray]:
    """All that reach channel `index`, and the numbers of their three channels."""
    rate = profiles.rates_gbd[index]
    offsets = (profiles.offsets_ghz - profiles.offsets_ghz[index]) / rate
    halves = profiles.rates_gbd / (2 * rate)
    i, j = np.triu_indices(len(offsets))
    third, reach = offsets[i] + offsets[j], halves[i] + halves[j] + 0.5 - 1e-9
    order = np.argsort(offsets)
    first = np.searchsorted((offsets + halves)[order], third - reach, "right")
    counts = np.searchsorted((offsets - halves)[order], third + reach) - first
    pair = np.repeat(np.arange(len(i)), counts)
    k = order[np.arange(len(pair)) - (np.cumsum(counts) - counts - first)[pair]]
    i, j = i[pair], j[pair]
    counted_elsewhere = ((i == index) & (j == k)) | ((j == index) & (i == k))
    # f₁ is sampled and f₂ is integrated, so f₂ takes the channel nearer to the ridge at f₂ = f.
    swap = np.abs(offsets[i]) < np.abs(offsets[j])
    channels = np.array([np.where(swap, j, i), np.where(swap, i, j), k])[:, ~counted_elsewhere]
    densities = profiles.relative_powers / profiles.relative_powers[index] / (2 * halves)
    weights = np.where(channels[0] == channels[1], 1, 2) * densities[channels].prod(axis=0)
    return _Islands(offsets[channels], halves[channels], weights, np.ones(len(weights))), channels


def _total(islands: _Islands, table: "PowerTable", tolerance: float) -> float:
    total = 0.0
    if tolerance:
        estimates, errors = _estimated(islands, table)
        order = np.argsort(errors)
        small = np.searchsorted(np.cumsum(errors[order]), tolerance)
        total, islands = estimates[order[:small]].sum(), islands[order[small:]]
    rugged = (np.abs(islands.centres[1]) < 2) | (islands.halves != 0.5).any(axis=0)
    return total + _integrated(islands[rugged], table, 32) + _integrated(islands[~rugged], table, 6)


def _integrated(islands: _Islands, table: "PowerTable", nodes: int) -> float:
    """Gauss points in f and f₁. The integral over f₂ is a difference of two entries."""
    points, weights = _gauss(nodes)
    total, per_chunk = 0.0, CHUNK_POINTS // nodes**2
    for start in range(0, len(islands.weights), per_chunk):
        chunk = islands[start : start + per_chunk]
        (c1, c2, c3), (h1, h2, h3) = chunk.centres[..., None, None], chunk.halves[..., None, None]
        f = points[:, None]
        x = c1 + 2 * h1 * points - f
        low = np.maximum(c2 - h2, c3 - x - h3) - f
        high = np.maximum(np.minimum(c2 + h2, c3 - x + h3) - f, low)
        x = np.where(np.abs(x) < 1e-9, 1e-9, x) * chunk.stretch[:, None, None]
        inner = (table.integral_to(x * high) - table.integral_to(x * low)) / x
        total += np.einsum("nfx,f,x->n", inner, weights, weights) @ (2 * h1.ravel() * chunk.weights)
    return total


def _estimated(islands: _Islands, table: "PowerTable") -> tuple[RealArray, RealArray]:
    """Each island as its volume times the mean of |μ|² over its products, and the likely error."""
    (c1, c2, c3), (h1, h2, h3) = islands.centres, islands.halves
    mismatch, reach = c3 - c1 - c2, h1 + h2 + h3 + 0.5
    # The volume is the convolution of four rectangles, at the mismatch.
    depth, volume = reach - np.abs(mismatch), np.zeros(len(c1))
    for dropped in product((0, 1), repeat=4):
        edge = depth - sum(
            2 * h for h, drop in zip((h1, h2, h3, 0.5), dropped, strict=True) if drop
        )
        if (edge := np.maximum(edge, 0)).any():
            volume += (-1) ** sum(dropped) / 6 * edge * edge * edge
    x, y = (np.abs(c + mismatch * (h + 0.5) / reach) + 1e-9 for c, h in ((c1, h1), (c2, h2)))
    width = np.minimum(0.4 * depth * np.sqrt(1 / x**2 + 1 / y**2), 0.9)
    centre = x * y * islands.stretch
    inner = table.integral_to(centre * (1 + width)) - table.integral_to(centre * (1 - width))
    estimates = islands.weights * volume * inner / (2 * width * centre)
    return estimates, estimates * (0.02 + width**2)


@cache
def _gauss(nodes: int) -> RealArray:
    return np.array(legendre.leggauss(nodes)) / 2


class PowerTable:
    """∫|μ|² over the product, tabled as far as `reach`."""

    def __init__(self, link: Link, reach: float) -> None:
        self._step = step = 1 / (STEPS_PER_TURN * max(link.memory_symbols, 1))
        steps = min(int(reach / step) + 2, MAX_STEPS)
        power = np.abs(link_function(link, (np.arange(steps) + 0.5) * step)) ** 2
        self._integral = np.concatenate([[0], np.cumsum(power) * step])

    def integral_to(self, product: RealArray) -> RealArray:
        """From 0. Past the table's end |μ|² falls as 1/product² on average."""
        table, last = self._integral, len(self._integral) - 1
        steps = np.abs(product) / self._step
        left = np.minimum(steps, last - 1).astype(np.intp)
        within = table[left] + (np.minimum(steps, last) - left) * (table[left + 1] - table[left])
        beyond = (table[last] - table[last // 2]) * (1 - last / np.maximum(steps, last))
        return np.sign(product) * (within + beyond)
