"""Channels of a wavelength-division multiplex, all at the link's symbol rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from megn_lib.errors import InputError, require_integer, require_number
from megn_lib.signals.sequence import Symbols
from megn_lib.signals.source import Source

Signal = Source | Symbols
MAX_CHANNELS = 401


@dataclass(frozen=True, kw_only=True)
class Channel:
    """A signal on a carrier `offset_ghz` from the link's wavelength.

    Its power is the launch power plus `relative_power_db`. Channels are mutually independent.
    """

    signal: Signal
    offset_ghz: float = 0.0
    relative_power_db: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.signal, Source | Symbols):
            raise InputError(
                f"got {type(self.signal).__name__}; allowed are Ccdm, Ess, Constellation, "
                "Gaussian and Symbols",
                "signal",
            )
        require_number("offset_ghz", self.offset_ghz, -30_000, 30_000, "GHz")
        require_number("relative_power_db", self.relative_power_db, -40, 40, "dB")

    @classmethod
    def comb(cls, signal: Signal, *, count: int, spacing_ghz: float) -> tuple["Channel", ...]:
        """`count` equal channels on a grid, with number `count // 2` at offset zero."""
        offsets = comb_offsets_ghz(count, spacing_ghz)
        return tuple(cls(signal=signal, offset_ghz=offset) for offset in offsets)


def comb_offsets_ghz(count: int, spacing_ghz: float) -> list[float]:
    require_integer("channels", count, 1, MAX_CHANNELS)
    require_number("spacing_ghz", spacing_ghz, 0.1, min(30_000 / max(count // 2, 1), 5000), "GHz")
    return [(index - count // 2) * float(spacing_ghz) for index in range(count)]


def as_channels(signal: Signal | Sequence[Channel], width_ghz: float) -> tuple[Channel, ...]:
    """A lone signal as one channel, or the given channels once they are known not to overlap."""
    if not isinstance(signal, Sequence):
        return (Channel(signal=signal),)
    if not all(isinstance(channel, Channel) for channel in signal):
        raise InputError("allowed is one signal, or a list of Channel", "signal")
    require_apart([channel.offset_ghz for channel in signal], width_ghz)
    return tuple(signal)


def require_apart(offsets_ghz: Sequence[float], width_ghz: float) -> None:
    require_integer("channels", len(offsets_ghz), 1, MAX_CHANNELS)
    for lower, upper in pairwise(sorted(offsets_ghz)):
        if upper - lower < width_ghz * (1 - 1e-9):
            raise InputError(
                f"channels {upper - lower:g} GHz apart overlap; allowed is at least "
                f"{width_ghz:g} GHz, the symbol rate times (1 + roll-off)",
                "spacing_ghz",
            )


def index_under_test(offsets_ghz: Sequence[float], index: int | None) -> int:
    """`index` if it is given, or else the channel in the middle of the frequency order."""
    if index is None:
        return sorted(range(len(offsets_ghz)), key=offsets_ghz.__getitem__)[len(offsets_ghz) // 2]
    require_integer("channel", index, 0, len(offsets_ghz) - 1)
    return index
