"""What a fibre does to each frequency: dispersion, loss and Raman scattering."""

import math

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.errors import InputError
from megn_lib.link.span import Span
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.multiplex import Multiplex
from megn_lib.units import to_db

OPERATOR_CACHE_BYTES = 1 << 29
MAX_TILT_DB = 40
"""A channel that sinks much further would drown in the others' rounding."""


def spreads(multiplex: Multiplex) -> RealArray:
    """Per span: the spread 2πβ₂LRs² at frequency zero, and its slope over frequency."""
    own, above = multiplex.own_link, multiplex.link_at(1e-3)
    at_zero, further = (np.array(list(map(k.spread_symbols, k.spans))) for k in (own, above))
    return np.column_stack([at_zero, (further - at_zero) / 1e-3])


def dispersion_phase(frequency: RealArray, spread: float, slope: float) -> RealArray:
    return np.pi * (spread + slope * frequency / 3) * frequency**2


class Dispersion:
    """The factors by which stretches of fibre multiply a frame's spectrum."""

    def __init__(self, frame: Frame, dtype: DTypeLike) -> None:
        self.frequency, self.dtype = (
            fft.fftfreq(frame.samples, frame.symbols / frame.samples),
            dtype,
        )
        self._operators: dict[tuple[float, float], ComplexArray] = {}

    def operator(self, spread: float, slope: float) -> ComplexArray:
        key = round(spread, 13), round(slope, 13)
        operator = self._operators.get(key)
        if operator is None:
            operator = np.exp(1j * dispersion_phase(self.frequency, *key)).astype(self.dtype)
            if len(self._operators) * operator.nbytes < OPERATOR_CACHE_BYTES:
                self._operators[key] = operator
        return operator


def tilts(multiplex: Multiplex, index: int, power_w: float, places_km: RealArray) -> RealArray:
    """The nepers of power that each channel gains in span `index`, by [place, channel].

    They are counted against the plain loss of the channel under test.
    """
    spans = [link.spans[index] for link in multiplex.channel_links]
    logs = log_power_profiles(
        spans,
        np.array([slot.offset_ghz / 1e3 for slot in multiplex.slots]),
        np.array([carrier.power * power_w for carrier in multiplex.carriers]),
        places_km,
    )
    logs += spans[multiplex.under_test].power_decay_per_km * places_km[:, None]
    if (most_db := np.abs(logs).max() * to_db(math.e)) > MAX_TILT_DB:
        raise InputError(
            f"Raman scattering and the loss's slope move a channel's power by {most_db:,.0f} dB "
            f"within span {index + 1}; the simulator's limit is {MAX_TILT_DB} dB"
        )
    return logs


def log_power_profiles(
    spans: list[Span], offsets_thz: RealArray, powers_w: RealArray, places_km: RealArray
) -> RealArray:
    """The logarithm of each channel's power over its launch power, by [place, channel].

    `spans` holds the one span as each channel finds it. With a Raman gain that rises linearly,
    d ln Pⱼ/dz = −2αⱼ + C·Σₖ (fₖ − fⱼ)·Pₖ.
    """
    decays = np.array([span.power_decay_per_km for span in spans])
    slope = spans[0].raman_slope_per_w_km_thz
    if not slope or not powers_w.any():
        return -np.outer(places_km, decays)

    from scipy.integrate import solve_ivp  # slow to import, and seldom needed

    coupling = slope * (offsets_thz - offsets_thz[:, None]) * powers_w * spans[0].power_into_fibre
    solution = solve_ivp(
        lambda _, logs: coupling @ np.exp(np.minimum(logs, 50)) - decays,
        (0, spans[0].length_km),
        np.zeros(len(spans)),
        t_eval=places_km,
        rtol=1e-8,
        atol=1e-8,
    )
    return solution.y.T
