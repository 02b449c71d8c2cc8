"""Where channels lie in the spectrum, whatever they carry."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from megn_lib.errors import InputError, require_integer, require_number
from megn_lib.link.link import Link
from megn_lib.parameters import Usual, check_parameters, parameter

MAX_CHANNELS = 401
MAX_OFFSET_GHZ = 30_000


@dataclass(frozen=True, kw_only=True)
class Comb:
    """Equal channels on a grid, with number `channels // 2` at the link's wavelength."""

    channels: int = parameter(
        1, "Number of channels", "Number of equal channels.", 1, MAX_CHANNELS,
        whole=True, flag="--channels",
    )  # fmt: skip
    spacing_ghz: float = parameter(
        50.0, "Channel spacing", "Distance between neighbouring channels.", 0.1, 5000,
        unit="GHz", flag="--spacing",
        usual=Usual(low=0.1, typical=50, high=5000, factors={"Hz": 1e-9, "THz": 1e3}),
    )  # fmt: skip
    launch_power_dbm: float | None = parameter(
        None, "Launch power", "Per channel, over both polarizations. Without it, the optimum.",
        -60, 40, unit="dBm", flag="--launch-power",
    )  # fmt: skip

    def __post_init__(self) -> None:
        check_parameters(self)
        widest = MAX_OFFSET_GHZ / max(self.channels // 2, 1)
        require_number("spacing_ghz", self.spacing_ghz, 0.1, widest, "GHz")

    @property
    def offsets_ghz(self) -> list[float]:
        middle = self.channels // 2
        return [(index - middle) * float(self.spacing_ghz) for index in range(self.channels)]


@dataclass(frozen=True, kw_only=True)
class Placement:
    """A channel's place as a user gives it. What is None is the link's."""

    offset_ghz: float = parameter(
        0.0, "Offset", "The carrier's distance from the link's wavelength.",
        -MAX_OFFSET_GHZ, MAX_OFFSET_GHZ, unit="GHz",
    )  # fmt: skip
    relative_power_db: float = parameter(
        0.0, "Relative power", "The channel's power, relative to the launch power.", -40, 40,
        unit="dB",
    )  # fmt: skip
    symbol_rate_gbd: float | None = parameter(
        None, "Symbol rate", "The channel's symbol rate, if it is not the link's.", 0.1, 2000,
        unit="GBd",
    )  # fmt: skip
    roll_off: float | None = parameter(
        None, "Roll-off", "The channel's roll-off, if it is not the link's.", 0, 1
    )

    def __post_init__(self) -> None:
        check_parameters(self)


@dataclass(frozen=True, kw_only=True)
class Slot:
    """A channel's place on a link, with nothing left open."""

    offset_ghz: float = 0.0
    relative_power_db: float = 0.0
    symbol_rate_gbd: float
    roll_off: float

    @property
    def width_ghz(self) -> float:
        return self.symbol_rate_gbd * (1 + self.roll_off)


def slots_of(link: Link, channels: Iterable[Placement]) -> tuple[Slot, ...]:
    """The channels' places, once they are known not to overlap."""
    slots = tuple(
        Slot(
            offset_ghz=float(c.offset_ghz),
            relative_power_db=float(c.relative_power_db),
            symbol_rate_gbd=float(c.symbol_rate_gbd or link.symbol_rate_gbd),
            roll_off=float(link.roll_off if c.roll_off is None else c.roll_off),
        )
        for c in channels
    )
    require_integer("channels", len(slots), 1, MAX_CHANNELS)
    for lower, upper in pairwise(sorted(slots, key=lambda slot: slot.offset_ghz)):
        distance, least = (
            upper.offset_ghz - lower.offset_ghz,
            (lower.width_ghz + upper.width_ghz) / 2,
        )
        if distance < least * (1 - 1e-9):
            raise InputError(
                f"channels {distance:g} GHz apart overlap; allowed is at least {least:g} GHz, the "
                "symbol rate times (1 + roll-off)",
                "spacing_ghz",
            )
    return slots


def index_under_test(offsets_ghz: Sequence[float], index: int | None) -> int:
    """`index` if it is given, or else the channel in the middle of the frequency order."""
    if index is None:
        return sorted(range(len(offsets_ghz)), key=offsets_ghz.__getitem__)[len(offsets_ghz) // 2]
    require_integer("channel", index, 0, len(offsets_ghz) - 1)
    return index
