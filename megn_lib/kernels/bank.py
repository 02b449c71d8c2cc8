"""Kernels on demand. Each set is named by a request, and kept in the memo."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from megn_lib.errors import InputError
from megn_lib.kernels.band import Band, plan_band
from megn_lib.kernels.cross_channel import pair_kernels
from megn_lib.kernels.formats import format_kernels
from megn_lib.kernels.grid import Sampling, full_memory
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.memo import Memo
from megn_lib.kernels.mixing import Mixing, mixing_kernels
from megn_lib.kernels.pair import Pair
from megn_lib.kernels.second_order import Neighbourhood, second_order_kernels
from megn_lib.kernels.self_channel import self_channel_kernels
from megn_lib.link.comb import Slot
from megn_lib.link.line import Line, follows_power
from megn_lib.link.link import Link
from megn_lib.link.medium import Medium
from megn_lib.link.profile import Profiles
from megn_lib.link.span import Span
from megn_lib.parallel import Progress, part_of

PAPER_MEMORY = 50
MAX_MEMORY = 1_000_000
MAX_WINDOW = 200
"""Double sums stop at gaps this long, whatever the memory: their cost grows as its square."""


@dataclass(frozen=True)
class SelfChannel:
    """One form of a lone channel's kernels. `format` is what an asymmetric format adds."""

    form: Literal["paper", "refined", "format"]
    medium: Medium
    max_delay: int = 0
    window: int = 0


Request = SelfChannel | Pair | Neighbourhood | Mixing


def compute_request(
    request: Request, resolution: float = 1.0, threads: int = 1, progress: Progress | None = None
) -> KernelSet:
    if request.medium.is_back_propagated:
        resolution /= 2  # it takes three sets, and they then cost little more than one
    sampling = Sampling.scaled(resolution)
    match request:
        case Neighbourhood():
            return second_order_kernels(request, resolution)
        case Mixing():
            return mixing_kernels(request, sampling)
        case Pair():
            return pair_kernels(request, sampling, threads, progress)
        case SelfChannel(form="format"):
            return format_kernels(request.medium, sampling, threads, progress)
    extent, refined = (request.max_delay, request.window), request.form == "refined"
    return self_channel_kernels(request.medium, *extent, refined, sampling, threads, progress)


@dataclass(eq=False, kw_only=True)
class KernelBank:
    """The defaults suit a study, whose stored kernels serve every memory and every γ."""

    window: int = PAPER_MEMORY
    """The longest gap in the double sums."""
    resolution: float = 1.0
    paper_memory: int | None = None
    """Compute the paper's kernels only this far, instead of over the whole channel memory."""
    shares_gamma: bool = True
    """Let links that differ by a factor in γ share their kernels, equal but for rounding."""
    widens_window: bool = False
    """Recompute the refined kernels with a wider window where a signal needs it."""
    threads: int = 1
    stored: Callable[[Request], KernelSet | None] = dict[Request, KernelSet]().get
    """Is asked before a set is computed. A lambda here would keep `Kernels` from being pickled."""
    memo: Memo = field(default_factory=Memo, init=False, repr=False)
    """Holds the sets, and what is worked out from them here and in the model."""

    def __getitem__(self, request: Request) -> KernelSet:
        return self.memo(self._made, request)

    def fill(self, requests: Iterable[Request], progress: Progress | None = None) -> None:
        missing = [request for request in dict.fromkeys(requests) if not self.stored(request)]
        for index, request in enumerate(missing):
            self.memo(self._made, request, progress=part_of(progress, index, len(missing)))

    def _made(self, request: Request, progress: Progress | None = None) -> KernelSet:
        found = self.stored(request)
        return found or compute_request(request, self.resolution, self.threads, progress)

    def paper(self, medium: Medium) -> SelfChannel:
        longest = full_memory(medium)
        if self.paper_memory is None:
            return SelfChannel("paper", medium, longest, self.window)
        delay = min(self.paper_memory, longest)
        return SelfChannel("paper", medium, delay, min(delay, MAX_WINDOW))

    def refined(self, medium: Medium) -> SelfChannel:
        return SelfChannel("refined", medium, full_memory(medium), self.window)

    def reduced(self, link: Link) -> tuple[Link, float]:
        """The link whose kernels serve `link`, and the factor by which its γ falls short."""
        return self.memo(_reduced, link, self.shares_gamma)

    def band(
        self,
        reduced: Link,
        slots: tuple[Slot, ...],
        under_test: tuple[int, ...],
        power_w: float,
        nodes_at_w: float | None = None,
        usual_w: float | None = None,
    ) -> Band:
        self.memo.trim()  # every answer starts here
        power_w = power_w if follows_power(reduced) else 1e-3
        return self.memo(
            plan_band, reduced, slots, under_test, power_w, False, self.memo, nodes_at_w, usual_w
        )

    def line(self, link: Link, slots: tuple[Slot, ...], power_w: float) -> Line:
        """Where no gain follows the power, one line serves every power."""
        return self.memo(Line, link, slots, power_w if follows_power(link) else None)

    def neighbourhood(
        self, band: Band, slots: tuple[Slot, ...], index: int
    ) -> tuple[Neighbourhood, float]:
        """Of a whole channel among `slots`, whose subcarriers make up the `band`."""
        planned, actual = (
            self.memo(Profiles, self.line(one.link, slots, one.line.launch_power_w))
            for one in (band.planned, band.profiles)
        )
        return self.memo(Neighbourhood.around, planned, index, actual)


def _reduced(link: Link, shares_gamma: bool) -> tuple[Link, float]:
    """Amplifiers drop out. To share γ, a span's own power goes into its γ and its Raman gain."""
    has_gain = any(span.pumps or span.raman_peak_gain_per_w_km for span in link.spans)
    if has_gain or not link.restores_every_channel:
        return link, 1.0
    strongest = max(span.gamma_per_w_km * span.power_into_fibre for span in link.spans)
    factor = strongest / Span.gamma_per_w_km if shares_gamma and strongest else 1.0

    def scaled(value: float, by: float) -> float:
        return float(f"{value * by:.13g}")  # so that rounding cannot tell two links apart

    def plain(span: Span) -> Span:
        quiet = replace(span, extra_loss_db=0.0, noise_figure_db=Span.noise_figure_db)
        quiet = replace(quiet, distributed_noise_db_per_km=None, rayleigh_backscatter_per_km=None)
        if not shares_gamma:
            return quiet
        power = span.power_into_fibre
        return replace(
            quiet,
            gamma_per_w_km=scaled(span.gamma_per_w_km, power / factor),
            gamma_slope_per_w_km_thz=scaled(span.gamma_slope_per_w_km_thz, power / factor),
            raman_slope_per_w_km_thz=scaled(span.raman_slope_per_w_km_thz, power),
            relative_power_db=0.0,
            input_loss_db=0.0,
        )

    try:
        spans = {span: plain(span) for span in set(link.spans)}
    except InputError:  # no span could have the scaled values
        return link, 1.0
    return replace(link, spans=[spans[span] for span in link.spans]), factor
