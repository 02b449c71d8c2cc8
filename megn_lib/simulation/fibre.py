"""What a fibre does to each frequency: dispersion, loss and Raman scattering."""

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from megn_lib.arrays import ComplexArray, RealArray
from megn_lib.link.span import Span
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.multiplex import Multiplex

OPERATOR_CACHE_BYTES = 1 << 29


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


def power_profiles(
    spans: list[Span], offsets_thz: RealArray, powers_w: RealArray, places_km: RealArray
) -> RealArray:
    """Each channel's power over its launch power, by [place, channel].

    `spans` holds the one span as each channel finds it. With a Raman gain that rises linearly,
    d ln Pⱼ/dz = −2αⱼ + C·Σₖ (fₖ − fⱼ)·Pₖ.
    """
    decays = np.array([span.power_decay_per_km for span in spans])
    slope = spans[0].raman_slope_per_w_km_thz
    if not slope:
        return np.exp(-np.outer(places_km, decays))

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
    return np.exp(solution.y.T)
