"""Amplifiers, Raman pumps and ROADMs, as a user describes them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any, Literal, get_args

from megn_lib.errors import InputError, require_number
from megn_lib.link.tables import Table, checked_ripple, checked_table
from megn_lib.parameters import REQUIRED, Usual, check_parameters, documented, parameter

Kind = Literal["restoring", "flat", "none"]
Direction = Literal["backward", "forward"]
Levelling = Literal["launch", "power", "density"]


@documented
@dataclass(frozen=True, kw_only=True)
class Amplifier:
    """A lumped amplifier. Wherever one is taken, so is a list with one for each band.

    Parameters
    ----------
    kind : {"restoring", "flat", "none"}
        A restoring amplifier brings each channel back to its launch power. A flat one has one gain
        for all, so that tilt builds up. That gain restores the total power, unless it is given.
    {parameters}
    gain_ripple_db, noise_figure_ripple_db : sequence of (offset in GHz, dB)
        What is added at each frequency. The points are joined by straight lines.
    noise_figure_by_power_db : sequence of (launch power in dBm, dB)
        What is added to the noise figure at each launch power of the link, which sets the gain.
    noise_figure_by_gain_db : sequence of (gain in dB, noise figure in dB)
        A datasheet's table, in place of one noise figure. It is read at the band's mean gain.
    band_thz : (float, float), optional
        The lowest and highest frequency that it amplifies. Its tilt turns about their middle, and
        its noise fills them, which counts towards its output limit.
    bands : sequence of Amplifier
        Amplifiers side by side, each with its `band_thz`. Nothing else may then be given.

    Raises
    ------
    InputError
        If a value is out of range, a gain is given to an amplifier that is not flat, or bands
        overlap.

    Examples
    --------
    >>> from megn_lib import Amplifier, Span
    >>> l_band = Amplifier(band_thz=(186, 191), noise_figure_db=6.5, max_output_dbm=20)
    >>> c_band = Amplifier(band_thz=(191.2, 196.2), kind="flat", tilt_db_per_thz=0.2)
    >>> len(Span(amplifier=[l_band, c_band]).amplifier.bands)
    2
    """

    kind: Kind = "restoring"
    gain_db: float | None = parameter(None, "Gain", "A fixed gain.", -30, 60, unit="dB")
    tilt_db_per_thz: float = parameter(
        0.0, "Gain tilt", "Change of the gain with frequency.", -10, 10, unit="dB/THz"
    )
    max_output_dbm: float | None = parameter(
        None, "Output limit", "The gain falls to keep the total below it.", -30, 60, unit="dBm"
    )
    noise_figure_db: float | None = parameter(
        None, "Noise figure", "By default that of its span, or its ROADM.", -10, 40, unit="dB"
    )
    relative_power_db: float = parameter(
        0.0, "Band's relative power", "Its output, relative to the next span's launch power.",
        -40, 40, unit="dB",
    )  # fmt: skip
    pdl_db: float = parameter(
        0.0, "PDL", "Polarization-dependent loss, with random axes.", 0, 10, unit="dB"
    )
    gain_ripple_db: Table = ()
    noise_figure_ripple_db: Table = ()
    noise_figure_by_power_db: Table = ()
    noise_figure_by_gain_db: Table = ()
    band_thz: tuple[float, float] | None = None
    bands: Sequence["Amplifier"] = ()

    def __post_init__(self) -> None:
        check_parameters(self)
        _require_one_of(Kind, self.kind, "amplifier")
        for name in ("gain_ripple_db", "noise_figure_ripple_db"):
            object.__setattr__(self, name, checked_ripple(name, getattr(self, name)))
        for name, *ranges in (
            ("noise_figure_by_power_db", (-1e5, 1e5, "dBm"), (-60, 60, "dB")),
            ("noise_figure_by_gain_db", (-30, 60, "dB"), (-10, 40, "dB")),
        ):
            object.__setattr__(self, name, checked_table(name, getattr(self, name), *ranges))
        object.__setattr__(self, "band_thz", _checked_band(self.band_thz))
        object.__setattr__(self, "bands", _checked_bands(self))
        if self.bands:
            kinds = [band.kind for band in self.bands]
            object.__setattr__(self, "kind", "flat" if "flat" in kinds else max(kinds))
        has_gain = self.gain_db is not None or self.tilt_db_per_thz or self.gain_ripple_db
        if has_gain and self.kind != "flat":
            raise InputError("a gain, a tilt or a gain ripple needs the kind `flat`", "amplifier")
        if self.relative_power_db and not sets_power(self):
            raise InputError("needs an amplifier whose gain is not fixed", "relative_power_db")
        if self.noise_figure_by_gain_db and self.noise_figure_db is not None:
            raise InputError("give it or noise_figure_by_gain_db, not both", "noise_figure_db")


def _require_one_of(choices: Any, value: str, name: str) -> None:
    if value not in get_args(choices):
        raise InputError(f"got {value!r}; allowed are {', '.join(get_args(choices))}", name)


def _checked_band(band_thz: tuple[float, float] | None) -> tuple[float, float] | None:
    if band_thz is None:
        return None
    if not isinstance(band_thz, Sequence) or len(band_thz) != 2:
        raise InputError(f"got {band_thz!r:.60}; allowed is such as (191.2, 196.2)", "band_thz")
    require_number("band_thz", band_thz[0], 100, 750, "THz")
    require_number("band_thz", band_thz[1], band_thz[0] + 0.001, 750, "THz")
    return float(band_thz[0]), float(band_thz[1])


def _checked_bands(amplifier: Amplifier) -> tuple[Amplifier, ...]:
    bands = amplifier.bands
    if not isinstance(bands, Sequence) or not all(getattr(b, "band_thz", None) for b in bands):
        raise InputError("each of several amplifiers side by side needs its band_thz", "amplifier")
    for f in fields(amplifier) if bands else ():
        if f.name not in ("kind", "bands") and getattr(amplifier, f.name) != f.default:
            raise InputError("give it to each of the bands", f.name)
    for lower, upper in pairwise(sorted(band.band_thz for band in bands if band.band_thz)):
        if upper[0] < lower[1]:
            raise InputError(f"the bands {lower} and {upper} overlap", "band_thz")
    return tuple(bands)


@documented
@dataclass(frozen=True)
class Pump:
    """A depolarized pump laser. It amplifies most strongly 13 THz below its own frequency.

    Parameters
    ----------
    direction : {"backward", "forward"}
        A backward pump enters the fibre at its end, and travels against the signal.
    {parameters}

    Raises
    ------
    InputError
        If a value is out of range.

    Examples
    --------
    >>> from megn_lib import Pump, Span
    >>> Span(pumps=[Pump(206.5, 400, "backward")]).pumps[0].power_mw
    400
    """

    frequency_thz: float = parameter(
        REQUIRED, "Pump frequency", "The pump's optical frequency.", 100, 750, unit="THz"
    )
    power_mw: float = parameter(
        REQUIRED, "Pump power", "The power that enters the fibre.", 0, 5000, unit="mW"
    )
    direction: Direction = "backward"
    loss_db_per_km: float | None = parameter(
        None, "Pump loss", "Of the fibre. By default it follows Rayleigh's law.",
        0, 5, unit="dB/km",
    )  # fmt: skip

    def __post_init__(self) -> None:
        check_parameters(self)
        _require_one_of(Direction, self.direction, "direction")


@documented
@dataclass(frozen=True, kw_only=True)
class Roadm:
    """A node at a span's start, or at the link's end. It filters and levels the channels, and its
    booster then launches them.

    Its output does not follow the launch power, so neither does the booster's share of the noise.
    It levels signal and noise together. It only attenuates: a channel that arrives too weak stays
    so.

    Parameters
    ----------
    {parameters}
    levelling : {"launch", "power", "density"}
        The channels get their relative powers as launched, equal powers, or equal spectral
        densities, with `output_power_dbm` at the link's symbol rate. The amplifiers up to the next
        ROADM keep to that.
    output_ripple_db : sequence of (offset in GHz, dB)
        What is added to the level at each frequency.
    keeps_shortfall : bool, default False
        If channels arrive too weak for the level, the amplifiers up to the next ROADM do not make
        up for it, as when their gains were set in advance.
    booster : Amplifier or str, default "flat"
        The amplifier behind it.

    Raises
    ------
    InputError
        If a value is out of range.

    Examples
    --------
    >>> from megn_lib import Link, Roadm, Span
    >>> hop = [Span(roadm=Roadm(output_power_dbm=-20, passband_ghz=37.5)), Span(), Span()]
    >>> len(Link(spans=4 * hop, end_roadm=Roadm(passband_ghz=37.5, booster="none")).spans)
    12
    """

    output_power_dbm: float = parameter(
        -20.0, "ROADM output", "Of a channel, before its relative power.", -60, 30, unit="dBm"
    )
    noise_figure_db: float | None = parameter(
        None, "Noise figure", "Of the booster. By default the span's.", -10, 40, unit="dB"
    )
    insertion_loss_db: float = parameter(
        0.0, "Insertion loss", "The least that a ROADM attenuates the channels that cross it.",
        0, 60, unit="dB", flag="--roadm-loss",
    )  # fmt: skip
    passband_ghz: float | None = parameter(
        None, "Passband", "Of a ROADM's filter about each channel, at −6 dB.", 1, 5000,
        unit="GHz", flag="--passband",
        usual=Usual(low=1, typical=75, high=5000, factors={"Hz": 1e-9, "THz": 1e3}),
    )  # fmt: skip
    passband_edge_ghz: float = parameter(
        10.0, "Passband's edge", "Width of each edge of a ROADM's filter.", 0.1, 100,
        unit="GHz", flag="--passband-edge",
    )  # fmt: skip
    pdl_db: float = parameter(
        0.0, "PDL", "A ROADM's polarization-dependent loss, with random axes.", 0, 10,
        unit="dB", flag="--pdl",
    )  # fmt: skip
    levelling: Levelling = "launch"
    output_ripple_db: Table = ()
    keeps_shortfall: bool = False
    booster: Amplifier = Amplifier(kind="flat")

    def __post_init__(self) -> None:
        check_parameters(self)
        _require_one_of(Levelling, self.levelling, "levelling")
        ripple = checked_ripple("output_ripple_db", self.output_ripple_db)
        object.__setattr__(self, "output_ripple_db", ripple)
        object.__setattr__(self, "booster", as_amplifier(self.booster))


def as_amplifier(given: Amplifier | Sequence[Amplifier] | Kind | None) -> Amplifier:
    if isinstance(given, Amplifier):
        return given
    if isinstance(given, list | tuple) and given:
        return as_amplifier(given[0]) if len(given) == 1 else Amplifier(bands=given)
    return Amplifier(kind=given or "none")  # type: ignore[arg-type]


def bands_of(amplifier: Amplifier) -> Sequence[Amplifier]:
    return amplifier.bands or (amplifier,)


def sets_power(amplifier: Amplifier) -> bool:
    """Whether it aims at a power, in any band, and not at a gain."""
    return any(band.kind != "none" and band.gain_db is None for band in bands_of(amplifier))


def only_restores(amplifier: Amplifier) -> bool:
    """Whether it gives each channel its launch power, with a noise that the power leaves alone."""
    harmless = {"noise_figure_db": None, "noise_figure_by_gain_db": (), "band_thz": None}
    return all(replace(band, pdl_db=0.0, **harmless) == RESTORING for band in bands_of(amplifier))  # type: ignore[arg-type]


RESTORING = Amplifier()
