"""All that the model needs of a signal: exact for a generated one, estimated for symbols."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from megn_lib.covariances.exact import gaussian_covariances
from megn_lib.covariances.summary import SignalSummary, summarise
from megn_lib.kinds import AnyRecipe, MatchedRecipe
from megn_lib.signals.sequence import Symbols
from megn_lib.signals.source import Source
from megn_lib.study.covariance_tables import summary_from_table
from megn_lib.study.digests import digest_of_record
from megn_lib.study.task import Task

SummarySource = str | AnyRecipe
"""One of a job's inputs, or a signal that the job summarises itself."""
SIGNAL_FACTS: dict[str, type] = {
    **dict.fromkeys(("origin", "rate_note", "warnings"), str),
    **dict.fromkeys(("rate_bits", "rate_loss_bits"), float),
}


@dataclass(frozen=True)
class CovariancesSpec:
    signal: AnyRecipe
    window: int


@dataclass(frozen=True)
class EstimatesSpec(CovariancesSpec):
    max_delay: int
    emulated_symbols: int | None = None
    """Draw so many symbols of a generated signal, and measure them like recorded ones."""


def computed_summary(task: Task[CovariancesSpec]) -> SignalSummary:
    spec = task.spec
    signal = spec.signal.with_files(task.user_file).build()
    if not isinstance(spec, EstimatesSpec):
        return summarise(signal, window=spec.window)
    if spec.emulated_symbols and isinstance(signal, Source):
        rng = np.random.default_rng(int(digest_of_record(spec), 16))
        signal = Symbols(signal.sample(spec.emulated_symbols, rng), as_sent=True)
    return summarise(signal, max_delay=spec.max_delay, window=spec.window)


def load_summary(source: SummarySource, window: int, task: Task[Any]) -> SignalSummary:
    if isinstance(source, str):
        return summary_from_table(task.read(source))
    if isinstance(source, MatchedRecipe):  # this keeps its place until a point is known
        return SignalSummary(gaussian_covariances(), origin="matched to each link and receiver")
    return summarise(source.build(), window=window)


def facts_of(summary: SignalSummary) -> dict[str, Any]:
    """The values of `SIGNAL_FACTS`."""
    return {
        "origin": summary.origin,
        "rate_note": summary.alphabet.note,
        "warnings": "\n".join(map(str, summary.caveats)),
        "rate_bits": summary.rate and summary.rate.rate_bits,
        "rate_loss_bits": summary.rate and summary.rate.loss_bits,
    }
