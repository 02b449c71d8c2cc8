"""The moments of a signal whose stream flows around pilots."""

import math
from dataclasses import replace

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.energy import ENERGY_CUMULANT, EnergyMoments
from megn_lib.covariances.statistics import (
    DEFAULT_WINDOW,
    DOUBLE_DELAY,
    IMBALANCE,
    TAILS,
    Covariances,
)
from megn_lib.covariances.symbol_moments import SymbolMoments

QPSK = np.exp(0.25j * np.pi * np.arange(1, 8, 2))[:, None]
RHYTHM_SYMBOLS = 4096
"""The pilots' rhythm never ends. It is faded out over so many delays, or eight of its periods."""
DEGREES = dict.fromkeys(("x_x", "x_y", "z_z", *IMBALANCE), 2) | {ENERGY_CUMULANT: 4}
"""How many energies a moment multiplies, unless they are three."""
PAIRS_WITHIN = {
    # name: the moments of its two early factors, and of each of them with the late one
    "xx_x": ("x_x", "x_x", "x_x"),
    "xx_y": ("x_x", "x_y", "x_y"),
    "xy_x": ("x_y", "x_x", "x_y"),
}


def with_pilots(
    data: Covariances, spacing: int | None, boost_db: float | None = 0.0
) -> Covariances:
    """One symbol in `spacing` is random QPSK, `boost_db` above the data. The mean power is kept.

    Moments of two times are exact. In those of three, the rhythm of the pilots' power is exact,
    and for the rest each symbol is data by chance.
    """
    if spacing is None:
        return data
    share, boost = 1 - 1 / spacing, 10 ** ((boost_db or 0) / 10)
    on_data = 1 / (1 + (boost - 1) / spacing)
    on_pilot, moments = boost * on_data, {}
    for name, values in data.moments.items():
        if name in DOUBLE_DELAY:
            gaps = np.arange(1, len(values) + 1)
            in_stream = gaps - gaps // spacing - 1
            moments[name] = share**3 * values[np.ix_(in_stream, in_stream)]
        else:
            moments[name] = _stretched(values, spacing) * (share if name in TAILS else 1)
        moments[name] *= on_data ** DEGREES.get(name, 3)
    if boost != 1:
        moments = _with_rhythm(moments, spacing, on_data - 1, on_pilot - 1, data.complete)
    if ENERGY_CUMULANT in moments:
        moments[ENERGY_CUMULANT][0] = _slot_cumulant(data, spacing, on_data, on_pilot)
    if mixed := data.symbol_moments:
        # The energy moments scale each polarization of the data, and not of data and pilots.
        pilots = SymbolMoments.of(QPSK, np.full(4, 0.25)).scaled(on_pilot).products / spacing
        real, twin = (
            share * m.scaled(on_data).products + pilots for m in (mixed, mixed.symmetrised)
        )
        mixed = SymbolMoments(real, counterpart=SymbolMoments(twin))
    replicates = tuple(with_pilots(part, spacing, boost_db) for part in data.replicates)
    return replace(data, moments=moments, symbol_moments=mixed, replicates=replicates)


def _with_rhythm(
    moments: dict[str, RealArray], spacing: int, at_data: float, at_pilot: float, complete: bool
) -> dict[str, RealArray]:
    """Strong pilots give δ a periodic mean, which is `at_data` or `at_pilot`."""
    length = len(moments["x_x"])
    reach = spacing * max(math.ceil(RHYTHM_SYMBOLS / spacing), 8)
    delays = np.arange(max(length, reach) if complete else length)
    moments = {
        name: values if name in DOUBLE_DELAY else np.pad(values, (0, len(delays) - length))
        for name, values in moments.items()
    }
    step, fade = at_pilot - at_data, np.cos(np.pi / 2 * np.minimum(delays / reach, 1)) ** 2
    after_a_pilot = step * ((delays % spacing == 0) - 1 / spacing) / spacing * fade
    rhythm = step * after_a_pilot
    for name, (early, one, other) in PAIRS_WITHIN.items():
        moments[name] += (at_pilot + at_data) * rhythm + at_data * (moments[one] + moments[other])
        moments[name] -= moments[early][0] / (1 - 1 / spacing) * after_a_pilot
    for name in ("zx_z", "zy_z"):
        moments[name] += at_data * moments["z_z"]

    def of_three(whole_periods: RealArray, all_whole: RealArray) -> RealArray:
        """From how many of the three times' distances are whole periods, and whether all are."""
        return step**3 * (all_whole - whole_periods / spacing + 2 / spacing**2) / spacing

    own = Covariances(moments)
    gaps = np.arange(1, max(own.window, DEFAULT_WINDOW) + 1)
    moments |= {name: own.by_gaps(name, len(gaps)) for name in DOUBLE_DELAY}
    a, b, both = (1.0 * (n % spacing == 0) for n in (gaps[:, None], gaps, gaps[:, None] + gaps))
    for name in ("x_x_x", "x_y_x", "x_x_y"):
        moments[name] += of_three(a + b + both, a * b)
    whole, inner = delays % spacing == 0, (delays - 1) // spacing / np.maximum(delays - 1, 1)
    for name in ("tail_xxx", "tail_xxy"):
        moments[name][2:] += (of_three(2 * inner + whole, inner * whole) * fade)[2:]
    return moments | {name: moments[name] + rhythm for name in ("x_x", "x_y")}


def _slot_cumulant(data: Covariances, spacing: int, on_data: float, on_pilot: float) -> float:
    """The fourth cumulant of a slot's energy, over data and pilots."""
    own = EnergyMoments(data)
    mean, variance = on_data - 1, on_data**2 * own.energy[0]
    skew, cumulant = on_data**3 * own.energy_skew[0], on_data**4 * own.cumulant[0]
    second = variance + mean**2
    of_data = np.array([second, cumulant + 4 * skew * mean + 3 * second**2 - 2 * mean**4])
    second, fourth = of_data + ((on_pilot - 1) ** np.array([2, 4]) - of_data) / spacing
    return fourth - 3 * second**2


def _stretched(by_delay: RealArray, spacing: int) -> RealArray:
    """Two data symbols τ apart have ⌊τ/spacing⌋ pilots between them, or one more."""
    delays = np.arange(len(by_delay) + math.ceil((len(by_delay) - 1) / (spacing - 1)))
    pilots, rest = np.divmod(delays, spacing)
    padded = np.append(by_delay, [0, 0])
    with_fewer, with_more = spacing - 1 - rest, np.maximum(rest - 1, 0)
    in_stream = delays - pilots
    return (with_fewer * padded[in_stream] + with_more * padded[in_stream - 1]) / spacing
