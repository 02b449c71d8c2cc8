"""A line as the kernels see it: the medium in which one channel disturbs another."""

import math
from collections import Counter, defaultdict
from functools import cached_property
from itertools import cycle, product

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.link.line import Line
from megn_lib.link.medium import Medium, Stretch
from megn_lib.link.shape import points_along, shapes
from megn_lib.link.span import Span, is_distributed, span_at

LOCAL_STEP_GHZ = 500.0
MAX_SKEW = 0.75
"""Next to a zero of the dispersion the share grows without bound, but loses its effect."""


class Profiles:
    """Arrays are indexed [passage, channel], over the line's distinct `passages`."""

    def __init__(self, line: Line) -> None:
        self.line, self.link, self.slots = line, line.link, line.slots
        self.offsets_ghz, self.rates_gbd = line.offsets_ghz, line.rates_gbd
        self.relative_powers = line.relative_powers
        counts = Counter(line.passages)
        self.passages, self.counts = list(counts), np.array([*counts.values()])
        self.spans = [passage.span for passage in self.passages]
        lowest_ghz = float(self.offsets_ghz.min())
        self._ends_ghz = lowest_ghz, max(float(self.offsets_ghz.max()), lowest_ghz + 1e-3)
        self.kinds: dict[Span, list[int]] = defaultdict(list)
        """The passages through each distinct span."""
        for number, span in enumerate(self.spans):
            self.kinds[span].append(number)
        numbers = {passage: number for number, passage in enumerate(self.passages)}
        self.route = [numbers[passage] for passage in line.passages]
        self.excess = np.array([passage.excess for passage in self.passages])

    def pair_medium(self, own: int, source: int, averaged: bool = False) -> Medium:
        """That in which channel `source` disturbs channel `own`.

        It has the pulse, loss and power profile of `source`, the γ of `own`, and the dispersion
        of the frequency midway. A channel disturbs itself too. If `averaged`, equal spans differ
        only in their level, and not in the shape of their power.
        """
        pulse = self.slots[source].symbol_rate_gbd, self.slots[source].roll_off
        if self.line.is_plain:
            return Medium.of(self.link).with_pulse(*pulse)
        midway_ghz = self.offsets_ghz[[own, source]].mean(keepdims=True)
        spreads = self.spreads_per_km(midway_ghz)[:, 0] / self.link.symbol_rate_gbd**2
        # A level beyond these has no NLI to speak of, or nothing else.
        gammas = self.gammas[:, own] * np.clip(self.excess[:, source], 1e-10, 1e10)
        stretches = {}
        for span, alike in self.kinds.items():
            loss = float(self.passages[alike[0]].decays_per_km[source]) * span.length_km
            powers = self._along_fibres[alike, :, source].T
            fitted = shapes(powers.mean(axis=1, keepdims=True) if averaged else powers, loss)
            for n, shape in zip(alike, cycle(fitted)):
                spread, strength = (_rounded(v[n] * span.length_km) for v in (spreads, gammas))
                stretches[n] = Stretch(spread, loss, strength, shape)
        return Medium(*pulse, tuple(stretches[n] for n in self.route))

    def skews(self, own: IntArray, source: IntArray) -> RealArray:
        """By how much the dispersion at `source` exceeds that midway to `own`, as a share of it.

        For unlike spans this is the best fit to what has accumulated at each amplifier.
        """
        at_ends = self.spreads_per_km(np.array(self._ends_ghz))
        reached = np.cumsum((at_ends * [[s.length_km] for s in self.spans])[self.route], axis=0)
        low, rise = reached[:, 0], reached[:, 1] - reached[:, 0]
        start, stop = self._along(self.offsets_ghz[own]), self._along(self.offsets_ghz[source])
        midway = (start + stop) / 2
        along_rise = low @ rise + midway * (rise @ rise)
        square = low @ low + midway * (low @ rise + along_rise)
        skews = (stop - midway) * along_rise / np.maximum(square, 1e-100)
        return MAX_SKEW * np.tanh(skews / MAX_SKEW)

    @cached_property
    def keeps_levels(self) -> bool:
        """Whether only the fibres' losses and ISRS move a channel's power from that of its span."""
        return self.link.restores_every_channel and not any(map(is_distributed, self.kinds))

    @cached_property
    def gammas(self) -> RealArray:
        """γ in 1/W/km, times the share of the launch power that enters the fibre."""
        return self._between_ends(self._ends[..., 0], self.offsets_ghz)

    def spreads_per_km(self, offsets_ghz: RealArray) -> RealArray:
        """2πβ₂Rs² at the link's symbol rate, by [passage, offset]."""
        return self._between_ends(self._ends[..., 1], offsets_ghz)

    @cached_property
    def dispersions_keep_their_ratios(self) -> bool:
        """Whether the slopes change the dispersion of every span by the same factor."""
        return bool(
            np.linalg.matrix_rank(self.spreads_per_km(np.array(self._ends_ghz)), rtol=1e-4) < 2
        )

    @cached_property
    def effective_lengths_km(self) -> RealArray:
        """∫p dz, for the power p over the span's `power_into_fibre`."""
        return self._integral(1)

    @cached_property
    def centres_km(self) -> RealArray:
        """(∫p dz)²/(2∫p² dz): half the length over which the power lasts."""
        return self.effective_lengths_km**2 / (2 * self._integral(2))

    @cached_property
    def raman_gains(self) -> RealArray:
        """Their mean ln by [distinct span, place, channel]: at half its L_eff, and at its end."""
        gains = []
        for span, alike in self.kinds.items():
            decay, halfway_km = span.power_decay_per_km, span.effective_length_km / 2
            halfway_km = -math.log1p(-decay * halfway_km) / decay if decay else halfway_km
            places_km = np.array([halfway_km, span.length_km])
            gains.append(np.mean([self.passages[n].log_gains(places_km) for n in alike], axis=0))
        return np.array(gains)

    @cached_property
    def _ends(self) -> RealArray:
        """`gammas` and `spreads_per_km`, linear in the frequency, by [end, passage, which]."""
        link, ends = self.link, np.empty((2, len(self.spans), 2))
        for (span, alike), end in product(self.kinds.items(), (0, 1)):
            there = span_at(span, self._ends_ghz[end], link.wavelength_nm)
            spread = link.spread_symbols(there) / span.length_km
            ends[end, alike] = there.gamma_per_w_km * span.power_into_fibre, spread
        return ends

    def _between_ends(self, at_ends: RealArray, offsets_ghz: RealArray) -> RealArray:
        low, high = at_ends[..., None]
        return low + (high - low) * self._along(offsets_ghz)

    def _along(self, offsets_ghz: RealArray) -> RealArray:
        return (offsets_ghz - self._ends_ghz[0]) / (self._ends_ghz[1] - self._ends_ghz[0])

    def _integral(self, exponent: int) -> RealArray:
        steps_km = np.array([points_along(span)[1] for span in self.spans])
        powers = self._along_fibres * self.excess[:, None]
        return np.einsum("sz,szc->sc", steps_km, powers**exponent)

    @cached_property
    def _along_fibres(self) -> RealArray:
        """The power over that which enters, by [passage, point along the fibre, channel]."""
        places = ((passage, points_along(passage.span)[0]) for passage in self.passages)
        return np.exp([p.log_gains(z) - np.outer(z, p.decays_per_km) for p, z in places])


def local_medium(planned: Profiles, index: int, actual: Profiles) -> tuple[Medium, float]:
    """For small terms, one medium that serves all channels near `index`, and that channel's
    nonlinear phase on the `actual` line over the medium's."""
    link, offsets_ghz = planned.link, planned.offsets_ghz
    offset_ghz = round(offsets_ghz[index] / LOCAL_STEP_GHZ) * LOCAL_STEP_GHZ
    if planned.keeps_levels:
        # ISRS within a span changes a small term by too little to matter.
        return Medium.of(link.at(offset_ghz)), 1.0
    stand_in = int(np.abs(offsets_ghz - offset_ghz).argmin())
    medium = planned.pair_medium(stand_in, stand_in, averaged=True)
    phases, wanted = (p.counts @ (p.gammas * p.effective_lengths_km) for p in (planned, actual))
    return medium, float(wanted[index] / (phases[stand_in] or 1))


def _rounded(value: float) -> float:
    """So that rounding errors cannot tell two media apart."""
    return float(f"{value:.9g}")
