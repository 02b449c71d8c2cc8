"""The one solver of a line: every channel's power and added noise along the route.

The kernels, the second order, the noise budget and the simulator all read it.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property, partial
from itertools import pairwise

import numpy as np

from megn_lib.arrays import AnyArray, RealArray
from megn_lib.errors import Caveat
from megn_lib.link import elements, remarks
from megn_lib.link.amplifiers import Roadm, sets_power
from megn_lib.link.comb import Slot
from megn_lib.link.elements import Fibre, Light, Load, Passage, Step
from megn_lib.link.link import Link
from megn_lib.link.span import Span, is_distributed
from megn_lib.units import from_db

NOISE_KINDS = ("ase", "rayleigh", "distributed")
Element = Callable[[Light], Step]


class Line(Load):
    """`link` carrying `slots` at a launch power. Arrays are by channel, or by [span, channel].

    Without a power it is the line as planned, which serves wherever none is known yet: 1 mW that
    reaches every ROADM's level, and whose channels exchange no power in an unpumped fibre.

    `booster_noise` is the ASE that arises before each fibre, and `span_noise` that of its pumps
    and of all that follows it. Both are over the signal, within each channel's symbol rate.
    """

    def __init__(
        self, link: Link, slots: Sequence[Slot], launch_power_w: float | None = None
    ) -> None:
        super().__init__(link, slots, launch_power_w)
        light, steps = Light(self.powers_w, self.powers_w, *np.zeros((2, len(slots)))), []
        self.passages: list[Passage] = []
        self.booster_noise, self.span_noise = np.zeros((2, len(link.spans), len(slots)))
        self.noise = {kind: np.zeros(len(slots)) for kind in NOISE_KINDS}
        for n, element in self._chain():
            steps.append(step := element(light)._replace(span=n))
            light = step.light
            self.passages += [step.passage] if step.passage else []
            for kind, noise in step.noise.items():
                self.noise[kind] += noise
            if len(self.passages) == n < len(link.spans):
                self.booster_noise[n] += step.noise.get("ase", 0)
            else:
                self.span_noise[len(self.passages) - 1] += step.noise.get("ase", 0)
        self.steps, self.received_w = tuple(steps), light.power_w

    def _chain(self) -> Iterator[tuple[int, Element]]:
        """Each element, and the number of its span. Equal fibres and amplifiers are made once."""
        spans, every = self.link.spans, np.ones(len(self.slots))
        bands = cache(partial(elements.bands_in_use, self))

        def lumped(passes: RealArray) -> list[Element]:
            return [partial(elements.attenuate, passes)] if passes.min() < 1 else []

        @cache
        def fibre(span: Span) -> list[Element]:
            ahead = lumped(every * from_db(-span.input_loss_db))
            return [*ahead, Fibre(self, span), *lumped(every * from_db(-span.extra_loss_db))]

        def node(n: int, roadm: Roadm, span: Span) -> Iterator[tuple[int, Element]]:
            yield n, partial(elements.level, self, roadm, n == 0)
            if roadm.booster.kind != "none":
                given = roadm.noise_figure_db
                figure_db = span.noise_figure_db if given is None else given
                booster = bands(roadm.booster, figure_db, span.relative_power_db)
                yield n, partial(elements.amplify, booster)

        for n, (span, following) in enumerate(zip(spans, [*spans[1:], spans[-1]], strict=True)):
            if span.roadm:
                yield from node(n, span.roadm, span)
            elif n == 0:
                yield n, partial(elements.transmit, self)
            yield from ((n, one) for one in fibre(span))
            if span.amplifier.kind != "none":
                level_db = (span if following.roadm else following).relative_power_db
                amplifier = bands(span.amplifier, span.noise_figure_db, level_db)
                yield n, partial(elements.amplify, amplifier)
        if self.link.end_roadm:
            yield from node(len(spans), self.link.end_roadm, spans[-1])

    @cached_property
    def ase_powers_w(self) -> RealArray:
        """All the ASE at the end, referred to each channel's launch power."""
        return self.noise["ase"] * self.powers_w

    @cached_property
    def is_plain(self) -> bool:
        """Whether every channel finds the link as its spans describe it, at any power."""
        link, shaped = self.link, any(map(is_distributed, self.link.spans))
        return link.restores_every_channel and not (link.depends_on_frequency or shaped)

    @cached_property
    def limits(self) -> list[tuple[AnyArray, float]]:
        """For each band of whatever feeds a fibre: its channels, and the launch power at which
        their signals alone fill its output limit."""
        active = (step for step in self.steps if step.kind != "loss")
        feeders = (before for before, step in pairwise(active) if step.passage)
        headrooms = (
            (band.channels, band.limit_w / (band.level * step.light.aim_w[band.channels].sum()))
            for step in feeders
            for band in step.bands
            if sets_power(band.amplifier)
        )
        return [(channels, float(self.launch_power_w * room)) for channels, room in headrooms]

    @cached_property
    def highest_launch_power_w(self) -> float:
        return min((power_w for _, power_w in self.limits), default=np.inf)

    @cached_property
    def caveats(self) -> tuple[Caveat, ...]:
        """What is likely a mistake, or makes the launch power untrue."""
        return tuple(dict.fromkeys(remarks.caveats(self, self.steps)))

    @cached_property
    def notes(self) -> tuple[Caveat, ...]:
        """What was assumed, and what came of it."""
        return tuple(remarks.notes(self, self.steps))


def follows_power(link: Link) -> bool:
    """Whether the launch power changes the gains, and so η and the ASE."""
    return link.has_raman_scattering or not link.restores_every_channel
