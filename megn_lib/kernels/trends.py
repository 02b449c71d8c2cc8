"""How a pair's kernels move across a band: their rough size, and what else they depend on.

A pair is a channel `own` that `source` disturbs, itself included. Both are arrays of indices.
"""

import numpy as np

from megn_lib.arrays import IntArray, RealArray
from megn_lib.kernels.amplitudes import C0
from megn_lib.link.profile import Profiles

# Over these changes, kernels divided by `rough_eta` may change by their own size.
WALK_OFF_SCALE = 1.3
"""In e-folds. Shaping gains where a block is shorter than the walk-off, which is a soft step."""
DISPERSION_SCALE = 2.5
LOSS_SCALE = 2.5
TILT_SCALE = 4.0
GAMMA_SCALE = 2.5
SKEW_SCALE = 3.0
LEVEL_SCALE = 1.5


def rough_eta(profiles: Profiles, own: IntArray, source: IntArray) -> RealArray:
    """The GN model's η in a crude closed form, with the spans added in power.

    Interpolation works on kernels divided by this, so its own errors cancel.
    """
    offsets_ghz, rate = profiles.offsets_ghz, profiles.rates_gbd[source]
    per_km = profiles.spreads_per_km((offsets_ghz[own] + offsets_ghz[source]) / 2)
    spread = np.abs(per_km) * profiles.centres_km[:, source]
    spread = np.maximum(spread * (rate / profiles.link.symbol_rate_gbd) ** 2, 1e-9)
    walk_off = spread * np.abs(offsets_ghz[own] - offsets_ghz[source]) / rate
    phase_matched = np.where(
        own == source, np.arcsinh(2 * spread) / spread, 4 / np.hypot(1, 4 / 3 * walk_off)
    )
    strength = profiles.gammas[:, own] * profiles.effective_lengths_km[:, source]
    return C0 * np.einsum("s,sp->p", profiles.counts, strength**2 * phase_matched)


def coordinates(profiles: Profiles, own: IntArray, source: IntArray) -> RealArray:
    """By [pair, coordinate], scaled for `nodes`. The pairs must agree in their pulses.

    Of unequal spans, the one that changes most across the band stands for all.
    """
    link, offsets_ghz, rates = profiles.link, profiles.offsets_ghz, profiles.rates_gbd
    midway_ghz = (offsets_ghz[own] + offsets_ghz[source]) / 2
    distance_ghz = np.abs(offsets_ghz[own] - offsets_ghz[source])
    gap_ghz = np.where(own == source, 1, distance_ghz - (rates[own] + rates[source]) / 4)
    ends = profiles.spreads_per_km(np.array([offsets_ghz.min(), offsets_ghz.max()]))
    # Dispersion acts through its logarithm, until it is too weak to put any pair out of phase.
    widest = 1 + np.ptp(offsets_ghz) / rates.max()
    weakest = (link.symbol_rate_gbd / rates.max()) ** 2 / (2 * np.pi * link.length_km * widest)
    span = _most_varied(np.arcsinh(ends / weakest))
    dispersion = np.arcsinh(profiles.spreads_per_km(midway_ghz)[span] / weakest)
    walk_off = np.log(gap_ghz) + np.where(own == source, 0, np.log(np.cosh(dispersion)))
    columns = [
        walk_off / WALK_OFF_SCALE,
        dispersion / DISPERSION_SCALE,
        profiles.skews(own, source) / SKEW_SCALE,
        _overlap_shift(profiles, ends) * midway_ghz * np.where(own == source, 1, widest),
        _imbalance(profiles.gammas)[own] / GAMMA_SCALE,
    ]
    return np.column_stack([*columns, profile_coordinates(profiles)[source]])


def profile_coordinates(profiles: Profiles) -> RealArray:
    """By [channel, coordinate], those of its power along the line.

    They are the loss, the Raman gain at the fibre's end, how that gain bends, and the levels.
    """
    firsts = (profiles.passages[alike[0]] for alike in profiles.kinds.values())
    decayed = np.maximum([first.decays_per_km * first.span.length_km for first in firsts], 1e-9)
    loss = np.log(-np.expm1(-decayed) / decayed)
    halfway, end = max(profiles.raman_gains, key=lambda logs: np.abs(logs[1]).max())
    gains = end / TILT_SCALE, (halfway - end / 2) / TILT_SCALE
    return np.column_stack([loss[_most_varied(loss)] / LOSS_SCALE, *gains, *_levels(profiles)])


def _most_varied(by_span: RealArray) -> int:
    return int(np.argmax(np.ptp(by_span, axis=1)))


def _overlap_shift(profiles: Profiles, ends: RealArray) -> float:
    """Per GHz, how far the slope moves spans against others that undo their dispersion.

    Such spans add in phase or not by that shift, in symbols, however small a share of their
    dispersion it is. Spans of one sign never overlap, so theirs does not count.
    """
    if ends.min() >= 0 or ends.max() <= 0 or profiles.dispersions_keep_their_ratios:
        return 0.0
    lengths_km = profiles.counts * [span.length_km for span in profiles.spans]
    shift = lengths_km @ np.abs(ends[:, 1] - ends[:, 0]) / (np.ptp(profiles.offsets_ghz) or 1)
    fastest = profiles.rates_gbd.max() / profiles.link.symbol_rate_gbd
    return float(2 * np.pi * shift * fastest**2)


def _levels(profiles: Profiles) -> list[RealArray]:
    """By channel, how amplifiers that do not restore it share its NLI out among the spans.

    A signal's own statistics count most in the first spans, so the shares are those of span 1,
    spans 2 and 3, 4 to 7 and so on. Then come how evenly the spans add in phase, and how far along
    them the power lasts.
    """
    if profiles.link.restores_every_channel:
        return []
    levels = (profiles.gammas * profiles.effective_lengths_km)[profiles.route]
    levels /= np.maximum(np.linalg.norm(levels, axis=0), 1e-300)
    shares = np.add.reduceat(levels**2, 2 ** np.arange(len(levels).bit_length()) - 1)
    lasting = np.sum(levels**2 * np.log(profiles.centres_km)[profiles.route], axis=0)
    evenness = levels.sum(axis=0) ** 2 / len(levels)
    return [column / LEVEL_SCALE for column in (*np.sqrt(shares), evenness, lasting)]


def _imbalance(by_passage: RealArray) -> RealArray:
    """By channel: how a factor that differs across the band moves the spans against each other."""
    lit = by_passage[by_passage.any(axis=1)]
    if len(lit) == 0:
        return np.zeros(by_passage.shape[1])
    logs = np.log(np.maximum(lit, 1e-9))
    logs -= logs.mean(axis=0)
    return logs[_most_varied(logs)]
