"""Each channel's power along the fibre, and the link that a pair of channels sees."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, legendre

from megn_lib.arrays import IntArray, RealArray
from megn_lib.errors import InputError
from megn_lib.link.comb import Slot
from megn_lib.link.link import Link
from megn_lib.link.span import DB_PER_E_FOLD, Span, span_at

POINTS_ALONG_A_SPAN = 32
PROFILE_TOLERANCE = 5e-5
MAX_PROFILE_DEGREE = 18
MAX_SKEW = 0.75
"""Next to a zero of the dispersion the share grows without bound, but loses its effect."""
LEAST_DECAY = 1.0
"""Along a span with less 2αL than this, exp(−2αz) varies too little to fit a polynomial in."""


def power_decays_per_km(span: Span, offsets_thz: RealArray) -> RealArray:
    """2α at each offset."""
    slope = span.loss_slope_db_per_km_thz + span.loss_curvature_db_per_km_thz2 * offsets_thz
    return (span.loss_db_per_km + slope * offsets_thz) / DB_PER_E_FOLD


def raman_log_gains(
    span: Span, offsets_thz: RealArray, powers_w: RealArray, distances_km: RealArray
) -> RealArray:
    """The logarithm of what Raman scattering has made of each power, by [distance, channel].

    A gain that rises linearly with the distance in frequency tilts the comb by exp(−x·f), with
    x = C_r·∫P_total dz, and by itself leaves the total power alone.
    """
    decays, above_thz = power_decays_per_km(span, offsets_thz), offsets_thz - offsets_thz.min()
    per_w_km_thz = span.raman_slope_per_w_km_thz * span.power_into_fibre
    shares = powers_w / powers_w.sum()

    def plain_tilt(z_km: RealArray) -> RealArray:
        decayed = np.outer(z_km, decays)
        mean = np.divide(-np.expm1(-decayed), decayed, np.ones_like(decayed), where=decayed > 0)
        return per_w_km_thz * z_km * (mean @ powers_w)

    tilt, log_total = plain_tilt(distances_km), np.zeros_like(distances_km)
    if per_w_km_thz and np.ptp(decays):
        # The tilt moves power to channels of another loss, and so the total changes after all.
        z_km = span.length_km * np.linspace(0, 1, 65) ** 1.5
        plain, left = plain_tilt(z_km), shares * np.exp(-np.outer(z_km, decays))
        more_tilt = np.zeros_like(plain)
        for _ in range(3):
            tilted = left * np.exp(-np.outer(plain + more_tilt, above_thz))
            saved = left @ decays / left.sum(axis=1) - tilted @ decays / tilted.sum(axis=1)
            more_total = _running_integral(saved, z_km)
            more_tilt = _running_integral(np.expm1(more_total), plain)
        tilt += np.interp(distances_km, z_km, more_tilt)
        log_total = np.interp(distances_km, z_km, more_total)
    logs, left = -np.outer(tilt, above_thz), shares * np.exp(-np.outer(distances_km, decays))
    return logs + (log_total - np.log(np.average(np.exp(logs), axis=1, weights=left)))[:, None]


def _running_integral(values: RealArray, over: RealArray) -> RealArray:
    return np.append(0, np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(over)))


class Profiles:
    """A comb's channels along a link, at one launch power.

    Arrays are indexed [kind of span, channel], the kinds being the link's distinct `spans`.
    """

    def __init__(self, link: Link, slots: Sequence[Slot], launch_power_w: float) -> None:
        self.link, self.slots, self.launch_power_w = link, slots, launch_power_w
        counts = Counter(link.spans)
        self.spans, self.counts = list(counts), np.array([*counts.values()])
        self.offsets_ghz = np.array([slot.offset_ghz for slot in slots])
        self.rates_gbd = np.array([slot.symbol_rate_gbd for slot in slots])
        self.relative_powers = 10 ** (np.array([slot.relative_power_db for slot in slots]) / 10)
        lowest_ghz = float(self.offsets_ghz.min())
        self._ends_ghz = lowest_ghz, max(float(self.offsets_ghz.max()), lowest_ghz + 1e-3)
        self._fitted: dict[tuple[Span, int], Span] = {}

    def pair_link(self, own: int, source: int) -> Link:
        """The link, with no slope left, on which channel `source` disturbs channel `own`.

        It has the rate, loss and power profile of `source`, the γ of `own`, and the dispersion
        of the frequency midway. A channel disturbs itself too.
        """
        slot, link = self.slots[source], self.link
        link = replace(link, symbol_rate_gbd=slot.symbol_rate_gbd, roll_off=slot.roll_off)
        if not link.depends_on_frequency:
            return link
        own_ghz = self.slots[own].offset_ghz
        midway_ghz = (own_ghz + slot.offset_ghz) / 2
        seen = {
            span: replace(
                self._carrying(span, source),
                gamma_per_w_km=span_at(span, own_ghz, link.wavelength_nm).gamma_per_w_km,
                dispersion_ps_per_nm_km=span_at(
                    span, midway_ghz, link.wavelength_nm
                ).dispersion_ps_per_nm_km,
            )
            for span in self.spans
        }
        return replace(link, spans=[seen[span] for span in link.spans])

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
        """2πβ₂Rs² at the link's symbol rate, by [kind of span, offset]."""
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
        """∫p dz, for the power p relative to that at the fibre's start."""
        return np.array([self._integral(span, 1) for span in self.spans])

    @cached_property
    def centres_km(self) -> RealArray:
        """(∫p dz)²/(2∫p² dz): half the length over which the power lasts."""
        squares = np.array([self._integral(span, 2) for span in self.spans])
        return self.effective_lengths_km**2 / (2 * squares)

    def log_gains(self, span: Span, distances_km: RealArray) -> RealArray:
        """`raman_log_gains` of this comb."""
        powers_w = max(self.launch_power_w, 1e-100) * self.relative_powers
        return raman_log_gains(span, self.offsets_ghz / 1e3, powers_w, distances_km)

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

    def _integral(self, span: Span, exponent: int) -> RealArray:
        distances_km, steps_km = _points_along(span)
        decayed = distances_km[:, None] * power_decays_per_km(span, self.offsets_ghz / 1e3)
        return steps_km @ np.exp(exponent * (self.log_gains(span, distances_km) - decayed))

    def _carrying(self, span: Span, channel: int) -> Span:
        """`span` with the loss and the power profile of one channel."""
        if (span, channel) not in self._fitted:
            plain = span_at(span, self.slots[channel].offset_ghz, self.link.wavelength_nm)
            plain = replace(plain, raman_slope_per_w_km_thz=0.0)
            if span.raman_slope_per_w_km_thz:
                distances_km, _ = _points_along(plain)
                gains = np.exp(self.log_gains(span, distances_km)[:, channel])
                plain = _with_gains(plain, distances_km, gains)
            self._fitted[span, channel] = plain
        return self._fitted[span, channel]


_GAUSS = legendre.leggauss(POINTS_ALONG_A_SPAN)


def _points_along(span: Span) -> tuple[RealArray, RealArray]:
    """Distances and weights for ∫dz: Gauss points in the effective length gone so far."""
    gone_km, weights_km = np.array([_GAUSS[0] + 1, _GAUSS[1]]) / 2 * span.effective_length_km
    if (decay := span.power_decay_per_km) == 0:
        return gone_km, weights_km
    return -np.log1p(-decay * gone_km) / decay, weights_km / (1 - decay * gone_km)


def _with_gains(span: Span, distances_km: RealArray, gains: RealArray) -> Span:
    """`span` with the shortest polynomial in exp(−2αz) that multiplies its power by `gains`."""
    if np.abs(gains - 1).max() < PROFILE_TOLERANCE:
        return span
    if (lacking := LEAST_DECAY / span.length_km - span.power_decay_per_km) > 0:
        # The span takes on a loss, and the polynomial gives it back.
        loss_db_per_km = min(span.loss_db_per_km + lacking * DB_PER_E_FOLD, 5.0)
        lossier = replace(span, loss_db_per_km=loss_db_per_km)
        extra_per_km = lossier.power_decay_per_km - span.power_decay_per_km
        span, gains = lossier, gains * np.exp(extra_per_km * distances_km)
    decayed = np.exp(-span.power_decay_per_km * distances_km)
    for degree in range(1, MAX_PROFILE_DEGREE + 1):
        fit = Chebyshev.fit(decayed, gains, degree).convert(kind=Polynomial)
        # Rounding makes the same request of every machine.
        fit = Polynomial(fit.coef.round(7))
        if math.sqrt(np.mean((fit(decayed) - gains) ** 2)) < PROFILE_TOLERANCE * gains.max():
            return replace(span, power_profile=tuple(map(float, fit.coef)))
    raise InputError(
        f"Raman scattering changes a channel's power by {np.ptp(np.log10(gains)) * 10:.0f} dB "
        "within one span, which is more than the model follows; lower the power or the Raman slope",
        "launch_power_dbm",
    )
