"""The white noise that a channel's transceiver adds. The model and the simulator share it."""

from megn_lib.link.amplifiers import Roadm
from megn_lib.link.line import Line
from megn_lib.link.transceiver import Transceiver
from megn_lib.units import from_db


def transceiver_noise(transceiver: Transceiver, line: Line, index: int) -> float:
    """Over the signal, whatever its power."""
    terminal_db = line.slots[index].terminal_snr_db
    return transceiver.noise_to_signal + (0.0 if terminal_db is None else from_db(-terminal_db))


def shot_noise(line: Line, index: int) -> float:
    """Over the signal: a photon in each polarization, where no amplifier precedes the receiver."""
    if line.link.spans[-1].amplifier.kind != "none" or _has_booster(line.link.end_roadm):
        return 0.0
    return float(2 * line.quanta_w[index] / line.received_w[index])


def _has_booster(roadm: Roadm | None) -> bool:
    return roadm is not None and roadm.booster.kind != "none"
