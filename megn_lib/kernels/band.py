"""A band's kernels as weighted sums over a few nodes; docs/theory/band.md describes the method."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.errors import InputError
from megn_lib.kernels.cost import require_affordable_band, require_few_products
from megn_lib.kernels.islands import MultiChannel
from megn_lib.kernels.memo import Memo
from megn_lib.kernels.nodes import choose_nodes, interpolation
from megn_lib.kernels.pair import Pair
from megn_lib.kernels.powers import across_range, only_tilts
from megn_lib.kernels.trends import coordinates, rough_eta
from megn_lib.link.comb import Slot
from megn_lib.link.line import Line, follows_power
from megn_lib.link.link import Link
from megn_lib.link.medium import Medium
from megn_lib.link.profile import Profiles

FEW_CHANNELS, SHORT_MEMORY_SYMBOLS = 9, 300
"""Up to this many on a short link without slopes get the slow path, which is quick enough."""

OWN_TOLERANCE, SHAPED_OWN_TOLERANCE = 1e-2, 3e-3
"""The rough η follows a tilt more closely than it does pumps, or levels that drift."""
PAIR_TOLERANCE = 5e-3
FEW_PAIRS, FEW_PAIRS_TOLERANCE = 12, 1e-4
"""Among so few, errors do not average out, nor do the ripples of the phase noise's spectrum."""
MOST_INTERPOLATED_NODES, MAX_LISTED_PAIRS = 500, 10_000
FLAT_CLOCK_SHARE, SLOPED_CLOCK_SHARE = 1e-3, 3e-3
"""A node with more gets the thorough quadrature. The rest move a comb's η by a third as much."""


def plan_band(
    link: Link,
    slots: Sequence[Slot],
    under_test: Sequence[int],
    launch_power_w: float,
    exact: bool = False,
    memo: Memo | None = None,
    nodes_at_w: float | None = None,
    usual_w: float | None = None,
) -> "Band":
    """The nodes that give the NLI of the channels `under_test`. No kernel is computed.

    Where the gains follow the launch power, it moves the weights. The nodes stay for a range of
    powers, or are those of `nodes_at_w`; the ranges lie about the line's `usual_w`, without which a
    lone channel is its own node. `exact` asks for the slow path, with a node for every pair.
    """
    slots, under_test = tuple(slots), tuple(sorted(set(under_test)))
    require_affordable_band(link, slots, under_test)
    few = len(slots) <= FEW_CHANNELS
    fastest = replace(link, symbol_rate_gbd=max(slot.symbol_rate_gbd for slot in slots))
    is_small = few and fastest.memory_symbols <= SHORT_MEMORY_SYMBOLS
    thorough = exact or (is_small and not link.depends_on_frequency)
    memo = memo or Memo()

    def at(power_w: float) -> Profiles:
        return memo(Profiles, memo(Line, link, slots, power_w if follows_power(link) else None))

    profiles = at(launch_power_w)
    by_power: tuple[Profiles, ...] = (profiles,)
    is_listed = thorough or len(slots) == 1
    if follows_power(link) and not exact and (len(slots) > 1 or usual_w):
        by_power, is_listed = across_range(at, nodes_at_w or launch_power_w, usual_w or 1e-3), False
    planned = by_power[len(by_power) // 2]
    islands = MultiChannel(profiles, exact or few, memo, planned)
    middle = under_test[len(under_test) // 2]
    parts = slots[middle].whole.subcarriers or 1
    require_few_products(len(slots), parts * islands.pairs_drawn(middle))
    own_nodes, pair_nodes = (
        (not is_listed and memo(_interpolated, by_power, under_test, own, thorough))
        or memo(_listed, profiles, under_test, own, thorough)
        for own in (True, False)
    )
    return Band(profiles, planned, own_nodes, pair_nodes, islands)


@dataclass(frozen=True, eq=False)
class Band:
    """Any quantity that is linear in the kernels is evaluated per node, and summed by weight.

    η of channel i is then in units of that channel's own power cubed.
    """

    profiles: Profiles
    planned: Profiles
    """Those at the power whose kernels serve for small terms."""
    _own: list["_Nodes"]
    _pairs: list["_Nodes"]
    multi_channel: MultiChannel

    @cached_property
    def own_media(self) -> list[Medium]:
        """The nodes of a channel's own NLI."""
        return [pair.medium for family in self._own for pair in family.pairs]

    @cached_property
    def pairs(self) -> list[Pair]:
        """The nodes of the neighbours' NLI."""
        return [pair for family in self._pairs for pair in family.pairs]

    def own_weights(self, index: int) -> RealArray:
        """By node of `own_media`."""
        return np.hstack([family.weights(self.profiles, index)[index] for family in self._own])

    def pair_weights(self, index: int) -> RealArray:
        """By [neighbour, node of `pairs`], with the neighbours' powers. Row `index` is zero."""
        powers = self.profiles.relative_powers
        weights = np.hstack([family.weights(self.profiles, index) for family in self._pairs])
        return weights * (powers[:, None] / powers[index]) ** 2

    def rotations(self, index: int) -> RealArray:
        """By neighbour, ∫γp dz in 1/W times its relative power: the phase that its mean causes."""
        profiles = self.profiles
        by_neighbour = profiles.counts * profiles.gammas[:, index] @ profiles.effective_lengths_km
        by_neighbour[index] = 0
        return by_neighbour * profiles.relative_powers / profiles.relative_powers[index]


class _Nodes(NamedTuple):
    pairs: list[Pair]
    weights: Callable[[Profiles, int], RealArray]
    """For a channel under test, by [the channel that disturbs it, node]."""


def _sources(count: int, index: int, own: bool) -> list[int]:
    return [index] if own else [n for n in range(count) if n != index]


def _listed(line: Profiles, under_test: tuple[int, ...], own: bool, thorough: bool) -> list[_Nodes]:
    """Each pair of channels has a node."""
    count = len(line.slots)
    pairs = len(under_test) * (count - 1)
    if line.link.depends_on_frequency and not own and pairs > MAX_LISTED_PAIRS:
        raise InputError(
            f"each of {pairs:,} pairs of channels would need kernels of its own, as happens near a "
            "zero of the dispersion or where spans compensate each other; the limit is "
            f"{MAX_LISTED_PAIRS:,}. Ask for fewer channels at a time",
            "channels",
        )
    numbers: dict[Pair, int] = {}
    columns = {index: np.full((count, 1), -1) for index in under_test}
    for index in under_test:
        for source in _sources(count, index, own):
            pair = pair_of(line, index, source, thorough)
            columns[index][source] = numbers.setdefault(pair, len(numbers))
    return [_Nodes([*numbers], lambda _, index: 1.0 * (columns[index] == np.arange(len(numbers))))]


def _interpolated(
    by_power: tuple[Profiles, ...], under_test: tuple[int, ...], own: bool, thorough: bool
) -> list[_Nodes]:
    """A family for every two pulses, or none where the kernels change too quickly for that."""
    slots = by_power[0].slots
    if not by_power[0].gammas.any(axis=0).all():
        return []
    has_few = thorough or len(under_test) * (len(slots) - 1) <= FEW_PAIRS
    tolerance = FEW_PAIRS_TOLERANCE if has_few else SHAPED_OWN_TOLERANCE if own else PAIR_TOLERANCE
    if own and only_tilts(by_power[0].link):
        tolerance = OWN_TOLERANCE
    pulses = [(slot.symbol_rate_gbd, slot.roll_off) for slot in slots]
    by_pulses = defaultdict(list)
    for index in under_test:
        for source in _sources(len(slots), index, own):
            by_pulses[pulses[index], pulses[source]].append((index, source))
    families = []
    for alike in by_pulses.values():
        if (family := _family(by_power, np.array(alike), tolerance, thorough)) is None:
            return []
        families.append(family)
    return families


def _family(
    by_power: Sequence[Profiles], channels: IntArray, tolerance: float, thorough: bool
) -> _Nodes | None:
    """For rows of two `channels`: one under test, and one that disturbs it."""
    own, source = channels.T
    points = np.vstack([coordinates(profiles, own, source) for profiles in by_power])
    # Many pairs are better listed than served by even more nodes.
    most = len(points) if len(source) <= 2 * FEW_PAIRS else len(source)
    if (chosen := choose_nodes(points, tolerance, min(MOST_INTERPOLATED_NODES, most))) is None:
        return None
    nodes = [(by_power[n // len(source)], n % len(source)) for n in chosen]
    sizes = np.hstack([rough_eta(profiles, own[[n]], source[[n]]) for profiles, n in nodes])
    interpolate = interpolation(points[chosen])

    def weights(profiles: Profiles, index: int) -> RealArray:
        block, pairs = np.zeros((len(profiles.slots), len(nodes))), channels[own == index].T
        if pairs.size:
            shares = interpolate(coordinates(profiles, *pairs))
            block[pairs[1]] = shares * rough_eta(profiles, *pairs)[:, None] / sizes
        return block

    return _Nodes([pair_of(line, own[n], source[n], thorough) for line, n in nodes], weights)


def pair_of(profiles: Profiles, own: int, source: int, thorough: bool = False) -> Pair:
    slot = profiles.slots[own]
    # Neighbours above and below share their kernels, as do offsets that differ by rounding.
    offset_ghz = round(abs(profiles.slots[source].offset_ghz - slot.offset_ghz), 6)
    pair = Pair(
        medium=profiles.pair_medium(own, source),
        offset_ghz=offset_ghz,
        own_rate_gbd=slot.symbol_rate_gbd,
        own_roll_off=slot.roll_off,
        skew=round(float(profiles.skews(np.array(own), np.array(source))), 7),
    )
    most = SLOPED_CLOCK_SHARE if profiles.link.depends_on_frequency else FLAT_CLOCK_SHARE
    return replace(pair, thorough=thorough or pair.clock_share > most)
