"""Jobs for kernels, covariances and the model."""

from collections.abc import Sequence

from megn_lib.kernels.compute import distance_ghz
from megn_lib.kernels.cost import cross_channel_cost, self_channel_cost
from megn_lib.kernels.grid import Sampling
from megn_lib.link.link import Link
from megn_lib.study.config.schema import ModelConfig
from megn_lib.study.link_spec import link_to_spec
from megn_lib.study.plan import Spec
from megn_lib.study.planning.builder import PlanBuilder
from megn_lib.study.planning.sweep import Comb, SweptSignal

MEGABYTES_PER_FILE_MEGABYTE = 16
"""Symbols stored as small integers grow most on loading."""


def link_label(link: Link, comb: Comb | None = None) -> str:
    channels = f"_ch{len(comb)}" if comb and len(comb) > 1 else ""
    return f"rs{link.symbol_rate_gbd:g}_ns{len(link.spans)}{channels}"


class ModelJobs:
    """Each method adds its job if it is new, and returns the job's output."""

    def __init__(self, builder: PlanBuilder, config: ModelConfig) -> None:
        self.builder, self.config = builder, config
        self._sampling = Sampling.scaled(config.resolution)
        self._covariances: dict[SweptSignal, str] = {}

    def kernel_megabytes(self, link: Link) -> float:
        """What a link's kernels take as a table in memory."""
        rows = 26 * (9 * self.config.window**2 + 21 * (link.memory_symbols + 130))
        return 250e-6 * rows * self.config.resolution

    def kernels(self, link: Link) -> str:
        resolution, cost = self.config.resolution, self_channel_cost(link)
        spec = {"link": link_to_spec(link, noise=False), "resolution": resolution}
        return self.builder.stored(
            "kernels",
            link_label(link),
            spec | {"window": self.config.window},
            seconds=cost.seconds * self._sampling.relative_work,
            megabytes=cost.megabytes * self._sampling.line_factor + self.kernel_megabytes(link),
        )["table"]

    def cross_kernels(self, link: Link, offset_ghz: float) -> str:
        resolution, cost = self.config.resolution, cross_channel_cost(link, offset_ghz)
        spec = {"link": link_to_spec(link, noise=False), "resolution": resolution}
        return self.builder.stored(
            "cross_kernels",
            f"{link_label(link)}_df{offset_ghz:g}",
            spec | {"offset_ghz": offset_ghz},
            seconds=cost.seconds * self._sampling.relative_work,
            megabytes=cost.megabytes * self._sampling.line_factor,
        )["table"]

    def covariances(self, signal: SweptSignal) -> str:
        if signal not in self._covariances:
            spec = {"signal": signal.spec, "window": self.config.window}
            if signal.max_delay is None:
                megabytes = 50 + 2e-3 * signal.period_symbols + signal.file_megabytes * 50
                job = self.builder.stored(
                    "covariances", signal.file_label, spec, megabytes=megabytes
                )
                self._covariances[signal] = job["table"]
            else:
                loaded = MEGABYTES_PER_FILE_MEGABYTE * signal.file_megabytes
                self._covariances[signal] = self._estimate(signal, spec, signal.max_delay, loaded)
        return self._covariances[signal]

    def emulation(self, signal: SweptSignal, symbols: int, max_delay: int, window: int) -> str:
        spec = {"signal": signal.spec, "window": window, "emulated_symbols": symbols}
        return self._estimate(signal, spec, max_delay, megabytes=2e-4 * symbols)

    def _estimate(self, signal: SweptSignal, spec: Spec, max_delay: int, megabytes: float) -> str:
        return self.builder.stored(
            "estimates",
            signal.file_label,
            spec | {"max_delay": max_delay},
            seconds=10 + (spec["window"] / 25) ** 2 + megabytes / 50,
            megabytes=150 + megabytes + 0.04 * max_delay,
        )["table"]

    def indexed(self, signals: Sequence[SweptSignal], paths: dict[str, int]) -> list[Spec]:
        """Labels with each signal's place among `paths`, which gains those that it lacks."""
        return [
            {"labels": s.labels, "signal": paths.setdefault(self.covariances(s), len(paths))}
            for s in signals
        ]

    def model(
        self, link: Link, comb: Comb, signals: Sequence[SweptSignal], every_channel: bool = False
    ) -> dict[str, str]:
        paths: dict[str, int] = {}
        spec = {
            "link": link_to_spec(link, noise=True),
            "memory": self.config.memory,
            "launch_power_dbm": self.config.launch_power_dbm,
            "signals": self.indexed(signals, paths),
            "channels": [
                place | ({"signal": self.indexed([own], paths)[0]["signal"]} if own else {})
                for place, own in zip(comb.places, comb.signals, strict=True)
            ],
            "under_test": comb.under_test,
            "every_channel": every_channel,
        }
        viewed = comb.offsets_ghz if every_channel else [comb.offsets_ghz[comb.under_test]]
        distances = {distance_ghz(other - own) for own in viewed for other in comb.offsets_ghz}
        inputs = {
            "kernels": [self.kernels(link)],
            "cross_kernels": [self.cross_kernels(link, d) for d in sorted(distances - {0})],
            "covariances": list(paths),
        }
        walk_off = link.memory_symbols * sum(distances) / link.symbol_rate_gbd
        stored = sum(1e-3 * s.period_symbols + 0.03 * (s.max_delay or 0) for s in signals)
        return self.builder.stored(
            "models",
            link_label(link, comb),
            spec,
            inputs=inputs,
            parts=("eta", "psd"),
            seconds=2 + 0.02 * len(signals) * len(viewed) * (1 + len(comb) / 3),
            megabytes=self.kernel_megabytes(link)
            + stored
            + 5e-4 * walk_off
            + 3e-5 * len(comb) ** 3,
        )
