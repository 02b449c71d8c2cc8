"""The lumped elements of a line: amplifiers and ROADMs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, get_args

from megn_lib.errors import InputError, require_number
from megn_lib.parameters import Usual, check_parameters, documented, parameter

Kind = Literal["restoring", "flat", "none"]
Table = Sequence[tuple[float, float]]
"""Points that are joined by straight lines, and held beyond the ends."""
TABLES = ("gain_ripple_db", "noise_figure_ripple_db", "noise_figure_by_power_db")


def _checked_table(name: str, table: Table) -> Table:
    try:
        points = tuple((float(x), float(y)) for x, y in table)
    except (TypeError, ValueError):
        raise InputError(
            f"got {table!r:.60}; allowed is a list of pairs of numbers", name
        ) from None
    for x, y in points:
        require_number(name, x, -1e5, 1e5)
        require_number(name, y, -60, 60, "dB")
    if any(first[0] >= second[0] for first, second in pairwise(points)):
        raise InputError("the pairs must be in rising order of their first numbers", name)
    return points


@documented
@dataclass(frozen=True, kw_only=True)
class Amplifier:
    """A lumped amplifier. Its noise figure is that of its span, or of its ROADM.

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

    Raises
    ------
    InputError
        If a value is out of range, or a gain is given to an amplifier that is not flat.

    Examples
    --------
    >>> from megn_lib import Amplifier, Span
    >>> Span(amplifier=Amplifier(kind="flat", tilt_db_per_thz=0.2)).amplifier.gain_db is None
    True
    """

    kind: Kind = "restoring"
    gain_db: float | None = parameter(None, "Gain", "A fixed gain.", -30, 60, unit="dB")
    tilt_db_per_thz: float = parameter(
        0.0, "Gain tilt", "Change of the gain with frequency.", -10, 10, unit="dB/THz"
    )
    max_output_dbm: float | None = parameter(
        None, "Output limit", "The gain falls to keep the total below it.", -30, 60, unit="dBm"
    )
    pdl_db: float = parameter(
        0.0, "PDL", "Polarization-dependent loss, with random axes.", 0, 10, unit="dB"
    )
    gain_ripple_db: Table = ()
    noise_figure_ripple_db: Table = ()
    noise_figure_by_power_db: Table = ()

    def __post_init__(self) -> None:
        check_parameters(self)
        if self.kind not in get_args(Kind):
            raise InputError(f"got {self.kind!r}; allowed are restoring, flat, none", "amplifier")
        for name in TABLES:
            object.__setattr__(self, name, _checked_table(name, getattr(self, name)))
        has_gain = self.gain_db is not None or self.tilt_db_per_thz or self.gain_ripple_db
        if has_gain and self.kind != "flat":
            raise InputError("a gain, a tilt or a gain ripple needs the kind `flat`", "amplifier")


@documented
@dataclass(frozen=True, kw_only=True)
class Roadm:
    """A node at a span's start. It levels the channels, and its booster then launches them.

    Its output does not follow the launch power, so neither does the booster's share of the noise.
    It levels signal and noise together. It only attenuates: a channel that arrives too weak stays
    so.

    Parameters
    ----------
    {parameters}
    booster : Amplifier or str, default "flat"
        The amplifier behind it.

    Raises
    ------
    InputError
        If a value is out of range.

    Examples
    --------
    >>> from megn_lib import Link, Roadm, Span
    >>> hop = [Span(roadm=Roadm(output_power_dbm=-20)), Span(), Span()]
    >>> len(Link(spans=4 * hop).spans)
    12
    """

    output_power_dbm: float = parameter(
        -20.0, "ROADM output", "Of a channel, before its relative power.", -60, 30, unit="dBm"
    )
    noise_figure_db: float | None = parameter(
        None, "Noise figure", "Of the booster. By default the span's.", -10, 40, unit="dB"
    )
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
    booster: Amplifier = Amplifier(kind="flat")

    def __post_init__(self) -> None:
        check_parameters(self)
        object.__setattr__(self, "booster", as_amplifier(self.booster))


def as_amplifier(given: Amplifier | Kind | None) -> Amplifier:
    return given if isinstance(given, Amplifier) else Amplifier(kind=given or "none")


RESTORING = Amplifier()
