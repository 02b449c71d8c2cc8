"""The GN integral over the products that are neither self- nor cross-phase modulation.

An island is (16/27) ∭ |μ|² over f in the channel under test and f₁, f₂, f₃ in three others.
The spectra are taken as rectangles, which `mixing` mends where it matters. Frequencies
count from the channel under test, in units of its symbol rate.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress, product

import numpy as np

from megn_lib.arrays import AnyArray, IntArray, RealArray
from megn_lib.kernels.grid import gauss
from megn_lib.kernels.memo import Memo
from megn_lib.kernels.mixing import Kind, Mixing, Pulse
from megn_lib.kernels.tables import PowerTable
from megn_lib.kernels.trends import rough_eta
from megn_lib.link.comb import Slot
from megn_lib.link.medium import Medium
from megn_lib.link.profile import Profiles, local_medium

TABLE_KNEES = 400
CHUNK_POINTS = 1 << 16
TABLES_FOR_UNLIKE_FIBRES = 9
ESTIMATE_TOLERANCE = 1e-4
"""Islands are only estimated while their errors add up to less than this share of η."""
MIXING_TOLERANCE = 2e-3
"""Symbols change an island by less than its own size, so the smallest ones may stay Gaussian."""
FAR_STEP = 1.3
"""Beyond three symbol rates, distances within this factor share their `Mixing`."""
ALL_PAIRS_OF, SAMPLED_BEYOND = 100, 100.0
"""Among more channels, islands beyond that product of their offsets are sampled."""

Mixings = dict[Mixing, dict[int, float]]
"""The GN model's η by what stands for an island, and the channel that is repeated in it."""


class MultiChannel:
    """The islands of a band. Unless `every` one is to be integrated, the small ones are not."""

    def __init__(self, profiles: Profiles, every: bool, memo: Memo, planned: Profiles) -> None:
        self._profiles, self._every, self._memo, self._planned = profiles, every, memo, planned
        offsets_ghz, link = profiles.offsets_ghz, profiles.link
        # One table serves every frequency, stretched, if the spans' dispersions keep their ratios.
        ends_ghz = np.array([offsets_ghz.min(), offsets_ghz.max()])
        strongest = np.abs(profiles.spreads_per_km(ends_ghz)).sum(axis=0).argmax()
        self._anchors_ghz = ends_ghz[[strongest]]
        if not profiles.dispersions_keep_their_ratios:
            self._anchors_ghz = np.linspace(ends_ghz[0], ends_ghz[1], TABLES_FOR_UNLIKE_FIBRES)
        self._media = [memo(_anchored, planned, ghz) for ghz in self._anchors_ghz.tolist()]
        widest = (np.ptp(offsets_ghz) + profiles.rates_gbd.max()) / link.symbol_rate_gbd
        knees = math.inf if every and not link.depends_on_frequency else TABLE_KNEES
        self._reach = [min(widest**2, knees * medium.knee) for medium in self._media]

    def eta(self, index: int) -> float:
        """In units of channel `index`'s power cubed."""
        return float(self.by_island(index)[1].sum())

    def pairs_drawn(self, index: int) -> float:
        """About how many pairs of channels `eta` will work through."""
        rarities = np.sort(_rarities(self._profiles, index, self._media[0].knee))
        certain = np.searchsorted(rarities, 1 / rarities)
        beyond = np.append(np.cumsum(1 / rarities[::-1])[::-1], 0)
        return float(np.sum(certain + beyond[certain] / rarities)) / 2

    def by_island(self, index: int) -> tuple[IntArray, RealArray]:
        """The channels of f₁, f₂ and f₃, and the η."""
        return self._memo(MultiChannel._by_island, self, index)

    def mixings(
        self, index: int, counted: RealArray | None = None, medium: Medium | None = None
    ) -> Mixings:
        """Each island may be `counted` with another η, and in another `medium` than the line's."""
        channels, etas = self.by_island(index)
        counted = etas if counted is None else counted
        first, second, conjugated = channels
        is_repeated = (first == second) | (first == conjugated) | (second == conjugated)
        repeated = np.flatnonzero(is_repeated)
        repeated = repeated[np.argsort(etas[repeated])]
        matters = np.cumsum(etas[repeated]) > MIXING_TOLERANCE * self._rough_eta(index)
        if not (matters := matters & (counted[repeated] != 0)).any():
            return {}
        local = medium or self._memo(local_medium, self._planned, index, self._planned)[0]
        with_pulse, slots = cache(local.with_pulse), self._profiles.slots
        found: Mixings = defaultdict(lambda: defaultdict(float))
        for island in repeated[matters].tolist():
            one, source, other = sorted(channels[:, island].tolist())
            third, slot = one + other - source, slots[source]
            own = with_pulse(slot.symbol_rate_gbd, slot.roll_off)
            mixing = _mixing(own, slot, slots[index], slots[third], third == conjugated[island])
            found[mixing][source] += counted[island]
        return found

    def _rough_eta(self, index: int) -> float:
        profiles, source = self._profiles, np.arange(len(self._profiles.slots))
        powers = profiles.relative_powers / profiles.relative_powers[index]
        return float(rough_eta(profiles, np.full(len(source), index), source) @ powers**2)

    def _by_island(self, index: int) -> tuple[IntArray, RealArray]:
        profiles = self._profiles
        if len(profiles.slots) == 1 or not profiles.gammas[:, index].any():
            return np.zeros((3, 0), dtype=int), np.zeros(0)
        whole = 0.0 if self._every else self._rough_eta(index) / len(self._media)
        islands, channels = _islands_of(profiles, index, self._media[0].knee)
        nearest = np.abs(_midway_ghz(profiles, channels)[:, None] - self._anchors_ghz).argmin(1)
        etas = np.zeros(len(nearest))
        for anchor in np.unique(nearest):
            near = np.flatnonzero(nearest == anchor)
            group = self._stretched(islands[near], channels[:, near], index, anchor)
            table = self._memo(PowerTable, self._media[anchor], self._reach[anchor])
            etas[near] = _integrals(group, table, whole)
        return channels.astype(np.int16), 16 / 27 * etas

    def _stretched(
        self, islands: "_Islands", channels: IntArray, index: int, anchor: int
    ) -> "_Islands":
        """Refer the islands to an anchor's table, for their dispersion, power profile and γ."""
        profiles, medium = self._profiles, self._media[anchor]
        stretch = islands.stretch * (profiles.rates_gbd[index] / medium.symbol_rate_gbd) ** 2
        if profiles.line.is_plain:
            return replace(islands, stretch=stretch)
        # By span, the table's ∫p dz and ∫γp dz. A channel's power differs in level and in length.
        lengths_km = [span.length_km for span in profiles.link.spans]
        lasting = np.array([span.mean_power for span in medium.spans])
        tabled = lasting * [span.strength_per_w for span in medium.spans]
        gammas = profiles.gammas[profiles.route, index]
        levels = (gammas * lengths_km * lasting)[:, None] * profiles.excess[profiles.route]
        longer = gammas @ profiles.effective_lengths_km[profiles.route] / levels.sum(axis=0)
        higher = np.linalg.norm(levels, axis=0) / np.linalg.norm(tabled)  # the spans add in power
        # A product grows with the root of its three channels' powers, over that of the fourth.
        lengthening, level = (np.sqrt(v[channels].prod(0) / v[index]) for v in (longer, higher))
        shares = profiles.counts * profiles.gammas[:, index]
        here = shares @ np.abs(profiles.spreads_per_km(_midway_ghz(profiles, channels)))
        there = shares @ np.abs(profiles.spreads_per_km(self._anchors_ghz[[anchor]]))
        if there.all():
            stretch = stretch * np.maximum(here / there, 1e-9) * lengthening
        weights = islands.weights * (level * lengthening) ** 2
        return replace(islands, stretch=stretch, weights=weights)


def _mixing(medium: Medium, source: Slot, own: Slot, third: Slot, is_square: bool) -> Mixing:
    """Mirrored to lie above the source. Far ones are moved together, as their ratios are smooth."""
    kind: Kind = "cube" if third is source else "square" if is_square else "beat"
    side = math.copysign(1, (third if own is source else own).offset_ghz - source.offset_ghz)
    rate_gbd, shift = source.symbol_rate_gbd, 0.0
    distance = abs(own.offset_ghz - source.offset_ghz) / rate_gbd
    if kind == "beat" and distance > 3 * max(1, own.symbol_rate_gbd / rate_gbd):
        shift = FAR_STEP ** round(math.log(distance, FAR_STEP)) - distance

    def pulse(slot: Slot) -> Pulse:
        offset = side * (slot.offset_ghz - source.offset_ghz) / rate_gbd + shift
        return Pulse(round(offset, 4) + 0.0, slot.symbol_rate_gbd / rate_gbd, slot.roll_off)

    return Mixing(medium=medium, kind=kind, own=pulse(own), third=pulse(third))


def rectangular_etas(memo: Memo, mixing: Mixing) -> tuple[float, float]:
    """Its island as `MultiChannel` counts it: on the whole link, and on the near part."""
    own, third, source = mixing.own, mixing.third, Pulse(0, 1, 0)
    pulses = [source, source, third] if mixing.kind == "square" else [source, third, source]
    centres, rates, _ = np.array(pulses).T[..., None] / own.rate
    weight = (2 if mixing.kind == "beat" else 1) / rates.prod(axis=0)
    island = _Islands(centres - own.offset / own.rate, rates / 2, weight, np.array([own.rate**2]))
    reach = (abs(own.offset) + own.rate + 1) * (abs(third.offset - own.offset) + own.rate + 2)
    media = mixing.medium, mixing.near_medium
    tables = (memo(PowerTable, m, min(2 * reach, TABLE_KNEES * m.knee)) for m in media)
    whole, near = (16 / 27 * float(_integrated(island, table, 32)[0]) for table in tables)
    return whole, near


def subcarrier_islands(medium: Medium, triples: tuple[tuple[int, ...], ...]) -> RealArray:
    """∭|μ|² by island, for f₁, f₂ and f₃ so many subcarriers from the one under test."""
    centres, ones = np.array(triples) * (1 + medium.roll_off), np.ones(len(triples[0]))
    table = PowerTable(medium, (np.abs(centres).max() + 1) ** 2)
    return _integrals(_Islands(centres, np.full_like(centres, 0.5), ones, ones), table, 0)


def _anchored(profiles: Profiles, offset_ghz: float) -> Medium:
    """The link at `offset_ghz`, with a γ that vanishes only if all do. Where the spans alone do not
    set the power along them, it is that of the middle channel."""
    there = Medium.of(profiles.link.at(offset_ghz))
    if profiles.keeps_levels:
        middle = Medium.of(profiles.link.at(profiles.offsets_ghz.mean()))
        both = zip(there.spans, middle.spans, strict=True)
        spans = (replace(span, strength_per_w=other.strength_per_w) for span, other in both)
    else:
        source = np.argsort(profiles.offsets_ghz)[len(profiles.slots) // 2]
        middle = profiles.pair_medium(profiles.gammas.sum(axis=0).argmax(), source, averaged=True)
        both = zip(there.spans, middle.spans, strict=True)
        spans = (replace(other, spread_per_gbd2=span.spread_per_gbd2) for span, other in both)
    return replace(there, spans=tuple(spans))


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
        return _Islands(*(values[..., which] for values in vars(self).values()))


def _rarities(profiles: Profiles, index: int, knee: float) -> RealArray:
    """By channel. Of the pairs whose rarities multiply to r > 1, one in r is drawn."""
    if len(profiles.slots) <= ALL_PAIRS_OF:
        return np.ones(len(profiles.slots))
    rate, offsets_ghz = profiles.rates_gbd[index], profiles.offsets_ghz
    knee = max(min((profiles.link.symbol_rate_gbd / rate) ** 2 * knee, 1e6), 4)
    apart = np.maximum(np.abs(offsets_ghz - offsets_ghz[index]) / rate, 2)
    return (apart / math.sqrt(SAMPLED_BEYOND * knee)) ** 1.5


def _drawn_pairs(rarities: RealArray) -> tuple[IntArray, IntArray, RealArray]:
    """Channels i ≤ j and their chances, some rows at a time so that memory stays small."""
    every, parts, so_far = np.arange(len(rarities)), [], 0.0
    for rows in np.array_split(every, 1 + len(every) ** 2 // (16 * CHUNK_POINTS)):
        row, j = np.nonzero(rows[:, None] <= every)
        chances = np.minimum(1 / rarities[rows[row]] / rarities[j], 1)
        sums = np.cumsum(np.append(so_far, chances))
        drawn, so_far = np.diff(np.floor(sums)) > 0, sums[-1]
        parts.append((rows[row[drawn]], j[drawn], chances[drawn]))
    i, j, chances = map(np.concatenate, zip(*parts, strict=True))
    return i, j, chances


def _islands_of(profiles: Profiles, index: int, knee: float) -> tuple[_Islands, IntArray]:
    """All that reach channel `index`, and the numbers of their three channels."""
    rate = profiles.rates_gbd[index]
    offsets = (profiles.offsets_ghz - profiles.offsets_ghz[index]) / rate
    halves = profiles.rates_gbd / (2 * rate)
    i, j, chances = _drawn_pairs(_rarities(profiles, index, knee))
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
    weights /= chances[pair][~counted_elsewhere]
    return _Islands(offsets[channels], halves[channels], weights, np.ones(len(weights))), channels


def _integrals(islands: _Islands, table: PowerTable, whole: float) -> RealArray:
    """Each with as many points as its share of the `whole` η deserves."""
    rugged = (np.abs(islands.centres[1]) < 2) | (islands.halves != 0.5).any(axis=0)
    values: RealArray = np.zeros(len(rugged))
    nodes = np.where(rugged, 32, 6)
    if whole:
        values, errors = _estimated(islands, table)
        nodes[rugged & (values < 2e-5 * whole)] = 10
        order = np.argsort(errors)
        nodes[order[np.cumsum(errors[order]) < ESTIMATE_TOLERANCE * whole]] = 0
    for count in set(nodes.tolist()) - {0}:
        values[nodes == count] = _integrated(islands[nodes == count], table, count)
    return values


def _integrated(islands: _Islands, table: PowerTable, nodes: int) -> RealArray:
    """Gauss points in f and f₁. The integral over f₂ is a difference of two entries."""
    points, weights = gauss(-0.5, 0.5, nodes)
    totals, per_chunk = np.zeros(len(islands.weights)), CHUNK_POINTS // nodes**2
    for start in range(0, len(islands.weights), per_chunk):
        chunk = islands[start : start + per_chunk]
        (c1, c2, c3), (h1, h2, h3) = chunk.centres[..., None, None], chunk.halves[..., None, None]
        f = points[:, None]
        x = c1 + 2 * h1 * points - f
        low = np.maximum(c2 - h2, c3 - x - h3) - f
        high = np.maximum(np.minimum(c2 + h2, c3 - x + h3) - f, low)
        x = np.where(np.abs(x) < 1e-9, 1e-9, x) * chunk.stretch[:, None, None]
        inner = (table.integral_to(x * high) - table.integral_to(x * low)) / x
        totals[start : start + per_chunk] = np.einsum("nfx,f,x->n", inner, weights, weights)
    return 2 * islands.halves[0] * islands.weights * totals


def _estimated(islands: _Islands, table: PowerTable) -> tuple[RealArray, RealArray]:
    """Each island as its volume times the mean of |μ|² over its products, and the likely error."""
    (c1, c2, c3), (h1, h2, h3) = islands.centres, islands.halves
    mismatch, reach = c3 - c1 - c2, h1 + h2 + h3 + 0.5
    # The volume is the convolution of four rectangles, at the mismatch.
    depth, volume = reach - np.abs(mismatch), np.zeros(len(c1))
    for dropped in product((0, 1), repeat=4):
        edge = np.maximum(depth - 2 * sum(compress((h1, h2, h3, 0.5), dropped)), 0)
        if edge.any():
            volume += (-1) ** sum(dropped) / 6 * edge * edge * edge
    x, y = (np.abs(c + mismatch * (h + 0.5) / reach) + 1e-9 for c, h in ((c1, h1), (c2, h2)))
    width = np.minimum(0.4 * depth * np.sqrt(1 / x**2 + 1 / y**2), 0.9)
    centre = x * y * islands.stretch
    inner = table.integral_to(centre * (1 + width)) - table.integral_to(centre * (1 - width))
    estimates = islands.weights * volume * inner / (2 * width * centre)
    return estimates, estimates * (0.02 + width**2)
