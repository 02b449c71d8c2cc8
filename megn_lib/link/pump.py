"""A Raman pump."""

from dataclasses import dataclass
from typing import Literal

from megn_lib.errors import InputError
from megn_lib.parameters import REQUIRED, check_parameters, documented, parameter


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
    direction: Literal["backward", "forward"] = "backward"
    loss_db_per_km: float | None = parameter(
        None, "Pump loss", "Of the fibre. By default it follows Rayleigh's law.",
        0, 5, unit="dB/km",
    )  # fmt: skip

    def __post_init__(self) -> None:
        check_parameters(self)
        if self.direction not in ("backward", "forward"):
            raise InputError(f"got {self.direction!r}; allowed are backward, forward", "direction")
