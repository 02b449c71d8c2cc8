"""A chain of spans, used at one symbol rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Self

from megn_lib.errors import InputError, require_integer, require_number
from megn_lib.link.span import SPEED_OF_LIGHT_M_PER_S, Span

PLANCK_J_S = 6.626_070_15e-34
MAX_SPANS = 1000
MANAKOV_FACTOR = 8 / 9


@dataclass(frozen=True, kw_only=True)
class Link:
    """Root-raised-cosine pulses over a list of spans. The default is the paper's link.

    >>> round(Link.uniform(symbol_rate_gbd=32, spans=10).memory_symbols)
    137
    >>> mixed = Link(spans=[Span(length_km=80), Span(length_km=60, dispersion_ps_per_nm_km=4)])
    >>> mixed.length_km
    140
    """

    symbol_rate_gbd: float = 32.0
    spans: Sequence[Span] = (Span(),) * 10
    roll_off: float = 0.05
    wavelength_nm: float = 1550.0

    def __post_init__(self) -> None:
        require_number("symbol_rate_gbd", self.symbol_rate_gbd, 0.1, 2000, "GBd")
        require_number("roll_off", self.roll_off, 0, 1)
        require_number("wavelength_nm", self.wavelength_nm, 400, 3000, "nm")
        if not isinstance(self.spans, Sequence) or not all(isinstance(s, Span) for s in self.spans):
            raise InputError(
                f"got {self.spans!r}; allowed is a list of Span. Link.uniform takes a count",
                "spans",
            )
        require_integer("spans", len(self.spans), 1, MAX_SPANS)
        object.__setattr__(self, "spans", tuple(self.spans))

    @classmethod
    def uniform(
        cls,
        *,
        symbol_rate_gbd: float = 32.0,
        spans: int = 10,
        span_length_km: float = Span.length_km,
        loss_db_per_km: float = Span.loss_db_per_km,
        dispersion_ps_per_nm_km: float = Span.dispersion_ps_per_nm_km,
        gamma_per_w_km: float = Span.gamma_per_w_km,
        extra_loss_db: float = Span.extra_loss_db,
        noise_figure_db: float = Span.noise_figure_db,
        roll_off: float = 0.05,
        wavelength_nm: float = 1550.0,
    ) -> Self:
        """A link of `spans` identical spans."""
        require_integer("spans", spans, 1, MAX_SPANS)
        span = Span(
            length_km=span_length_km,
            loss_db_per_km=loss_db_per_km,
            dispersion_ps_per_nm_km=dispersion_ps_per_nm_km,
            gamma_per_w_km=gamma_per_w_km,
            extra_loss_db=extra_loss_db,
            noise_figure_db=noise_figure_db,
        )
        return cls(
            symbol_rate_gbd=symbol_rate_gbd,
            spans=(span,) * spans,
            roll_off=roll_off,
            wavelength_nm=wavelength_nm,
        )

    def first(self, spans: int) -> Self:
        """The link that ends after its first `spans` spans."""
        return replace(self, spans=self.spans[:spans])

    @property
    def length_km(self) -> float:
        return sum(span.length_km for span in self.spans)

    @property
    def channel_width_ghz(self) -> float:
        return self.symbol_rate_gbd * (1 + self.roll_off)

    def spread_symbols(self, span: Span) -> float:
        """2πβ₂LRs², signed: how far the span's dispersion moves the band's edges apart."""
        dispersion_s_per_m = span.dispersion_ps_per_nm_km * span.length_km * 1e-3
        wavelength_m = self.wavelength_nm * 1e-9
        rate_hz = self.symbol_rate_gbd * 1e9
        return -dispersion_s_per_m * wavelength_m**2 / SPEED_OF_LIGHT_M_PER_S * rate_hz**2

    @cached_property
    def memory_symbols(self) -> float:
        """The channel memory Mc: the range that the accumulated dispersion sweeps."""
        reached = list(accumulate(map(self.spread_symbols, self.spans), initial=0.0))
        return max(reached) - min(reached)

    @property
    def nonlinear_phase_rad_per_w(self) -> float:
        """(8/9)·Σγ·L_eff: the phase that a continuous wave gathers."""
        return MANAKOV_FACTOR * sum(s.gamma_per_w_km * s.effective_length_km for s in self.spans)

    def amplifier_noise_w(self, span: Span) -> float:
        """F·G·hν·Rs: one amplifier's noise in the signal band, over both polarizations."""
        photon_j = PLANCK_J_S * SPEED_OF_LIGHT_M_PER_S / (self.wavelength_nm * 1e-9)
        noise_factor_times_gain = 10 ** ((span.noise_figure_db + span.gain_db) / 10)
        return noise_factor_times_gain * photon_j * self.symbol_rate_gbd * 1e9

    @cached_property
    def ase_power_w(self) -> float:
        return math.fsum(map(self.amplifier_noise_w, self.spans))


def require_launch_power(launch_power_dbm: float) -> None:
    require_number("launch_power_dbm", launch_power_dbm, -60, 40, "dBm")
