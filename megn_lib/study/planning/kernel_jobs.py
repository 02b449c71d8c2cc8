"""Jobs for kernels. The bank says which sets a link needs, and here they are dealt into jobs."""

from collections.abc import Iterator, Sequence

from megn_lib.kernels.bank import Request, SelfChannel
from megn_lib.kernels.cost import Cost, pair_cost, self_channel_cost
from megn_lib.kernels.grid import Sampling
from megn_lib.kernels.pair import Pair
from megn_lib.kernels.second_order import Neighbourhood
from megn_lib.link.comb import Placement, slots_of
from megn_lib.link.line import follows_power
from megn_lib.link.link import Link
from megn_lib.link.medium import Medium
from megn_lib.model.bands import kernel_requests
from megn_lib.study.config.schema import ModelConfig
from megn_lib.study.planning.builder import PlanBuilder
from megn_lib.study.planning.sweep import Setting
from megn_lib.study.stages.kernels import KernelsSpec
from megn_lib.study.stages.model import study_bank

SECOND_ORDER_COST = Cost(seconds=0.2, megabytes=30)
SECONDS_WORTH_A_JOB = 0.5
"""Alone in its job a set serves any comb that needs it, but a job takes this long to start."""
SECONDS_PER_BATCH = 5.0


def link_label(link: Link | Medium, channels: int = 1) -> str:
    return f"rs{link.symbol_rate_gbd:g}_ns{len(link.spans)}" + f"_ch{channels}" * (channels > 1)


class KernelJobs:
    """Each method adds the jobs that are new, and returns their tables."""

    def __init__(self, builder: PlanBuilder, config: ModelConfig) -> None:
        self.builder, self.config = builder, config
        self.bank = study_bank(config.window, config.resolution)
        self._sampling = Sampling.scaled(config.resolution)
        self._by_setup: dict[tuple[object, ...], tuple[str, ...]] = {}
        self._by_requests: dict[tuple[Request, ...], str] = {}

    def of(self, setting: Setting, every_channel: bool = False) -> tuple[str, ...]:
        """What a setting needs, as far as can be told now. Its job computes whatever is missing."""
        system = setting.system
        power_dbm = system.launch_power_dbm if follows_power(system.link) else None
        steps = system.transceiver.backprop_steps
        key = system.link, setting.setup, power_dbm, steps, every_channel
        if key not in self._by_setup:
            requests = kernel_requests(self.bank, system, range(len(system.slots) * every_channel))
            nodes = dict.fromkeys(r.medium for r in requests if isinstance(r, SelfChannel))
            covered = {request for node in nodes for request in self._alone(node)}
            others = [request for request in requests if request not in covered]
            label = link_label(system.link, len(system.slots))
            self._by_setup[key] = (
                *map(self._own, nodes),
                *(self._cross(batch, label) for batch in _batches(others)),
            )
        return self._by_setup[key]

    def paper(self, link: Link) -> tuple[str, float]:
        """A table with the `paper` kernels of a lone channel, and the factor that they lack.

        Links that differ in γ share their kernels, so the table's may be those of another γ.
        """
        reduced, gamma_factor = self.bank.reduced(link)
        band = self.bank.band(reduced, slots_of(link, [Placement()]), (0,), 1e-3)
        (node,), (weight,) = band.own_media, band.own_weights(0).tolist()
        return self._own(node), weight * gamma_factor**2

    def megabytes(self, link: Link | Medium) -> float:
        """What a link's kernels take as a table in memory."""
        rows = 26 * (9 * self.config.window**2 + 23 * (link.memory_symbols + 130))
        return 250e-6 * rows * self.config.resolution

    def _alone(self, node: Medium) -> tuple[Request, ...]:
        second_order = [] if any(span.shape for span in node.spans) else [Neighbourhood.alone(node)]
        return self.bank.paper(node), self.bank.refined(node), *second_order

    def _own(self, node: Medium) -> str:
        cost, megabytes = self_channel_cost(node), self.megabytes(node)
        return self._stored("kernels", link_label(node), self._alone(node), cost, megabytes)

    def _cross(self, requests: tuple[Request, ...], label: str) -> str:
        costs = list(map(_cost, requests))
        if len(requests) == 1 and isinstance(pair := requests[0], Pair):
            label = f"{link_label(pair.medium)}_df{pair.offset_ghz:g}"
        total = Cost(sum(c.seconds for c in costs), max(c.megabytes for c in costs))
        rows = sum(6 * request.max_delay for request in requests if isinstance(request, Pair))
        return self._stored("cross_kernels", label, requests, total, 250e-6 * rows)

    def _stored(
        self, stage: str, label: str, requests: tuple[Request, ...], cost: Cost, table_mb: float
    ) -> str:
        if requests not in self._by_requests:
            spec = KernelsSpec(requests, self.config.resolution)
            seconds = cost.seconds * self._sampling.relative_work
            megabytes = cost.megabytes * self._sampling.line_factor + table_mb
            job = self.builder.stored(stage, label, spec, seconds=seconds, megabytes=megabytes)
            self._by_requests[requests] = job["table"]
        return self._by_requests[requests]


def _cost(request: Request) -> Cost:
    return pair_cost(request) if isinstance(request, Pair) else SECOND_ORDER_COST


def _batches(requests: Sequence[Request]) -> Iterator[tuple[Request, ...]]:
    batch: list[Request] = []
    seconds = 0.0
    for request in requests:
        if _cost(request).seconds >= SECONDS_WORTH_A_JOB:
            yield (request,)
            continue
        batch.append(request)
        if (seconds := seconds + _cost(request).seconds) >= SECONDS_PER_BATCH:
            yield tuple(batch)
            batch, seconds = [], 0.0
    if batch:
        yield tuple(batch)
