"""Channels of a wavelength-division multiplex: a signal in a place."""

from collections.abc import Sequence
from dataclasses import dataclass

from megn_lib.errors import InputError
from megn_lib.link.comb import Comb, Placement
from megn_lib.parameters import documented
from megn_lib.signals.sequence import Symbols
from megn_lib.signals.source import Source

Signal = Source | Symbols


@documented
@dataclass(frozen=True, kw_only=True)
class Channel(Placement):
    """A signal on a carrier of its own. Channels are mutually independent.

    Parameters
    ----------
    signal : Ccdm, Ess, Constellation, Gaussian or Symbols
        What the channel carries.
    {parameters}

    Raises
    ------
    InputError
        If a value is out of range, or `signal` is no signal.

    Examples
    --------
    >>> from megn_lib import Channel, Gaussian
    >>> Channel(signal=Gaussian(), offset_ghz=75, symbol_rate_gbd=64).relative_power_db
    0.0
    """

    signal: Signal

    def __post_init__(self) -> None:
        if not isinstance(self.signal, Source | Symbols):
            raise InputError(
                f"got {type(self.signal).__name__}; allowed are Ccdm, Ess, Constellation, "
                "Gaussian, Symbols and, for a function, PythonSignal",
                "signal",
            )
        super().__post_init__()

    @classmethod
    def comb(cls, signal: Signal, *, count: int, spacing_ghz: float) -> tuple["Channel", ...]:
        """Equal channels on a grid, with number ``count // 2`` at the link's wavelength.

        Parameters
        ----------
        signal : Ccdm, Ess, Constellation, Gaussian or Symbols
            What every channel carries.
        count : int
            How many channels there are, up to 401.
        spacing_ghz : float
            The distance between neighbours in GHz.

        Returns
        -------
        tuple of Channel
            From the lowest frequency to the highest.

        Raises
        ------
        InputError
            If `count` or `spacing_ghz` is out of range.

        Examples
        --------
        >>> from megn_lib import Channel, Gaussian
        >>> [c.offset_ghz for c in Channel.comb(Gaussian(), count=3, spacing_ghz=50)]
        [-50.0, 0.0, 50.0]
        """
        offsets = Comb(channels=count, spacing_ghz=spacing_ghz).offsets_ghz
        return tuple(cls(signal=signal, offset_ghz=offset) for offset in offsets)


def as_channels(signal: Signal | Sequence[Channel]) -> tuple[Channel, ...]:
    """A lone signal as one channel, or else the given channels."""
    if not isinstance(signal, Sequence):
        return (Channel(signal=signal),)
    if not all(isinstance(channel, Channel) for channel in signal):
        raise InputError("allowed is one signal, or a list of Channel", "signal")
    return tuple(signal)
