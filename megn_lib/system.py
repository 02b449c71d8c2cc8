"""The one description of a system, which the model, the simulator, the command and studies take."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

from megn_lib.errors import InputError, require_integer
from megn_lib.link.comb import CHANNEL_PARAMETERS, Slot, index_under_test, slots_of
from megn_lib.link.link import Link, require_launch_power
from megn_lib.link.transceiver import Transceiver
from megn_lib.parameters import parameters_of, with_values
from megn_lib.signals.channel import Channel, Signal, as_channels
from megn_lib.signals.pilots import OwnPilots

Carried = TypeVar("Carried")
Other = TypeVar("Other")


class _Slots(tuple[Slot, ...]):
    """Checked slots, with the link's pulse, which filled in what their channels left open."""

    pulse: tuple[float, float]

    @classmethod
    def on(cls, link: Link, slots: Iterable[Slot]) -> Self:
        checked = cls(slots)
        checked.pulse = link.symbol_rate_gbd, link.roll_off
        return checked


@dataclass(frozen=True, kw_only=True)
class System(Generic[Carried]):
    """A link, its WDM channels, their transceiver and the launch power. Make one with `System.of`.

    Attributes
    ----------
    link : Link
        The fibres and amplifiers.
    slots : tuple
        Each channel's offset, relative power, symbol rate, roll-off and subcarriers.
    signals : tuple
        What each channel carries.
    under_test : int
        The channel that answers are about, counted from 0.
    transceiver : Transceiver
        The lasers, the ``phase_recovery``, the back-to-back SNR and the code.
    launch_power_dbm : float or None
        The power of a channel over both polarizations. None stands for the optimum.

    Examples
    --------
    >>> from megn_lib import Ccdm, Link, System
    >>> system = System.of(Link.uniform(spans=5), Ccdm(blocklength=100), pilot_spacing=32)
    >>> system.with_values(phase_window=128).transceiver.phase_recovery
    PhaseRecovery(window=128, pilot_spacing=32, pilot_boost_db=None)
    """

    link: Link
    slots: tuple[Slot, ...]
    signals: tuple[Carried, ...]
    under_test: int = 0
    transceiver: Transceiver = Transceiver()  # noqa: RUF009 (frozen)
    launch_power_dbm: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(link := self.link, Link):
            raise InputError(f"got {type(link).__name__}; allowed is a Link", "link")
        if not isinstance(self.slots, _Slots):
            object.__setattr__(self, "slots", _Slots.on(link, slots_of(link, self.slots)))
        elif self.slots.pulse != (link.symbol_rate_gbd, link.roll_off):
            raise InputError(
                "its symbol rate or roll-off is not that of the link which the channels were "
                "placed on; make the system anew with `System.of`",
                "link",
            )
        if len(self.signals) != len(self.slots):
            raise InputError(f"got {len(self.signals)} for {len(self.slots)} channels", "signals")
        require_integer("under_test", self.under_test, 0, len(self.slots) - 1)
        if self.launch_power_dbm is not None:
            require_launch_power(self.launch_power_dbm)

    @staticmethod
    def of(link: Link, signal: Signal | Sequence[Channel], **values: Any) -> "System[Signal]":
        """Describe a system.

        Parameters
        ----------
        link : Link
            The fibres and amplifiers.
        signal : Ccdm, Ess, Constellation, Gaussian, Symbols, or a sequence of Channel
            What is sent: one signal alone, or several channels.
        **values
            As for `with_values`. The middle channel is under test unless `channel` names another.

        Returns
        -------
        System

        Raises
        ------
        InputError
            If a value is out of range, or channels overlap.

        Examples
        --------
        >>> from megn_lib import Channel, Gaussian, Link, System
        >>> System.of(Link(), Channel.comb(Gaussian(), count=5, spacing_ghz=50)).under_test
        2
        """
        channels = as_channels(signal)
        signals = tuple(channel.signal for channel in channels)
        system = System(link=link, slots=channels, signals=signals)  # type: ignore[arg-type]
        unset = {p.name for p in CHANNEL_PARAMETERS if values.get(p.name) is None}
        given = {name: value for name, value in values.items() if name not in unset}
        return system.with_values(**{"channel": None} | given)

    def with_values(self, **values: Any) -> Self:
        """A copy with other settings.

        Parameters
        ----------
        **values
            Any of ``launch_power_dbm``, ``channel``, ``subcarriers``, and the keys of a config's
            ``receiver``, such as ``pilot_spacing``, ``linewidth_khz`` and ``ber_threshold``. They
            mean what the command's flags do, and None unsets one.

        Returns
        -------
        System

        Raises
        ------
        InputError
            If a value is out of range.
        TypeError
            If a name is unknown.

        Examples
        --------
        >>> from megn_lib import Gaussian, Link, System
        >>> System.of(Link(), Gaussian()).with_values(subcarriers=8).slot.subcarriers
        8
        """
        if unknown := [name for name in values if name not in SETTINGS]:
            raise TypeError(f"a system has no {unknown[0]!r}, only {', '.join(SETTINGS)}")
        table = {name: values[name] for name in values.keys() & {"back_to_back"}}
        changes: dict[str, Any] = {"transceiver": with_values(self.transceiver, values, **table)}
        if of_channels := [p for p in CHANNEL_PARAMETERS if p.name in values]:
            for described in of_channels:
                described.check(values[described.name])
            changes["slots"] = slots_of(self.link, (with_values(s, values) for s in self.slots))
        if "channel" in values:
            offsets_ghz = [slot.offset_ghz for slot in self.slots]
            changes["under_test"] = index_under_test(offsets_ghz, values["channel"])
        if "launch_power_dbm" in values:
            changes["launch_power_dbm"] = values["launch_power_dbm"]
        return replace(self, **changes)

    @property
    def slot(self) -> Slot:
        """The place of the channel under test."""
        return self.slots[self.under_test]

    @property
    def signal(self) -> Carried:
        """What the channel under test carries."""
        return self.signals[self.under_test]

    def carrying(self, signal: Carried) -> Self:
        """The same system with another signal.

        Parameters
        ----------
        signal : Ccdm, Ess, Constellation, Gaussian or Symbols
            It goes on the channel under test, and on every channel that carries the same.

        Returns
        -------
        System

        Examples
        --------
        >>> from megn_lib import Ccdm, Gaussian, Link, System
        >>> System.of(Link(), Gaussian()).carrying(Ccdm(blocklength=40)).signal.blocklength
        40
        """
        signals = (signal if carried == self.signal else carried for carried in self.signals)
        return replace(self, signals=tuple(signals))

    def map_signals(self, function: Callable[[Carried], Other]) -> "System[Other]":
        """The same system with each distinct signal put through a function, once.

        Parameters
        ----------
        function : callable
            From a signal to what stands in for it, such as its statistics.

        Returns
        -------
        System

        Examples
        --------
        >>> from megn_lib import Gaussian, Link, System
        >>> System.of(Link(), Gaussian()).map_signals(repr).signals
        ('Gaussian()',)
        """
        mapped = {signal: function(signal) for signal in dict.fromkeys(self.signals)}
        signals: Any = tuple(mapped[signal] for signal in self.signals)
        return replace(self, signals=signals)  # type: ignore[return-value]


SETTINGS = (
    "launch_power_dbm",
    "channel",
    "back_to_back",
    *(p.name for p in (*CHANNEL_PARAMETERS, *parameters_of(Transceiver))),
)


def split_subcarriers(system: System[Carried]) -> tuple[System[Carried], list[range]]:
    """The system with each subcarrier as a channel, and which of those make up each channel."""
    slots: list[Slot] = []
    signals: list[Carried] = []
    members = []
    for slot, signal in zip(system.slots, system.signals, strict=True):
        subcarriers = slot.split()
        members.append(range(len(slots), len(slots) + len(subcarriers)))
        slots += subcarriers
        signals += [signal] * len(subcarriers)
    own = members[system.under_test]
    changes: dict[str, Any] = {"slots": _Slots.on(system.link, slots), "signals": tuple(signals)}
    return replace(system, under_test=own[len(own) // 2], **changes), members


def with_own_pilots(
    system: System[Carried], pilots_of: Callable[[Carried], OwnPilots[Carried] | None]
) -> System[Carried]:
    """A sequence that has the transceiver's pilots already gives way to its data and its boost."""
    recovery = system.transceiver.phase_recovery
    if recovery.pilot_spacing is None:
        return system
    found = {signal: pilots_of(signal) for signal in dict.fromkeys(system.signals)}
    taken = {s: p for s, p in found.items() if p and p.spacing == recovery.pilot_spacing}
    if system.signal in taken and recovery.pilot_boost_db is None:
        system = system.with_values(pilot_boost_db=taken[system.signal].boost_db)
    return system.map_signals(lambda s: taken[s].data if s in taken else s) if taken else system


def as_system(
    link: Link | System, signal: Signal | Sequence[Channel] | None, values: Mapping[str, Any]
) -> System[Signal]:
    """The system that a call of the library is about. Values of None were not given."""
    if unknown := [name for name in values if name not in SETTINGS]:
        raise TypeError(f"got an unexpected keyword argument {unknown[0]!r}")
    given = {name: value for name, value in values.items() if value is not None}
    if not isinstance(link, System):
        return System.of(link, signal, **given)  # type: ignore[arg-type]
    if signal is not None:
        raise InputError("a system has its signals; change them with `carrying`", "signal")
    return link.with_values(**given)
