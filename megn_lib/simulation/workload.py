"""The numerical settings that a link calls for, and what they cost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from megn_lib.errors import InputError
from megn_lib.link.link import Link
from megn_lib.link.span import Span
from megn_lib.simulation.frame import Frame
from megn_lib.simulation.steps import step_count

MIN_FRAMES = 32
"""With fewer, the standard error is itself too uncertain to stop on."""

SINGLE_PRECISION_ERROR_PER_STEP = 3e-8
SECONDS_PER_SAMPLE_STEP = 1.1e-8
SYMBOLS_TIMES_VARIANCE = 12.0
"""Symbols times the relative variance of η: typical, and used for forecasts only."""
MAX_SECONDS = 7 * 86_400


@dataclass(frozen=True)
class Workload:
    frame: Frame
    steps: Mapping[Span, int]
    total_steps: int
    double_precision: bool

    @classmethod
    def of(
        cls,
        link: Link,
        offsets: Sequence[float],
        *,
        power_w: float,
        total_power_w: float,
        period: int,
        recorded: bool,
        step_refinement: float,
    ) -> Self:
        largest_product = (max(map(abs, offsets)) + (1 + link.roll_off) / 2) ** 2
        steps = {
            span: math.ceil(
                step_refinement * step_count(link, span, largest_product, total_power_w)
            )
            for span in set(link.spans)
        }
        total_steps = sum(steps[span] for span in link.spans)

        # Rounding adds up coherently, and must stay below a thousandth of a low guess at the NLI.
        rounding = (SINGLE_PRECISION_ERROR_PER_STEP * total_steps) ** 2
        least_nli = (link.nonlinear_phase_rad_per_w * power_w) ** 2 / (12 + link.memory_symbols / 8)
        frame = Frame.holding(link, offsets, period, recorded)
        return cls(frame, steps, total_steps, double_precision=rounding > 1e-3 * least_nli)

    def seconds(self, precision: float) -> float:
        """A rough forecast for one core."""
        frames = max(MIN_FRAMES, SYMBOLS_TIMES_VARIANCE / precision**2 / self.frame.symbols)
        slowdown = (2.5 if self.double_precision else 1) * (1.5 if self.frame.samples > 1e5 else 1)
        samples = frames * 2 * self.frame.samples
        return samples * (self.total_steps + 10) * SECONDS_PER_SAMPLE_STEP * slowdown

    def megabytes(self, threads: int) -> float:
        arrays = 60 * len(self.steps) + 24 * self.frame.per_batch * threads
        return arrays * self.frame.samples * (16 if self.double_precision else 8) / 1e6

    def require_affordable(self, precision: float) -> None:
        if (seconds := self.seconds(precision)) > MAX_SECONDS:
            raise InputError(
                f"this simulation would take about {seconds / 86_400:,.0f} days on one core "
                f"({self.total_steps:,} steps on frames of {self.frame.samples:,} samples); the "
                f"limit is {MAX_SECONDS // 86_400}. Use fewer channels or spans, or less precision"
            )
