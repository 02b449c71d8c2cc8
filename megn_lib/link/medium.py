"""The fibre as the kernels integrate it: one channel's pulse, dispersion and power profile."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Self

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.link.backpropagation import steps_along
from megn_lib.link.link import Link

Terms = tuple[tuple[float, float], ...]
"""Σ c·exp(−d·u) for u from 0 to 1 along a span, as pairs of d and c."""


@dataclass(frozen=True)
class Stretch:
    """One span of a medium."""

    spread_per_gbd2: float
    """2πβ₂L, signed."""
    loss: float
    """In e-folds of the power."""
    strength_per_w: float
    """γL, times the share of the launch power that enters."""
    shape: Terms = ()
    """The power over that which enters, unless the loss alone sets it."""
    undone: tuple[tuple[float, float], ...] = ()
    """Each step of back-propagation: its place u, and the part of ∫power du that it takes out."""

    @property
    def terms(self) -> Terms:
        return self.shape or ((self.loss, 1.0),)

    @property
    def effective_share(self) -> float:
        """L_eff/L, by the loss alone."""
        return -math.expm1(-self.loss) / self.loss if self.loss else 1.0

    @cached_property
    def mean_power(self) -> float:
        """The same with its `shape`."""
        return sum(-c * math.expm1(-d) / d if d else c for d, c in self.terms)

    def power(self, along: RealArray) -> RealArray:
        decays, coefficients = np.transpose(self.terms)
        return np.exp(-along[..., None] * decays) @ coefficients

    def first(self, share: float) -> "Stretch":
        return Stretch(
            share * self.spread_per_gbd2,
            share * self.loss,
            share * self.strength_per_w,
            tuple((share * d, c) for d, c in self.shape),
            tuple((u / share, part / share) for u, part in self.undone if u < share),
        )

    def back_propagated(self, steps: int, scale: float) -> "Stretch":
        places, part = steps_along(self.power, 1.0, steps)
        return replace(self, undone=tuple((u, scale * part) for u in places.tolist()))


@dataclass(frozen=True)
class Medium:
    """It has no slopes, amplifiers or noise, so all links that differ only in those share one."""

    symbol_rate_gbd: float
    roll_off: float
    spans: tuple[Stretch, ...]

    @classmethod
    def of(cls, link: Link) -> Self:
        """The link as its spans describe it at its wavelength, with no Raman scattering."""
        stretches = {}
        for span in set(link.spans):
            loss = span.power_decay_per_km * span.length_km
            shape = tuple((n * loss, c) for n, c in enumerate(span.power_profile, 1))
            stretches[span] = Stretch(
                link.spread_symbols(span) / link.symbol_rate_gbd**2,
                loss,
                span.gamma_per_w_km * span.power_into_fibre * span.length_km,
                shape if span.power_profile != (1,) else (),
            )
        return cls(link.symbol_rate_gbd, link.roll_off, tuple(stretches[s] for s in link.spans))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(tuple(vars(self)[name] for name in self.__dataclass_fields__))

    def with_pulse(self, symbol_rate_gbd: float, roll_off: float) -> Self:
        return replace(self, symbol_rate_gbd=symbol_rate_gbd, roll_off=roll_off)

    def back_propagated(self, steps: int, scale: float) -> Self:
        """What is left for products within the channel, behind so many `steps` a span."""
        spans = {span: span.back_propagated(steps, scale) for span in set(self.spans)}
        return replace(self, spans=tuple(spans[span] for span in self.spans))

    @property
    def is_back_propagated(self) -> bool:
        return any(span.undone for span in self.spans)

    def spread_symbols(self, span: Stretch) -> float:
        return span.spread_per_gbd2 * self.symbol_rate_gbd**2

    @cached_property
    def memory_symbols(self) -> float:
        """The range that the accumulated dispersion sweeps."""
        reached = list(accumulate(map(self.spread_symbols, self.spans), initial=0.0))
        return max(reached) - min(reached)

    @cached_property
    def knee(self) -> float:
        """The product past which every span is out of phase, so that |μ| falls as 1/product."""
        if self.is_back_propagated:
            return math.inf  # a step has no length, and so is never out of phase
        lit = (span for span in self.spans if span.strength_per_w)
        least = min((abs(self.spread_symbols(s)) * s.effective_share for s in lit), default=0.0)
        return 1 / (2 * math.pi * least) if least > 1e-100 else math.inf

    @cached_property
    def can_be_cut(self) -> bool:
        """Whether the dispersion only ever grows, so that no later span returns to short delays."""
        return len({s.spread_per_gbd2 > 0 for s in self.spans if s.spread_per_gbd2}) == 1

    def beginning(self, memory_symbols: float) -> Self:
        """As far as its dispersion has reached `memory_symbols`."""
        left = memory_symbols
        for count, span in enumerate(self.spans):
            if (spread := abs(self.spread_symbols(span))) > left:
                last = span.first(max(left / spread, 1e-5))
                return replace(self, spans=(*self.spans[:count], last))
            left -= spread
        return self
