"""A signal from the plain data of a job."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from megn_lib.loading import read_constellation, read_symbols
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.channel import Signal
from megn_lib.signals.ess import Ess
from megn_lib.signals.iid import Constellation, Gaussian
from megn_lib.study.plan import Spec

GENERATED: dict[str, Callable[..., Signal]] = {
    "ccdm": Ccdm,
    "ess": lambda **keys: Ess(**keys) if "max_energy" in keys else Ess.at_rate(**keys),
    "iid": Constellation.from_pmf,
    "qpsk": lambda: Constellation.qam(4),
    "qam": Constellation.qam,
    "gaussian": Gaussian,
    "maxwell_boltzmann": Constellation.maxwell_boltzmann,
}
FROM_FILES: dict[str, Callable[[Path, Any], Signal]] = {
    "symbols": read_symbols,
    "constellation": read_constellation,
}


def signal_from_spec(spec: Spec, locate: Callable[[str], Path]) -> Signal:
    """`locate` finds a user's file from the digest of its contents."""
    kind, variable = spec["kind"], spec.get("variable")
    if kind in FROM_FILES:
        return FROM_FILES[kind](locate(spec["file"]), variable and ",".join(variable))
    return GENERATED[kind](**{key: value for key, value in spec.items() if key != "kind"})
