"""What follows the matched filter: a phase tracker, and the transceiver's own noise."""

from dataclasses import dataclass

from megn_lib.parameters import check_parameters, parameter
from megn_lib.units import from_db, to_db

REFERENCE_BANDWIDTH_GHZ = 12.5
"""0.1 nm at 1550 nm, as the field rounds it."""


@dataclass(frozen=True, kw_only=True)
class Receiver:
    phase_window: int | None = parameter(
        None, "Phase window", "Track the carrier's phase over this many symbols.", 2, 100_000,
        unit="symbols", whole=True, flag="--phase-window",
    )  # fmt: skip
    transceiver_snr_db: float | None = parameter(
        None, "Transceiver SNR", "Back-to-back SNR: white noise at the receiver.", -10, 100,
        unit="dB", flag="--transceiver-snr",
    )  # fmt: skip

    def __post_init__(self) -> None:
        check_parameters(self)

    @property
    def noise_to_signal(self) -> float:
        """Of the transceiver alone."""
        return 0.0 if self.transceiver_snr_db is None else from_db(-self.transceiver_snr_db)


def snr_01nm_db(snr_db: float, symbol_rate_gbd: float) -> float:
    """The SNR with its noise counted in 0.1 nm instead of the symbol rate."""
    return snr_db + to_db(symbol_rate_gbd / REFERENCE_BANDWIDTH_GHZ)
