"""A line as the kernels see it: the link on which one channel disturbs another."""

import math
from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.link.line import Line, Passage, is_plain
from megn_lib.link.link import Link
from megn_lib.link.shape import points_along, shaped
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
        self._fitted: dict[tuple[Passage, int], Span] = {}

    def pair_link(self, own: int, source: int) -> Link:
        """The link, with no slope left, on which channel `source` disturbs channel `own`.

        It has the rate, loss and power profile of `source`, the γ of `own`, and the dispersion
        of the frequency midway. A channel disturbs itself too.
        """
        slot, link = self.slots[source], self.link
        link = replace(link, symbol_rate_gbd=slot.symbol_rate_gbd, roll_off=slot.roll_off)
        if is_plain(self.link):
            return link
        own_ghz = self.slots[own].offset_ghz
        midway_ghz = (own_ghz + slot.offset_ghz) / 2
        seen = {
            passage: replace(
                self._carrying(passage, source),
                gamma_per_w_km=span_at(span, own_ghz, link.wavelength_nm).gamma_per_w_km,
                dispersion_ps_per_nm_km=span_at(
                    span, midway_ghz, link.wavelength_nm
                ).dispersion_ps_per_nm_km,
            )
            for passage, span in zip(self.passages, self.spans, strict=True)
        }
        return replace(link, spans=[seen[passage] for passage in self.line.passages])

    def skews(self, own: IntArray, source: IntArray) -> RealArray:
        """By how much the dispersion at `source` exceeds that midway to `own`, as a share of it.

        For unlike spans this is the best fit to what has accumulated at each amplifier.
        """
        kinds = {span: number for number, span in enumerate(self.spans)}
        at_ends = self.spreads_per_km(np.array(self._ends_ghz))
        reached = np.cumsum([at_ends[kinds[s]] * s.length_km for s in self.link.spans], axis=0)
        low, rise = reached[:, 0], reached[:, 1] - reached[:, 0]
        start, stop = self._along(self.offsets_ghz[own]), self._along(self.offsets_ghz[source])
        midway = (start + stop) / 2
        along_rise = low @ rise + midway * (rise @ rise)
        square = low @ low + midway * (low @ rise + along_rise)
        skews = (stop - midway) * along_rise / np.maximum(square, 1e-100)
        return MAX_SKEW * np.tanh(skews / MAX_SKEW)

    @cached_property
    def gammas(self) -> RealArray:
        """γ in 1/W/km, times the share of the launch power that enters the fibre."""
        at_ends = [[s.gamma_per_w_km * s.power_into_fibre for s in end] for end in self._ends]
        return self._between_ends(at_ends, self.offsets_ghz)

    def spreads_per_km(self, offsets_ghz: RealArray) -> RealArray:
        """2πβ₂Rs² at the link's symbol rate, by [passage, offset]."""
        at_ends = [[self.link.spread_symbols(s) / s.length_km for s in end] for end in self._ends]
        return self._between_ends(at_ends, offsets_ghz)

    @cached_property
    def dispersions_keep_their_ratios(self) -> bool:
        """Whether the slopes change the dispersion of every span by the same factor."""
        return bool(
            np.linalg.matrix_rank(self.spreads_per_km(np.array(self._ends_ghz)), rtol=1e-4) < 2
        )

    @cached_property
    def effective_lengths_km(self) -> RealArray:
        """∫p dz, for the power p over the span's `power_into_fibre`."""
        return np.array([self._integral(passage, 1) for passage in self.passages])

    @cached_property
    def centres_km(self) -> RealArray:
        """(∫p dz)²/(2∫p² dz): half the length over which the power lasts."""
        squares = np.array([self._integral(passage, 2) for passage in self.passages])
        return self.effective_lengths_km**2 / (2 * squares)

    @cached_property
    def _ends(self) -> list[list[Span]]:
        """The spans at `_ends_ghz`. γ and β₂ are linear in the frequency."""
        wavelength_nm = self.link.wavelength_nm
        return [[span_at(s, f, wavelength_nm) for s in self.spans] for f in self._ends_ghz]

    def _between_ends(self, at_ends: list[list[float]], offsets_ghz: RealArray) -> RealArray:
        low, high = np.array(at_ends)[..., None]
        return low + (high - low) * self._along(offsets_ghz)

    def _along(self, offsets_ghz: RealArray) -> RealArray:
        return (offsets_ghz - self._ends_ghz[0]) / (self._ends_ghz[1] - self._ends_ghz[0])

    def _integral(self, passage: Passage, exponent: int) -> RealArray:
        powers = self._along_fibres[passage] * passage.excess
        return points_along(passage.span)[1] @ powers**exponent

    @cached_property
    def _along_fibres(self) -> dict[Passage, RealArray]:
        """The power over that which enters, by [point along the fibre, channel]."""
        places = {passage: points_along(passage.span)[0] for passage in self.passages}
        return {p: np.exp(p.log_gains(z) - np.outer(z, p.decays_per_km)) for p, z in places.items()}

    def _carrying(self, passage: Passage, channel: int) -> Span:
        """The fibre alone, with the loss and the power of one channel."""
        if (passage, channel) not in self._fitted:
            span = span_at(passage.span, self.slots[channel].offset_ghz, self.link.wavelength_nm)
            level_db = span.relative_power_db + 10 * math.log10(passage.excess[channel])
            # A level beyond these has no NLI to speak of, or nothing else.
            level_db = min(max(round(level_db - span.input_loss_db, 7), -100), 40)
            fibre = Span(
                length_km=span.length_km,
                loss_db_per_km=span.loss_db_per_km,
                relative_power_db=max(level_db, -40),
                input_loss_db=max(-40 - level_db, 0),
            )
            self._fitted[passage, channel] = shaped(fibre, self._along_fibres[passage][:, channel])
        return self._fitted[passage, channel]


def local_link(line: Line, index: int, actual: Line) -> tuple[Link, float]:
    """For small terms, one link that serves all channels near `index`, and that channel's
    nonlinear phase on the `actual` line over the link's."""
    link, offset_ghz = line.link, round(line.offsets_ghz[index] / LOCAL_STEP_GHZ) * LOCAL_STEP_GHZ
    if link.restores_every_channel and not any(map(is_distributed, link.spans)):
        # ISRS within a span changes a small term by too little to matter.
        local = link.at(offset_ghz)
        plain = {span: replace(span, raman_slope_per_w_km_thz=0.0) for span in set(local.spans)}
        return replace(local, spans=[plain[span] for span in local.spans]), 1.0
    profiles, stand_in = Profiles(line), int(np.abs(line.offsets_ghz - offset_ghz).argmin())
    phases, wanted = (
        p.counts @ (p.gammas * p.effective_lengths_km) for p in (profiles, Profiles(actual))
    )
    return profiles.pair_link(stand_in, stand_in), float(wanted[index] / (phases[stand_in] or 1))
