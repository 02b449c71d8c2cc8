"""Both ends of a link: the lasers, the carrier phase recovery, their noise and the FEC code."""

from dataclasses import dataclass

from megn_lib.errors import InputError
from megn_lib.parameters import Usual, check_parameters, parameter, part
from megn_lib.units import from_db, to_db

REFERENCE_BANDWIDTH_GHZ = 12.5
"""0.1 nm at 1550 nm, as the field rounds it."""
MAX_PHASE_WINDOW = 100_000


@dataclass(frozen=True, kw_only=True)
class PhaseRecovery:
    """Symbol n is turned back by the mean phase of the known symbols within ⌊window/2⌋ of it.

    Those are the pilots, or without pilots all symbols but n itself.
    """

    window: int | None = parameter(
        None, "Phase window",
        "Symbols over which the phase is recovered. With lasers or pilots, by default the best.",
        2, MAX_PHASE_WINDOW, unit="symbols", whole=True, flag="--phase-window", name="phase_window",
    )  # fmt: skip
    pilot_spacing: int | None = parameter(
        None, "Pilot spacing", "One symbol in so many is a QPSK pilot, and only those are known.",
        2, 4096, unit="symbols", whole=True, flag="--pilot-spacing",
    )  # fmt: skip

    @property
    def data_share(self) -> float:
        """The share of the symbols that are not pilots."""
        return 1 - 1 / self.pilot_spacing if self.pilot_spacing else 1.0

    @property
    def shortest_window(self) -> int:
        """With a shorter one, some symbols would have no known symbol in reach."""
        return 2 * ((self.pilot_spacing or 2) // 2)


@dataclass(frozen=True, kw_only=True)
class Transceiver:
    """The same serves every channel. By default it is perfect, and fits only a constant phase."""

    phase_recovery: PhaseRecovery = part(PhaseRecovery())  # noqa: RUF009 (frozen)
    transceiver_snr_db: float | None = parameter(
        None, "Transceiver SNR", "Back-to-back SNR: white noise at the receiver.", -10, 100,
        unit="dB", flag="--transceiver-snr",
    )  # fmt: skip
    linewidth_khz: float | None = parameter(
        None, "Linewidth", "Of the transmitter's laser, and of the local oscillator.", 0, 20_000,
        unit="kHz", flag="--linewidth",
        usual=Usual(low=1e-3, typical=100, high=20_000, factors={"Hz": 1e-3}),
    )  # fmt: skip
    code_rate: float | None = parameter(
        None, "Code rate", "Rate of the FEC code, which gives a net rate and a margin.", 0.1, 0.999,
        flag="--code-rate",
    )  # fmt: skip
    ngmi_threshold: float | None = parameter(
        None, "NGMI threshold", "The NGMI that the code needs. Without it, the code's rate.",
        0.1, 0.999, flag="--ngmi-threshold",
    )  # fmt: skip

    def __post_init__(self) -> None:
        check_parameters(self)
        recovery = self.phase_recovery
        if recovery.window and recovery.window < recovery.shortest_window:
            raise InputError(
                f"got {recovery.window}, which leaves symbols with no pilot in reach; at a pilot "
                f"spacing of {recovery.pilot_spacing} the least is {recovery.shortest_window}",
                "phase_window",
            )
        if self.ngmi_threshold is not None and self.code_rate is None:
            raise InputError("needs a code rate", "ngmi_threshold")
        if self.ngmi_threshold is not None and self.ngmi_threshold < (self.code_rate or 0):
            raise InputError(
                f"got {self.ngmi_threshold:g}, but no code works below its own rate; allowed is "
                f"{self.code_rate:g} or more",
                "ngmi_threshold",
            )

    @property
    def noise_to_signal(self) -> float:
        """Of the transceiver alone."""
        return 0.0 if self.transceiver_snr_db is None else from_db(-self.transceiver_snr_db)

    @property
    def window_is_open(self) -> bool:
        """Lasers and pilots call for a phase recovery, so with no window given the best is used."""
        recovery = self.phase_recovery
        return recovery.window is None and bool(self.linewidth_khz or recovery.pilot_spacing)


def snr_01nm_db(snr_db: float, symbol_rate_gbd: float) -> float:
    """The SNR with its noise counted in 0.1 nm instead of the symbol rate."""
    return snr_db + to_db(symbol_rate_gbd / REFERENCE_BANDWIDTH_GHZ)
