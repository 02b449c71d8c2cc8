"""What a user should know about a signal before trusting its prediction."""

from megn_lib.covariances.assumptions import broken_assumptions
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.channel import Signal


def signal_notes(signal: Signal) -> list[str]:
    notes = broken_assumptions(signal)
    if isinstance(signal, Ccdm) and signal.is_quantised:
        notes.append(
            f"{signal.blocklength} times the pmf is not whole, so it is quantised to the "
            f"composition {list(signal.composition)}"
        )
    return notes
