"""Where channels lie in the spectrum, whatever they carry."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise

from megn_lib.errors import InputError, require_integer, require_number
from megn_lib.link.link import Link
from megn_lib.parameters import Usual, check_parameters, parameter, parameters_of
from megn_lib.units import to_db

MAX_CHANNELS = 401
MAX_OFFSET_GHZ = 30_000
MAX_SPACING_GHZ = 5000


@dataclass(frozen=True, kw_only=True)
class Comb:
    """Equal channels on a grid, with number `channels // 2` at the link's wavelength."""

    channels: int = parameter(
        1, "Number of channels", "Number of equal channels.", 1, MAX_CHANNELS,
        whole=True, flag="--channels",
    )  # fmt: skip
    spacing_ghz: float = parameter(
        50.0, "Channel spacing", "Distance between neighbouring channels.", 0.1, MAX_SPACING_GHZ,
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
    terminal_snr_db: float | None = parameter(
        None, "Terminal SNR", "White noise of this channel's own, beside the transceiver's.",
        -10, 100, unit="dB",
    )  # fmt: skip
    subcarriers: int | None = parameter(
        None, "Subcarriers", "Split each channel's symbol rate and power over digital subcarriers.",
        1, 64, whole=True, flag="--subcarriers",
    )  # fmt: skip

    def __post_init__(self) -> None:
        check_parameters(self)


CHANNEL_PARAMETERS = tuple(p for p in parameters_of(Placement) if p.flag)
"""Those with a flag can be set on all channels at once, and swept."""


@dataclass(frozen=True, kw_only=True)
class Slot(Placement):
    """A channel's place on a link, with nothing left to the link."""

    symbol_rate_gbd: float = field()
    roll_off: float = field()
    part_of: "Slot | None" = field(default=None, repr=False)
    """For a subcarrier, its channel."""

    def __post_init__(self) -> None:
        """Its values were checked as they were given."""

    @property
    def whole(self) -> "Slot":
        """The channel that a ROADM filters and levels as one."""
        return self.part_of or self

    @property
    def width_ghz(self) -> float:
        return self.symbol_rate_gbd * (1 + self.roll_off)

    def split(self) -> tuple["Slot", ...]:
        """Its subcarriers from the lowest up, each as a channel. Their roll-offs just touch."""
        count = self.subcarriers or 1
        if count > 1 and self.symbol_rate_gbd / count < 0.1:
            raise InputError(f"got {count}; a subcarrier needs at least 0.1 GBd", "subcarriers")
        return tuple(
            replace(
                self,
                offset_ghz=self.offset_ghz + (n - (count - 1) / 2) * self.width_ghz / count,
                relative_power_db=self.relative_power_db - to_db(count),
                symbol_rate_gbd=self.symbol_rate_gbd / count,
                subcarriers=None,
                part_of=self if count > 1 else self.part_of,
            )
            for n in range(count)
        )


def slots_of(link: Link, channels: Iterable[Placement]) -> tuple[Slot, ...]:
    """The channels' places, once no more than their roll-offs are known to overlap."""

    def slot_of(place: Placement) -> Slot:
        given = {f.name: getattr(place, f.name) for f in fields(Placement)}
        given["offset_ghz"] = float(place.offset_ghz)
        given["relative_power_db"] = float(place.relative_power_db)
        given["symbol_rate_gbd"] = float(place.symbol_rate_gbd or link.symbol_rate_gbd)
        given["roll_off"] = float(link.roll_off if place.roll_off is None else place.roll_off)
        return Slot(**given)

    slots = tuple(map(slot_of, channels))
    require_integer("channels", len(slots), 1, MAX_CHANNELS)
    for lower, upper in pairwise(sorted(slots, key=lambda slot: slot.offset_ghz)):
        distance = upper.offset_ghz - lower.offset_ghz
        least = (_core_ghz(lower) + _core_ghz(upper)) / 2
        if distance < least * (1 - 1e-9):
            raise InputError(
                f"channels {distance:g} GHz apart overlap; allowed is at least {least:g} GHz, at "
                "which only their roll-offs do",
                "spacing_ghz",
            )
    return slots


def _core_ghz(slot: Slot) -> float:
    """From the lowest point at half power to the highest."""
    return slot.width_ghz - slot.symbol_rate_gbd * slot.roll_off / (slot.subcarriers or 1)


def index_under_test(offsets_ghz: Sequence[float], index: int | None) -> int:
    """`index` if it is given, or else the channel in the middle of the frequency order."""
    if index is None:
        return sorted(range(len(offsets_ghz)), key=offsets_ghz.__getitem__)[len(offsets_ghz) // 2]
    require_integer("channel", index, 0, len(offsets_ghz) - 1)
    return index
