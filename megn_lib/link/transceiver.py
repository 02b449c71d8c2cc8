"""Both ends of a link: the lasers, the carrier phase recovery, their noise and the FEC code."""

from dataclasses import dataclass
from typing import Any

from megn_lib.errors import InputError
from megn_lib.parameters import Usual, check_parameters, parameter, part, values_of
from megn_lib.units import from_db, to_db

REFERENCE_BANDWIDTH_GHZ = 12.5
"""0.1 nm at 1550 nm, as the field rounds it."""
MAX_PHASE_WINDOW = 100_000
USUAL_LINEWIDTHS = Usual(low=1e-3, typical=100, high=20_000, factors={"Hz": 1e-3})
DATASHEET = ("back_to_back", "required_osnr_db", "sensitivity_dbm")
"""Figures from which the model works out the transceiver's noise."""
NEEDS = {
    "pilot_boost_db": ({"pilot_spacing"}, "a pilot spacing"),
    "ngmi_threshold": ({"code_rate"}, "a code rate"),
    "backprop_scale": ({"backprop_steps"}, "back-propagation's steps"),
    "sensitivity_dbm": (
        {"code_rate", "ber_threshold", "required_osnr_db"},
        "the threshold at which it holds: a BER threshold, a code rate or a required OSNR",
    ),
}
EXCLUDES = (
    ("ber_threshold", {"ngmi_threshold"}, "a code has a BER or an NGMI threshold, not both"),
    ("transceiver_snr_db", {"back_to_back"}, "the back-to-back table already holds that noise"),
    *(
        ("required_osnr_db", {noise, threshold}, f"follows from {noise} and {threshold} already")
        for noise in ("transceiver_snr_db", "back_to_back")
        for threshold in ("ber_threshold", "ngmi_threshold")
    ),
)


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
    pilot_boost_db: float | None = parameter(
        None, "Pilot boost", "The pilots' power over the data's. The launch power is their mean.",
        -15, 15, unit="dB", flag="--pilot-boost",
    )  # fmt: skip

    @property
    def data_share(self) -> float:
        """The share of the symbols that are not pilots."""
        return 1 - 1 / self.pilot_spacing if self.pilot_spacing else 1.0

    @property
    def pilot_boost(self) -> float:
        return from_db(self.pilot_boost_db or 0)

    @property
    def data_power(self) -> float:
        """Over the mean power."""
        return 1 / (1 + (self.pilot_boost - 1) * (1 - self.data_share))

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
        unit="kHz", flag="--linewidth", usual=USUAL_LINEWIDTHS,
    )  # fmt: skip
    lo_linewidth_khz: float | None = parameter(
        None, "LO linewidth", "Of the local oscillator, if it differs from the transmitter's.",
        0, 20_000, unit="kHz", flag="--lo-linewidth", usual=USUAL_LINEWIDTHS,
    )  # fmt: skip
    code_rate: float | None = parameter(
        None, "Code rate", "Rate of the FEC code, which gives a net rate and a margin.", 0.1, 0.999,
        flag="--code-rate",
    )  # fmt: skip
    ngmi_threshold: float | None = parameter(
        None, "NGMI threshold", "The NGMI that the code needs. Without it, the code's rate.",
        0.1, 0.999, flag="--ngmi-threshold",
    )  # fmt: skip
    ber_threshold: float | None = parameter(
        None, "BER threshold", "The pre-FEC BER that the code needs.", 1e-15, 0.4,
        flag="--ber-threshold",
    )  # fmt: skip
    required_osnr_db: float | None = parameter(
        None, "Required OSNR", "The OSNR in 0.1 nm at which the code fails, back to back.", 0, 60,
        unit="dB", flag="--required-osnr",
    )  # fmt: skip
    sensitivity_dbm: float | None = parameter(
        None, "Sensitivity", "The received power at which the code fails, without ASE.", -70, 10,
        unit="dBm", flag="--sensitivity",
    )  # fmt: skip
    backprop_steps: int | None = parameter(
        None, "Back-propagation steps", "Digital back-propagation with so many steps a span.",
        1, 256, whole=True, flag="--backprop-steps",
    )  # fmt: skip
    backprop_scale: float | None = parameter(
        None, "Back-propagation scale", "Its factor ξ on the fibre's γ. By default the best.", 0, 2,
        flag="--backprop-scale",
    )  # fmt: skip
    back_to_back: tuple[tuple[float, float], ...] | None = None
    """Measured pairs of the OSNR in dB in 0.1 nm and the pre-FEC BER, by rising OSNR."""

    def __post_init__(self) -> None:
        check_parameters(self)
        recovery = self.phase_recovery
        if recovery.window and recovery.window < recovery.shortest_window:
            raise InputError(
                f"got {recovery.window}, which leaves symbols with no pilot in reach; at a pilot "
                f"spacing of {recovery.pilot_spacing} the least is {recovery.shortest_window}",
                "phase_window",
            )
        if self.back_to_back is not None:
            object.__setattr__(self, "back_to_back", _checked_table(self.back_to_back))
        self._require_companions()
        # A bit that is wrong so often leaves at least twice as much doubt, to any decoder.
        if (self.code_rate or 0) > 1 - 2 * (ber := self.ber_threshold or 0):
            problem = f"no code of rate {self.code_rate:g} corrects a BER of {ber:g}"
            raise InputError(f"{problem}; give it as a fraction, such as 0.02", "ber_threshold")
        if self.ngmi_threshold is not None and self.ngmi_threshold < (self.code_rate or 0):
            raise InputError(
                f"got {self.ngmi_threshold:g}, but no code works below its own rate; allowed is "
                f"{self.code_rate:g} or more",
                "ngmi_threshold",
            )

    def _require_companions(self) -> None:
        given = {name for name, value in values_of(self).items() if value is not None}
        given |= {"back_to_back"} if self.back_to_back else set()
        for name, (needed, what) in NEEDS.items():
            if name in given and not given & needed:
                raise InputError(f"needs {what}", name)
        for name, others, reason in EXCLUDES:
            if name in given and others <= given:
                raise InputError(reason, name)

    @property
    def linewidths_khz(self) -> tuple[float, float]:
        """Of the transmitter, and of the local oscillator."""
        own = self.linewidth_khz or 0.0
        return own, own if self.lo_linewidth_khz is None else self.lo_linewidth_khz

    @property
    def has_datasheet(self) -> bool:
        return any(getattr(self, name) is not None for name in DATASHEET)

    @property
    def noise_to_signal(self) -> float:
        """Of the transceiver alone."""
        return 0.0 if self.transceiver_snr_db is None else from_db(-self.transceiver_snr_db)

    @property
    def window_is_open(self) -> bool:
        """Lasers and pilots call for a phase recovery, so with no window given the best is used."""
        recovery = self.phase_recovery
        return recovery.window is None and any((*self.linewidths_khz, recovery.pilot_spacing))


def refuse_datasheet(transceiver: Transceiver, problem: str) -> None:
    for name in DATASHEET:
        if getattr(transceiver, name) is not None:
            raise InputError(problem, name)


def _checked_table(rows: Any) -> tuple[tuple[float, float], ...]:
    try:
        table = tuple(sorted((float(osnr_db), float(ber)) for osnr_db, ber in rows))
    except (TypeError, ValueError):
        allowed = "pairs of an OSNR in dB and a BER, such as `read_back_to_back` gives"
        raise InputError(f"got {rows!r:.60}; allowed are {allowed}", "back_to_back") from None
    if len(table) < 2:
        raise InputError("needs at least two rows with errors", "back_to_back")
    for osnr_db, ber in table:
        if not (0 <= osnr_db <= 70 and 0 < ber < 0.5):
            raise InputError(
                f"got a BER of {ber:g} at {osnr_db:g} dB; allowed are OSNRs from 0 to 70 dB, and "
                "BERs between 0 and 0.5",
                "back_to_back",
            )
    return table


def snr_01nm_db(snr_db: float, symbol_rate_gbd: float) -> float:
    """The SNR with its noise counted in 0.1 nm instead of the symbol rate."""
    return snr_db + to_db(symbol_rate_gbd / REFERENCE_BANDWIDTH_GHZ)


def osnr_of(noise: float, symbol_rate_gbd: float) -> float | None:
    """In dB in 0.1 nm, for a noise over the signal within the symbol rate. None with no noise."""
    return snr_01nm_db(-to_db(noise), symbol_rate_gbd) if noise > 0 else None
