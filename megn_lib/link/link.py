"""A chain of spans, used at one symbol rate."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

from megn_lib.errors import Caveat, InputError, caveat, require_number
from megn_lib.link.amplifiers import Roadm, only_restores, sets_power
from megn_lib.link.fibres import SPEED_OF_LIGHT_M_PER_S, carrier_thz, with_fibre
from megn_lib.link.span import Span, has_raman_gain, loss_at_db_per_km, span_at
from megn_lib.parameters import (
    Parameter,
    Usual,
    check_parameters,
    documented,
    fields_from,
    parameter,
    parameters_of,
)

MAX_SPANS = 1000
MANAKOV_FACTOR = 8 / 9
SPAN_ELEMENTS = ("amplifier", "pumps", "roadm", "loss_by_frequency_db_per_km")
"""The fields of a span that are not numbers."""
SPAN_COUNT = Parameter(
    name="spans", field="spans", label="Number of spans", help="Number of identical spans.",
    default=10, low=1, high=MAX_SPANS, whole=True, flag="--spans",
)  # fmt: skip
_DEFAULT_SPAN = Span()


@documented
@dataclass(frozen=True, kw_only=True)
class Link:
    """Root-raised-cosine pulses over a list of spans. The default is the paper's link.

    Parameters
    ----------
    spans : sequence of Span, default ten of ``Span()``
        The spans, from the transmitter on.
    {parameters}
    end_roadm : Roadm, optional
        One more, behind the last span's amplifier. Give it ``booster="none"`` if it has none.

    Raises
    ------
    InputError
        If a value is out of range, or `spans` is not a list of 1 to 1,000 `Span`.

    Examples
    --------
    >>> from megn_lib import Link, Span
    >>> mixed = Link(spans=[Span(length_km=80), Span(length_km=60, dispersion_ps_per_nm_km=4)])
    >>> mixed.length_km
    140
    """

    symbol_rate_gbd: float = parameter(
        32.0, "Symbol rate", "Symbol rate.", 0.1, 2000,
        unit="GBd", flag="--symbol-rate",
        usual=Usual(low=0.1, typical=64, high=2000, factors={"Bd": 1e-9, "MBd": 1e-3}),
    )  # fmt: skip
    spans: Sequence[Span] = (_DEFAULT_SPAN,) * SPAN_COUNT.default
    roll_off: float = parameter(
        0.05, "Roll-off", "Roll-off of the root-raised-cosine pulse.", 0, 1, flag="--roll-off"
    )
    wavelength_nm: float = parameter(
        1550.0, "Wavelength", "Wavelength from which offsets and slopes count.", 400, 3000,
        unit="nm", flag="--wavelength",
        usual=Usual(low=400, typical=1550, high=3000, factors={"m": 1e9, "µm": 1e3}),
    )  # fmt: skip
    booster_limit_dbm: float | None = parameter(
        None, "Booster's limit",
        "The most that enters the first span in all. By default its amplifier's output limit.",
        -30, 60, unit="dBm", flag="--booster-limit",
    )  # fmt: skip
    end_roadm: Roadm | None = None

    def __post_init__(self) -> None:
        check_parameters(self)
        if not isinstance(self.spans, Sequence) or not all(isinstance(s, Span) for s in self.spans):
            raise InputError(
                f"got {self.spans!r}; allowed is a list of Span. Link.uniform takes a count",
                "spans",
            )
        SPAN_COUNT.check(len(self.spans))
        if not isinstance(self.end_roadm, Roadm | None):
            raise InputError(f"got {self.end_roadm!r}; allowed is a Roadm", "end_roadm")
        if self.spans[0].roadm and self.booster_limit_dbm is not None:
            raise InputError("give it to the first ROADM's booster instead", "booster_limit_dbm")
        object.__setattr__(self, "spans", tuple(map(self._with_own_loss, self.spans)))
        for before, span in zip([_DEFAULT_SPAN, *self.spans], self.spans, strict=False):
            feeding = span.roadm.booster if span.roadm else before.amplifier
            if span.relative_power_db and not sets_power(feeding):
                raise InputError(
                    "a span behind a fixed gain, or behind no amplifier, takes the power that "
                    "arrives, so it cannot be given one",
                    "relative_power_db",
                )

    def _with_own_loss(self, span: Span) -> Span:
        """A table of losses sets the one at the link's wavelength."""
        if not span.loss_by_frequency_db_per_km:
            return span
        loss = float(loss_at_db_per_km(span, carrier_thz(self.wavelength_nm), 0))
        return span if loss == span.loss_db_per_km else replace(span, loss_db_per_km=loss)

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached hash, which differs from process to process."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    @cached_property
    def _hash(self) -> int:
        """Links key the caches of a sweep, and hashing a thousand spans each time would show."""
        return hash(tuple(getattr(self, f.name) for f in fields(self)))

    @classmethod
    def uniform(
        cls, *, spans: int = SPAN_COUNT.default, fibre: str | None = None, **values: Any
    ) -> Self:
        """A link of identical spans.

        Parameters
        ----------
        spans : int, default 10
            How many spans there are.
        fibre : str, optional
            A fibre's name, as for `Span.of_fibre`.
        **values
            Any parameter of `Link` or `Span`, with ``span_length_km`` for the span's length.

        Returns
        -------
        Link

        Raises
        ------
        InputError
            If a value is out of range.
        TypeError
            If a parameter's name is unknown.

        Examples
        --------
        >>> from megn_lib import Link
        >>> round(Link.uniform(symbol_rate_gbd=32, spans=10, span_length_km=100).memory_symbols)
        137
        """
        numbers = (p.name for p in (*parameters_of(Link), *parameters_of(Span)))
        known = [*numbers, *SPAN_ELEMENTS, "end_roadm"]
        if unknown := [name for name in values if name not in known]:
            raise TypeError(f"Link.uniform() takes no {unknown[0]!r}, only {', '.join(known)}")
        SPAN_COUNT.check(spans)
        link = cls(**fields_from(cls, values), end_roadm=values.get("end_roadm"))
        elements = {name: values[name] for name in SPAN_ELEMENTS if name in values}
        span = Span(**with_fibre(fibre, fields_from(Span, values) | elements, link.wavelength_nm))
        return replace(link, spans=(span,) * spans)

    def at(self, offset_ghz: float) -> Self:
        """The link with the loss, γ and β₂ that it has at `offset_ghz`, as constants."""
        if not self.depends_on_frequency:
            return self
        frozen = {span: span_at(span, offset_ghz, self.wavelength_nm) for span in set(self.spans)}
        return replace(self, spans=[frozen[span] for span in self.spans])

    @cached_property
    def depends_on_frequency(self) -> bool:
        """Whether any span has a slope of its dispersion, loss, γ or Raman gain."""
        return any(span.depends_on_frequency for span in self.spans)

    @cached_property
    def has_raman_scattering(self) -> bool:
        """Whether the channels exchange power, so that η depends on the launch power."""
        return any(map(has_raman_gain, self.spans))

    @cached_property
    def restores_every_channel(self) -> bool:
        """Whether all amplifiers restore each channel with no limit, and there is no ROADM."""
        if self.end_roadm or self.booster_limit_dbm is not None or any(s.roadm for s in self.spans):
            return False
        return all(map(only_restores, {span.amplifier for span in self.spans}))

    def first(self, spans: int) -> Self:
        """The link that ends after its first `spans` spans, in the same `end_roadm`."""
        return replace(self, spans=self.spans[:spans])

    @property
    def length_km(self) -> float:
        """The length of all spans together."""
        return sum(span.length_km for span in self.spans)

    @property
    def channel_width_ghz(self) -> float:
        """The band that one channel occupies, roll-off included."""
        return self.symbol_rate_gbd * (1 + self.roll_off)

    def spread_symbols(self, span: Span) -> float:
        """2πβ₂LRs², signed: how far the span's dispersion moves the band's edges apart."""
        dispersion_s_per_m = span.dispersion_ps_per_nm_km * span.length_km * 1e-3
        wavelength_m = self.wavelength_nm * 1e-9
        rate_hz = self.symbol_rate_gbd * 1e9
        return -dispersion_s_per_m * wavelength_m**2 / SPEED_OF_LIGHT_M_PER_S * rate_hz**2

    @cached_property
    def memory_symbols(self) -> float:
        """The channel memory Mc: the range that the accumulated dispersion sweeps."""
        reached = list(accumulate(map(self.spread_symbols, self.spans), initial=0.0))
        return max(reached) - min(reached)

    @cached_property
    def nonlinear_phase_rad_per_w(self) -> float:
        """(8/9)·Σγ·L_eff: the phase that a continuous wave gathers."""
        return MANAKOV_FACTOR * sum(
            s.gamma_per_w_km * s.effective_length_km * s.power_into_fibre for s in self.spans
        )

    def amplifier_noise_w(self, span: Span) -> float:
        """F·G·hν·Rs: one amplifier's noise in the signal band, over both polarizations.

        It is referred to the link's launch power: a span that is launched higher adds less.
        """
        return replace(self, spans=[span], end_roadm=None, booster_limit_dbm=None).ase_power_w

    @cached_property
    def ase_power_w(self) -> float:
        """The noise of all amplifiers in the band of a channel at the link's wavelength."""
        from megn_lib.link.comb import Placement, slots_of  # both import this module
        from megn_lib.link.line import Line

        if not self.restores_every_channel or any(span.pumps for span in self.spans):
            raise InputError("this link's noise depends on the channels; take it from `predict`")
        return float(Line(self, slots_of(self, [Placement()])).ase_powers_w[0])


def require_launch_power(launch_power_dbm: float) -> None:
    require_number("launch_power_dbm", launch_power_dbm, -60, 40, "dBm")


def unit_caveats(link: Link) -> list[Caveat]:
    """One for each value that no real fibre has, and that another unit would explain."""
    wording = "{key} = {value:g} {unit} is far from any ordinary fibre. Check the unit: {guess}"
    found = (
        caveat("unit", wording, key=p.field, value=value, unit=p.unit, guess=guess)
        for span in dict.fromkeys(link.spans)
        for p in parameters_of(Span)
        if (guess := p.mistaken_unit(value := getattr(span, p.field)))
        and not (p.field in ("gamma_per_w_km", "raman_slope_per_w_km_thz") and _is_hollow(span))
    )
    return list(dict.fromkeys(found))


def _is_hollow(span: Span) -> bool:
    """A hollow core's γ looks like silica's in 1/W/m, but is lower, or has a low dispersion."""
    most = 1e-3 if abs(span.dispersion_ps_per_nm_km) <= 6 else 5.5e-4
    return 2e-5 <= span.gamma_per_w_km <= most
