"""Where in the sweep the figures look."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from megn_lib.link.link import Link
from megn_lib.study.config.schema import FiguresConfig
from megn_lib.study.planning.sweep import Sweep, SweptSignal

Value = TypeVar("Value", int, float)


class CannotDrawError(Exception):
    """The study lacks what a figure needs. The message says what."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise CannotDrawError(reason)


@dataclass(frozen=True)
class OperatingPoint:
    """The config's choices, and for the rest the place where the sweep is richest."""

    config: FiguresConfig
    sweep: Sweep

    @property
    def rate_gbd(self) -> float:
        rates = [link.symbol_rate_gbd for link in self.sweep.links]
        return _chosen(
            "symbol_rate_gbd",
            self.config.symbol_rate_gbd,
            rates,
            Counter(rates).most_common()[0][0],
        )

    @property
    def spans(self) -> int:
        rates_at = Counter(len(link.spans) for link in self.sweep.links)
        best = max(self.span_counts, key=lambda count: (rates_at[count], count))
        return _chosen("spans", self.config.spans, self.span_counts, best)

    @property
    def span_counts(self) -> list[int]:
        rate_gbd = self.rate_gbd
        return sorted(
            len(link.spans) for link in self.sweep.links if link.symbol_rate_gbd == rate_gbd
        )

    @property
    def rates_gbd(self) -> list[float]:
        spans = self.spans
        return sorted(link.symbol_rate_gbd for link in self.sweep.links if len(link.spans) == spans)

    @property
    def link(self) -> Link:
        place = self.rate_gbd, self.spans
        return next(k for k in self.sweep.links if (k.symbol_rate_gbd, len(k.spans)) == place)

    @property
    def shaper(self) -> list[SweptSignal]:
        """The first family of signals that has blocks."""
        shaped = [signal for signal in self.sweep.signals if "blocklength" in signal.spec]
        require(shaped, "no signal has a blocklength")
        return [signal for signal in shaped if signal.name == shaped[0].name]

    @property
    def mapping(self) -> int:
        mappings = [signal.spec["mapping"] for signal in self.shaper]
        return _chosen("mapping", self.config.mapping, mappings, max(mappings))

    @property
    def by_blocklength(self) -> dict[int, SweptSignal]:
        mapping = self.mapping
        found = {s.spec["blocklength"]: s for s in self.shaper if s.spec["mapping"] == mapping}
        return dict(sorted(found.items()))

    @property
    def blocklength(self) -> int:
        lengths = list(self.by_blocklength)
        return _chosen(
            "blocklength", self.config.blocklength, lengths, lengths[(len(lengths) - 1) // 2]
        )

    def blocklengths(self, key: str, count: int) -> list[int]:
        """Those under `key`, or else `count` that start at the operating point's."""
        lengths, wanted = list(self.by_blocklength), getattr(self.config, key)
        if wanted is None:
            start = max(0, min(lengths.index(self.blocklength), len(lengths) - count))
            return lengths[start : start + count]
        return [
            _chosen(key, n, lengths, n) for n in (wanted if isinstance(wanted, list) else [wanted])
        ]

    @property
    def memory_spans(self) -> list[int]:
        counts = self.span_counts
        wanted = self.config.memory_spans or _spread(counts, 5)
        return [_chosen("memory_spans", count, counts, count) for count in wanted]


def _chosen(key: str, wanted: Value | None, present: Iterable[Value], default: Value) -> Value:
    require(wanted is None or wanted in present, f"figures.{key} = {wanted} is not in the sweep")
    return default if wanted is None else wanted


def _spread(values: Sequence[int], most: int) -> list[int]:
    return sorted({values[round(i * (len(values) - 1) / (most - 1))] for i in range(most)})
