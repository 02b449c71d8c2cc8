"""The caveat that goes with a shaped signal and no tracker."""

import warnings
from dataclasses import replace

from megn_lib.cli.inputs import Transmission
from megn_lib.model.predict import Predictor
from megn_lib.model.prediction import Prediction
from megn_lib.signals.blocks import BlockShaper
from megn_lib.signals.iid import Constellation
from megn_lib.signals.sequence import Symbols

TYPICAL_WINDOW = 32


def tracker_advice(predictor: Predictor, sent: Transmission, untracked: Prediction) -> str | None:
    """Short blocks avoid slow phase noise, which a real receiver removes for any signal."""
    if sent.receiver.phase_window or not isinstance(sent.signal, BlockShaper | Symbols):
        return None
    power_dbm = sent.launch_power_dbm
    if power_dbm is None and sent.link.has_raman_scattering:  # spare three more searches
        relative_db = sent.channels[sent.under_test].relative_power_db
        power_dbm = untracked.launch_power_dbm["effective"] - relative_db

    def snr_db(of: Transmission, window: int | None) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they would be about signals that nobody asked for
            receiver = replace(of.receiver, phase_window=window)
            return predictor.one(of.channels, of.under_test, receiver, power_dbm).snr_db[
                "effective"
            ]

    tracker = f"A typical phase tracker (--phase-window {TYPICAL_WINDOW})"
    tracked_db = snr_db(sent, TYPICAL_WINDOW)
    if isinstance(sent.signal, Symbols):
        return (
            f"{tracker} would give {tracked_db:.2f} dB, and takes away most of short blocks' gain."
        )
    iid = sent.carrying(Constellation.from_pmf(sent.signal.amplitude_pmf))
    gain_db = untracked.snr_db["effective"] - snr_db(iid, None)
    left_db = tracked_db - snr_db(iid, TYPICAL_WINDOW)
    return f"{tracker} leaves {left_db:.2f} dB of the {gain_db:.2f} dB gained over i.i.d. symbols."
