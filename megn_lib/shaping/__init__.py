"""Signals that are designed for a system: the best energy spectrum, and optimised formats."""

from megn_lib.errors import InputError
from megn_lib.link.transceiver import DATASHEET
from megn_lib.model.predict import Predictor
from megn_lib.system import System


def predictor_for_any_signal(system: System, threads: int = 1) -> Predictor:
    if not isinstance(system, System):
        raise InputError(f"got {type(system).__name__}; allowed is a System", "system")
    for name in DATASHEET:
        if getattr(system.transceiver, name) is not None:
            problem = "a datasheet holds for its own signal alone; give the transceiver's SNR"
            raise InputError(problem, name)
    return Predictor(system, threads=threads)
