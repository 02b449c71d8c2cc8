"""Signals that are designed for a system: the best energy spectrum, and optimised formats."""

from megn_lib.errors import InputError
from megn_lib.link.transceiver import refuse_datasheet
from megn_lib.model.predict import Predictor
from megn_lib.system import System


def predictor_for_any_signal(system: System, threads: int = 1) -> Predictor:
    if not isinstance(system, System):
        raise InputError(f"got {type(system).__name__}; allowed is a System", "system")
    problem = "a datasheet holds for its own signal alone; give the transceiver's SNR"
    refuse_datasheet(system.transceiver, problem)
    return Predictor(system, threads=threads)
