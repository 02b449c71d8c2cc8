"""What a user should know about a signal before trusting its prediction."""

from megn_lib.covariances.assumptions import deviations
from megn_lib.covariances.compute import compute_covariances
from megn_lib.covariances.statistics import Covariances
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.channel import Signal


def signal_notes(signal: Signal, covariances: Covariances | None = None) -> list[str]:
    notes = list(map(str, deviations(signal, covariances or compute_covariances(signal))))
    if isinstance(signal, Ccdm) and signal.is_quantised:
        notes.append(
            f"{signal.blocklength} times the pmf is not whole, so it is quantised to the "
            f"composition {list(signal.composition)}"
        )
    return notes
