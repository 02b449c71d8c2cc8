"""One fibre and the amplifier behind it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from megn_lib.errors import InputError, require_number
from megn_lib.link.amplifiers import RESTORING, Amplifier, Pump, Roadm, as_amplifier, bands_of
from megn_lib.link.fibres import SPEED_OF_LIGHT_M_PER_S, carrier_thz, with_fibre
from megn_lib.link.tables import Table, checked_table, read
from megn_lib.parameters import Usual, check_parameters, documented, parameter
from megn_lib.units import from_db

DB_PER_E_FOLD = 10 / math.log(10)
MAX_PUMPS = 100


@documented
@dataclass(frozen=True, kw_only=True)
class Span:
    """A fibre, and by default an amplifier that makes up for all of the span's losses.

    The defaults are the standard single-mode fibre of the paper. A slope is counted from the
    link's wavelength, and per THz towards higher frequencies unless its unit says nm.

    Parameters
    ----------
    {parameters}
    power_profile : tuple of float
        A polynomial in exp(−2αz), from the constant on, that multiplies every channel's power
        along the fibre, as a noiseless distributed gain would.
    loss_by_frequency_db_per_km : sequence of (frequency in THz, dB/km)
        The fibre's loss as a table, which then stands in for `loss_db_per_km` and its slopes.
    amplifier : Amplifier, a list with one for each band, or {"restoring", "flat", "none"}
        The amplifier behind the fibre.
    pumps : sequence of Pump
        The Raman pumps in the fibre.
    roadm : Roadm, optional
        A ROADM and its booster, ahead of the fibre.
    name : str
        What tables call it, such as its two sites. Spans that differ only in it are equal.

    Raises
    ------
    InputError
        If a value is not a number within its range.

    Examples
    --------
    >>> from megn_lib import Span
    >>> Span(length_km=80, loss_db_per_km=0.2, extra_loss_db=1).gain_db
    17.0
    """

    length_km: float = parameter(
        100.0, "Span length", "Length of a span.", 0.001, 1000,
        unit="km", flag="--span-length", name="span_length_km",
        usual=Usual(low=0.001, typical=80, high=1000, factors={"m": 1e-3}),
    )  # fmt: skip
    loss_db_per_km: float = parameter(
        0.22, "Fibre loss", "Loss of the fibre.", 0, 5,
        unit="dB/km", flag="--loss",
        usual=Usual(low=0.08, typical=0.2, high=5, factors={
            "dB/m": 1e3,
            "1/km": DB_PER_E_FOLD,
            "1/m": 1e3 * DB_PER_E_FOLD,
            "1/km of the field": 2 * DB_PER_E_FOLD,
            "1/m of the field": 2e3 * DB_PER_E_FOLD,
        }),
    )  # fmt: skip
    dispersion_ps_per_nm_km: float = parameter(
        16.7, "Dispersion", "Dispersion parameter D of the fibre.", -500, 500,
        unit="ps/nm/km", flag="--dispersion",
        usual=Usual(low=0.03, typical=17, high=500, factors={
            "s/m²": 1e6,
            "ps/nm/m": 1e3,
            "s/nm/km": 1e12,
            "s²/m (β₂ at 1550 nm)": -0.784e27,
            "s²/km (β₂ at 1550 nm)": -0.784e24,
        }),
    )  # fmt: skip
    gamma_per_w_km: float = parameter(
        1.3, "Nonlinear coefficient", "Nonlinear coefficient γ of the fibre.", 0, 100,
        unit="1/W/km", flag="--gamma",
        usual=Usual(low=0.03, typical=1.3, high=100, factors={"1/W/m": 1e3, "1/mW/m": 1e6}),
    )  # fmt: skip
    extra_loss_db: float = parameter(
        0.0, "Extra loss", "Lumped loss between each fibre and its amplifier.", 0, 60,
        unit="dB", flag="--extra-loss",
    )  # fmt: skip
    noise_figure_db: float = parameter(
        6.0, "Noise figure", "Noise figure of each amplifier.", -10, 40,
        unit="dB", flag="--noise-figure",
    )  # fmt: skip
    input_loss_db: float = parameter(
        0.0, "Input loss", "Lumped loss ahead of each fibre.", 0, 60,
        unit="dB", flag="--input-loss",
    )  # fmt: skip
    relative_power_db: float = parameter(
        0.0, "Span's relative power", "The span's launch power, relative to the link's.", -40, 40,
        unit="dB", flag="--span-power", name="span_relative_power_db",
    )  # fmt: skip
    dispersion_slope_ps_per_nm2_km: float | None = parameter(
        None, "Dispersion slope", "Slope of D. Without it β₂ is constant.", -10, 10,
        unit="ps/nm²/km", flag="--dispersion-slope",
        usual=Usual(low=1e-3, typical=0.06, high=10, factors={"s/m³": 1e-3, "ps/nm²/m": 1e3}),
    )  # fmt: skip
    raman_slope_per_w_km_thz: float = parameter(
        0.0, "Raman gain slope", "Slope of the Raman gain between channels.", 0, 1e4,
        unit="1/W/km/THz", flag="--raman-slope",
        usual=Usual(low=1e-3, typical=0.028, high=1e4, factors={
            "1/W/m/Hz": 1e15, "1/W/km/Hz": 1e12, "1/W/m/THz": 1e3,
        }),
    )  # fmt: skip
    raman_peak_gain_per_w_km: float | None = parameter(
        None, "Raman peak gain", "Use silica's gain spectrum with this peak, instead of a slope.",
        0, 100, unit="1/W/km", flag="--raman-peak-gain",
    )  # fmt: skip
    temperature_k: float = parameter(
        300.0, "Temperature", "Of the fibre. It sets the noise of Raman pumps.", 50, 500, unit="K",
        flag="--temperature",
    )  # fmt: skip
    loss_slope_db_per_km_thz: float = parameter(
        0.0, "Loss slope", "Change of the loss with frequency.", -5, 5,
        unit="dB/km/THz", flag="--loss-slope",
    )  # fmt: skip
    loss_curvature_db_per_km_thz2: float = parameter(
        0.0, "Loss curvature", "Change of the loss with the frequency's square.", -50, 50,
        unit="dB/km/THz²", flag="--loss-curvature",
    )  # fmt: skip
    gamma_slope_per_w_km_thz: float = parameter(
        0.0, "Slope of γ", "Change of γ with frequency.", -50, 50,
        unit="1/W/km/THz", flag="--gamma-slope",
    )  # fmt: skip
    distributed_noise_db_per_km: float | None = parameter(
        None, "Distributed noise",
        "Noise that one km adds, relative to the signal: GAWBS, or intermodal interference.",
        -120, -20, unit="dB/km", flag="--distributed-noise",
    )  # fmt: skip
    rayleigh_backscatter_per_km: float | None = parameter(
        None, "Rayleigh backscatter",
        "For double Rayleigh scattering. Without it 7e-5, and only what pumps add counts.",
        0, 0.01, unit="1/km", flag="--rayleigh-backscatter",
    )  # fmt: skip
    power_profile: tuple[float, ...] = (1.0,)
    loss_by_frequency_db_per_km: Table = ()
    amplifier: Amplifier = RESTORING
    pumps: Sequence[Pump] = ()
    roadm: Roadm | None = None
    name: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        check_parameters(self)
        if self.loss_db_per_km:  # past 300 dB no amplifier helps, and the arithmetic soon overflows
            longest_km = 300 / self.loss_db_per_km
            require_number("length_km", self.length_km, 0.001, longest_km, "km at this loss")
        if not isinstance(self.roadm, Roadm | None):
            raise InputError(f"got {self.roadm!r}; allowed is a Roadm", "roadm")
        object.__setattr__(self, "pumps", _checked_pumps(self))
        object.__setattr__(self, "loss_by_frequency_db_per_km", _checked_losses(self))
        object.__setattr__(self, "amplifier", as_amplifier(self.amplifier))
        if not (isinstance(self.power_profile, tuple) and self.power_profile == (1,)):
            object.__setattr__(self, "power_profile", _checked_profile(self))

    @classmethod
    def of_fibre(cls, name: str, **values: Any) -> Self:
        """A span of a named fibre, with its slopes and its Raman gain, at 1550 nm.

        Parameters
        ----------
        name : {"ssmf", "nzdsf", "large_area"}
            The fibre. The manual's page on links gives each one's values and their source.
        **values
            Any of `Span`'s parameters. They take precedence over the fibre's.

        Returns
        -------
        Span

        Raises
        ------
        InputError
            If no fibre has that name.

        Examples
        --------
        >>> from megn_lib import Span
        >>> Span.of_fibre("ssmf", length_km=80).raman_slope_per_w_km_thz
        0.028
        """
        return cls(**with_fibre(name, values))

    @property
    def power_decay_per_km(self) -> float:
        """2α, twice the field attenuation."""
        return self.loss_db_per_km * math.log(10) / 10

    @property
    def effective_length_km(self) -> float:
        """The length of a lossless fibre with the same nonlinear phase."""
        decay = self.power_decay_per_km
        return -math.expm1(-decay * self.length_km) / decay if decay else self.length_km

    @property
    def gain_db(self) -> float:
        """All of the span's losses, which its amplifier makes up for."""
        return self.loss_db_per_km * self.length_km + self.extra_loss_db + self.input_loss_db

    @property
    def power_into_fibre(self) -> float:
        """The power that enters the fibre, over the link's launch power."""
        return from_db(self.relative_power_db - self.input_loss_db)

    @property
    def depends_on_frequency(self) -> bool:
        """Whether any slope is set, that of the Raman gain included."""
        bands = (*bands_of(self.amplifier), *(bands_of(self.roadm.booster) if self.roadm else ()))
        return bool(
            self.dispersion_slope_ps_per_nm2_km is not None
            or self.gamma_slope_per_w_km_thz
            or self.loss_slope_db_per_km_thz
            or self.loss_curvature_db_per_km_thz2
            or self.loss_by_frequency_db_per_km
            or has_raman_gain(self)
            or any(band.tilt_db_per_thz or band.gain_ripple_db for band in bands)
        )


def has_raman_gain(span: Span) -> bool:
    return bool(span.raman_slope_per_w_km_thz or span.raman_peak_gain_per_w_km or span.pumps)


def is_distributed(span: Span) -> bool:
    """Whether it has a gain along its fibre, even for a lone channel."""
    return bool(span.pumps) or span.power_profile != Span.power_profile


def _checked_pumps(span: Span) -> tuple[Pump, ...]:
    pumps = span.pumps
    if not isinstance(pumps, Sequence) or not all(isinstance(pump, Pump) for pump in pumps):
        raise InputError(f"got {pumps!r:.60}; allowed is a list of Pump", "pumps")
    if len(pumps) > MAX_PUMPS:
        raise InputError(f"got {len(pumps):,} in one span; allowed are {MAX_PUMPS}", "pumps")
    has_gain = span.gamma_per_w_km or span.raman_slope_per_w_km_thz
    if pumps and not has_gain and span.raman_peak_gain_per_w_km is None:
        raise InputError(
            "a pump's gain follows from γ, which is 0 here; give the fibre's, such as 0.39 /W/km",
            "raman_peak_gain_per_w_km",
        )
    return tuple(pumps)


def _checked_losses(span: Span) -> Table:
    name = "loss_by_frequency_db_per_km"
    table = checked_table(name, getattr(span, name), (100, 750, "THz"), (0, 5, "dB/km"))
    if table and (span.loss_slope_db_per_km_thz or span.loss_curvature_db_per_km_thz2):
        raise InputError("give the table or the loss's slope and curvature, not both", name)
    return table


def loss_at_db_per_km(span: Span, carrier_thz: float, offsets_thz: Any) -> Any:
    if span.loss_by_frequency_db_per_km:
        return read(span.loss_by_frequency_db_per_km, carrier_thz + offsets_thz)
    slope = span.loss_slope_db_per_km_thz + span.loss_curvature_db_per_km_thz2 * offsets_thz
    return span.loss_db_per_km + slope * offsets_thz


def _checked_profile(span: Span) -> tuple[float, ...]:
    decayed = [math.exp(-span.power_decay_per_km * span.length_km * n / 200) for n in range(201)]
    try:
        coefficients = tuple(map(float, span.power_profile))
    except (TypeError, ValueError):
        coefficients = ()
    if not all(1e-10 < sum(c * x**n for n, c in enumerate(coefficients)) < 1e10 for x in decayed):
        raise InputError(
            f"got {span.power_profile!r:.60}; allowed are the coefficients of a gain that stays "
            "positive along the fibre",
            "power_profile",
        )
    return coefficients


def span_at(span: Span, offset_ghz: float, wavelength_nm: float) -> Span:
    """`span` with the loss, γ and β₂ that it has `offset_ghz` from `wavelength_nm`, all constant.

    D stays referred to `wavelength_nm`. The Raman gain is kept: it needs the whole band.
    """
    if not span.depends_on_frequency:
        return span
    offset_thz, dispersion = offset_ghz / 1e3, span.dispersion_ps_per_nm_km
    if (slope := span.dispersion_slope_ps_per_nm2_km) is not None:
        shift_nm = -offset_ghz * wavelength_nm**2 / SPEED_OF_LIGHT_M_PER_S
        dispersion += (slope + 2 * dispersion / wavelength_nm) * shift_nm
    try:
        return replace(
            span,
            loss_db_per_km=float(loss_at_db_per_km(span, carrier_thz(wavelength_nm), offset_thz)),
            loss_by_frequency_db_per_km=(),
            dispersion_ps_per_nm_km=dispersion,
            gamma_per_w_km=span.gamma_per_w_km + span.gamma_slope_per_w_km_thz * offset_thz,
            dispersion_slope_ps_per_nm2_km=None,
            loss_slope_db_per_km_thz=0.0,
            loss_curvature_db_per_km_thz2=0.0,
            gamma_slope_per_w_km_thz=0.0,
        )
    except InputError as error:
        raise InputError(
            f"its slope takes it out of range at an offset of {offset_ghz:g} GHz: {error.problem}",
            error.parameter,
        ) from None
