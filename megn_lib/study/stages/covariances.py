"""A signal's covariances, and what else the later stages report about it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from megn_lib.covariances.compute import compute_covariances
from megn_lib.covariances.notes import signal_notes
from megn_lib.covariances.statistics import Covariances
from megn_lib.errors import warn
from megn_lib.signals.sequence import Symbols
from megn_lib.signals.source import Source
from megn_lib.study.digests import digest_of
from megn_lib.study.plan import Spec
from megn_lib.study.signal_spec import signal_from_spec


def signal_covariances(
    spec: Spec, locate: Callable[[str], Path]
) -> tuple[Covariances, dict[str, Any]]:
    """With `emulated_symbols`, a generated signal is drawn and measured like a recorded one."""
    signal = signal_from_spec(spec["signal"], locate)
    for note in signal_notes(signal):
        warn(note)
    rate = signal.rate if isinstance(signal, Source) else None
    if isinstance(signal, Source) and "emulated_symbols" in spec:
        rng = np.random.default_rng(int(digest_of(spec), 16))
        signal = Symbols(signal.sample(spec["emulated_symbols"], rng))
    covariances = compute_covariances(
        signal, max_delay=spec.get("max_delay"), window=spec["window"]
    )
    return covariances, {"complete": covariances.complete, "rate": rate and vars(rate)}
