"""What a real receiver makes of a shaped signal that was predicted without one."""

from megn_lib.model.predict import Predictor
from megn_lib.model.prediction import Prediction
from megn_lib.signals.blocks import BlockShaper
from megn_lib.signals.iid import Constellation
from megn_lib.signals.sequence import Symbols
from megn_lib.system import System

REAL = {"linewidth_khz": 100, "pilot_spacing": 32}
IDEAL = {"phase_window": 32}


def receiver_advice(predictor: Predictor, system: System, bare: Prediction) -> str | None:
    """Short blocks avoid slow phase noise, which the phase recovery removes for any signal."""
    has_receiver = bare.phase_window or system.transceiver.has_datasheet
    if has_receiver or not isinstance(system.signal, BlockShaper | Symbols):
        return None
    if system.launch_power_dbm is None and len({*bare.launch_power_dbm.values()}) == 1:
        found_dbm = bare.launch_power_dbm["effective"] - system.slot.relative_power_db
        system = system.with_values(launch_power_dbm=found_dbm)  # that spares five more searches

    def snrs_db(of: System, *receivers: dict[str, int]) -> list[float]:
        return [predictor.one(of.with_values(**one)).snr_db["effective"] for one in receivers]

    real = "A real receiver (--linewidth 100 --pilot-spacing 32)"
    ideal = "ideal phase recovery (--phase-window 32)"
    real_db, ideal_db = snrs_db(system, REAL, IDEAL)
    if isinstance(system.signal, Symbols):
        return f"{real} would give {real_db:.2f} dB, and\n{ideal} {ideal_db:.2f} dB."
    iid = snrs_db(
        system.carrying(Constellation.from_pmf(system.signal.amplitude_pmf)), {}, REAL, IDEAL
    )
    return (
        f"{real} keeps {real_db - iid[1]:.2f} dB of the {bare.snr_db['effective'] - iid[0]:.2f} dB "
        f"gained\nover i.i.d. symbols, and {ideal} keeps {ideal_db - iid[2]:.2f} dB."
    )
