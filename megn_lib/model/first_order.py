"""Kernels times covariances: one channel's first-order NLI, by every model."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.pilots import with_pilots
from megn_lib.covariances.statistics import Covariances
from megn_lib.kernels.backpropagation import BackPropagated
from megn_lib.kernels.band import Band
from megn_lib.kernels.bank import MAX_WINDOW, KernelBank, SelfChannel
from megn_lib.kernels.islands import rectangular_etas
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.link.medium import Medium
from megn_lib.model.cross_channel import cross_channel_eta, mixing_eta, neighbour_phase
from megn_lib.model.formats import Neighbours, Nodes, format_cross_eta, format_psd
from megn_lib.model.paper import PAPER_PSDS, TERMS, paper_psds
from megn_lib.model.prediction import SELF_CHANNEL_ONLY
from megn_lib.model.refined import refined_psd, relative_rotation, truncation_bound
from megn_lib.model.tracker.lags import added
from megn_lib.model.tracker.phase_noise import PhaseNoise
from megn_lib.model.tracker.self_phase import PhaseResponse, own_phase, phase_response

MAX_TRUNCATION = 0.0002
"""The share of η that three-symbol terms beyond the window may hold."""
NO_PILOTS = None, None


@dataclass(frozen=True, eq=False)
class FirstOrder:
    """Channel `index` of `band`, where the channels carry `data` and γ is `gamma_factor` times
    that of the band's link. Everything is computed when it is first asked for."""

    bank: KernelBank
    band: Band | BackPropagated
    index: int
    data: Sequence[Covariances]
    memory: int
    gamma_factor: float = 1.0
    pilots: tuple[int | None, float | None] = NO_PILOTS
    """Their spacing, and their boost in dB."""
    _parts: dict[str, dict[str, float]] = field(default_factory=dict, init=False)

    def changed(self, **changes: Hashable) -> "FirstOrder":
        """Like `replace`, but it keeps what was computed for the same values before."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.init} | changes
        return self.bank.memo(FirstOrder, *values.values())

    @cached_property
    def signals(self) -> list[Covariances]:
        """By channel, the data with its pilots."""
        sent = {one: self.bank.memo(with_pilots, one, *self.pilots) for one in set(self.data)}
        return [sent[one] for one in self.data]

    @property
    def own(self) -> Covariances:
        return self.signals[self.index]

    @property
    def most_truncation(self) -> float:
        """Back-propagation leaves little η, so a greater share of it matters as little."""
        return MAX_TRUNCATION * (25 if isinstance(self.band, BackPropagated) else 1)

    @cached_property
    def _own_media(self) -> list[tuple[float, Medium]]:
        """The weightiest first."""
        nodes = zip(self.band.own_weights(self.index).tolist(), self.band.own_media, strict=True)
        weighted = [(weight * self.gamma_factor**2, medium) for weight, medium in nodes if weight]
        return sorted(weighted, key=lambda node: -node[0])

    @cached_property
    def memory_symbols(self) -> int:
        return round(self._own_media[0][1].memory_symbols) + 1

    @cached_property
    def refined_nodes(self) -> Nodes:
        return [(weight, self._wide_enough(medium)) for weight, medium in self._own_media]

    def _wide_enough(self, medium: Medium) -> KernelSet:
        """Widen the double sums until what they omit is provably small. Skewed pmfs need it."""
        request = self.bank.refined(medium)
        while self.bank.widens_window and not self.own.replicates and request.window < MAX_WINDOW:
            kernels = self.bank[request]
            bound = truncation_bound(kernels, self.own)
            eta = kernels.integrate(self.bank.memo(refined_psd, kernels, self.own))
            if bound == 0 or bound <= self.most_truncation * eta:
                break
            request = replace(request, window=min(2 * request.window, MAX_WINDOW))
        return self.bank[request]

    @cached_property
    def _paper_nodes(self) -> Nodes:
        return [(weight, self.bank[self.bank.paper(medium)]) for weight, medium in self._own_media]

    @cached_property
    def _format_nodes(self) -> Nodes:
        media = self._own_media if self.own.is_asymmetric else []
        return [(weight, self.bank[SelfChannel("format", medium)]) for weight, medium in media]

    @cached_property
    def _pair_weights(self) -> RealArray:
        return self.band.pair_weights(self.index) * self.gamma_factor**2

    @cached_property
    def _pair_kernels(self) -> dict[int, KernelSet]:
        """By the number of each node that has any weight."""
        used = np.flatnonzero(self._pair_weights.any(axis=0)).tolist()
        return {node: self.bank[self.band.pairs[node]] for node in used}

    @cached_property
    def _channels_by_signal(self) -> dict[Covariances, list[int]]:
        carrying = defaultdict(list)
        for channel, signal in enumerate(self.signals):
            if channel != self.index:
                carrying[signal].append(channel)
        return carrying

    @cached_property
    def neighbours(self) -> dict[Covariances, Nodes]:
        """By signal, the weighted kernels of all the neighbours that carry it."""
        nodes = {}
        for signal, channels in self._channels_by_signal.items():
            weights = self._pair_weights[channels].sum(axis=0).tolist()
            nodes[signal] = [(weights[n], k) for n, k in self._pair_kernels.items() if weights[n]]
        return nodes

    def _densities(self, name: str) -> list[tuple[float, KernelSet, RealArray]]:
        """A model's or a term's self-channel PSD, in pieces on their kernels' own frequencies."""
        memo, own = self.bank.memo, self.own
        if name == "gn":  # a search needs no more of the paper's
            return [(w, k, k["phi1"]) for w, k in self._paper_nodes]
        if name == "refined":
            symmetric = [(w, k, memo(refined_psd, k, own)) for w, k in self.refined_nodes]
            return symmetric + [(w, k, format_psd(memo, k, own)) for w, k in self._format_nodes]
        return [(w, k, memo(paper_psds, k, own, self.memory)[name]) for w, k in self._paper_nodes]

    def _self_channel(self, name: str) -> float:
        return sum(weight * k.integrate(psd) for weight, k, psd in self._densities(name))

    @cached_property
    def terms(self) -> dict[str, float]:
        """What those of the paper's Theorem 1 add to η."""
        return {term: self._self_channel(term) for term in TERMS}

    @cached_property
    def psds(self) -> tuple[RealArray, dict[str, RealArray]]:
        """Frequencies over the whole band in symbol rates, and the self-channel PSDs on them."""
        upper = self.refined_nodes[0][1].frequencies
        frequency = np.concatenate([-upper[upper > 0][::-1], upper])
        psds = {name: np.zeros_like(frequency) for name in ("refined", *PAPER_PSDS)}
        for name, total in psds.items():
            for weight, kernels, psd in self._densities(name):
                total += weight * np.interp(np.abs(frequency), kernels.frequencies, psd)
        return frequency, psds

    def eta(self, model: str) -> float:
        """Before any phase recovery."""
        return sum(self.parts(model).values())

    def parts(self, model: str) -> dict[str, float]:
        """That η by its cause."""
        if model not in self._parts:
            self._parts[model] = self._computed(model)
        return self._parts[model]

    def _computed(self, model: str) -> dict[str, float]:
        own = self._self_channel(model)
        if model in SELF_CHANNEL_ONLY:
            return {"self_channel": own}
        cross = math.fsum(w * eta[model] for w, eta in self._cross_channel)
        multi = self.band.multi_channel.eta(self.index) if self._cross_channel else 0.0
        if model == "refined":
            multi += self._mixing_excess
            memo, others = self.bank.memo, self.asymmetric_neighbours
            cross += format_cross_eta(memo, self.own, others, self._format_nodes, self.gamma_factor)
        multi *= self.gamma_factor**2
        return {"self_channel": own, "cross_channel": cross, "multi_channel": multi}

    @cached_property
    def _cross_channel(self) -> list[tuple[float, dict[str, float]]]:
        return [
            (weight, self.bank.memo(cross_channel_eta, kernels, signal))
            for signal, nodes in self.neighbours.items()
            for weight, kernels in nodes
        ]

    @property
    def _mixing_excess(self) -> float:
        """What the real symbols and pulses add to the FWM of Gaussian ones with flat spectra."""
        memo, total = self.bank.memo, 0.0
        for mixing, by_source in memo(self.band.multi_channel.mixings, self.index).items():
            kernels, (whole, near) = self.bank[mixing], memo(rectangular_etas, memo, mixing)
            for source, eta in by_source.items() if near > 0 else ():
                gaussian, actual = memo(mixing_eta, mixing.kind, kernels, self.signals[source])
                total += eta * (gaussian / near - 1 + (actual - gaussian) / whole)
        return total

    @cached_property
    def asymmetric_neighbours(self) -> list[Neighbours]:
        """All neighbours if any channel's format is asymmetric, and otherwise none."""
        if not any(signal.is_asymmetric for signal in (self.own, *self.neighbours)):
            return []
        rotations = self.band.rotations(self.index) * self.gamma_factor
        return [
            Neighbours(signal, self.neighbours[signal], rotations[channels].sum())
            for signal, channels in self._channels_by_signal.items()
        ]

    @cached_property
    def relative_rotation(self) -> float:
        return relative_rotation(self.refined_nodes[0][1], self.own)

    @cached_property
    def gaussian_by_channel(self) -> RealArray:
        """The GN model's η by the channel that causes it. Mixed products count as this one's."""
        memo, nodes = self.bank.memo, self._pair_kernels
        by_node = [memo(cross_channel_eta, kernels, self.own)["gn"] for kernels in nodes.values()]
        by_channel = np.sum(self._pair_weights[:, [*nodes]] * by_node, axis=1)
        gn = self.parts("gn")
        by_channel[self.index] = gn["self_channel"] + gn["multi_channel"]
        return by_channel

    @property
    def phase_responses(self) -> list[tuple[float, PhaseResponse]]:
        return [(weight, self.bank.memo(phase_response, k)) for weight, k in self.refined_nodes]

    @cached_property
    def phase_noise(self) -> PhaseNoise:
        total = PhaseNoise()
        for weight, response in self.phase_responses:
            total += weight * self.bank.memo(own_phase, response, self.own)
        if not self._pair_kernels:
            return total
        carrying = self._channels_by_signal
        weights = np.array([self._pair_weights[some].sum(axis=0) for some in carrying.values()])
        by_rate: dict[float, dict[int, KernelSet]] = defaultdict(dict)
        for node, kernels in self._pair_kernels.items():
            by_rate[kernels["own_rate"][0]][node] = kernels
        pieces = [
            neighbour_phase([*alike.values()], weights[:, [*alike]], [*carrying])
            for alike in by_rate.values()
        ]
        common, exchange = (added(*part) for part in zip(*pieces, strict=True))
        eta = self.parts("refined")["cross_channel"]
        return total + PhaseNoise.of_neighbour(common, exchange, eta, self.own)

    def relative_error(self, eta_of: Callable[["FirstOrder"], float]) -> float:
        """η is all but linear in the moments, so its scatter over `replicates` gives its error."""
        if not (etas := [eta_of(part) for part in self.replicates]):
            return 0.0
        return float(np.std(etas, ddof=1)) / math.sqrt(len(etas)) / abs(eta_of(self) or 1)

    @cached_property
    def replicates(self) -> list["FirstOrder"]:
        """The same from each part of the symbols' data."""
        count = max(len(signal.replicates) for signal in self.data)
        return [
            replace(self, data=tuple(s.replicates[n] if s.replicates else s for s in self.data))
            for n in range(count)
        ]
