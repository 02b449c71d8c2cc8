"""A chain of spans, used at one symbol rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

from megn_lib.errors import Caveat, InputError, caveat, require_number
from megn_lib.link.amplifiers import RESTORING
from megn_lib.link.fibres import PLANCK_J_S, SPEED_OF_LIGHT_M_PER_S, fibre_values
from megn_lib.link.span import Span, has_raman_gain, span_at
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
SPAN_ELEMENTS = ("amplifier", "pumps", "roadm")
"""The fields of a span that are not numbers."""
SPAN_COUNT = Parameter(
    name="spans", field="spans", label="Number of spans", help="Number of identical spans.",
    default=10, low=1, high=MAX_SPANS, whole=True, flag="--spans",
)  # fmt: skip


@documented
@dataclass(frozen=True, kw_only=True)
class Link:
    """Root-raised-cosine pulses over a list of spans. The default is the paper's link.

    Parameters
    ----------
    spans : sequence of Span, default ten of ``Span()``
        The spans, from the transmitter on.
    {parameters}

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
    spans: Sequence[Span] = (Span(),) * SPAN_COUNT.default
    roll_off: float = parameter(
        0.05, "Roll-off", "Roll-off of the root-raised-cosine pulse.", 0, 1, flag="--roll-off"
    )
    wavelength_nm: float = parameter(
        1550.0, "Wavelength", "Wavelength from which offsets and slopes count.", 400, 3000,
        unit="nm", flag="--wavelength",
        usual=Usual(low=400, typical=1550, high=3000, factors={"m": 1e9, "µm": 1e3}),
    )  # fmt: skip

    def __post_init__(self) -> None:
        check_parameters(self)
        if not isinstance(self.spans, Sequence) or not all(isinstance(s, Span) for s in self.spans):
            raise InputError(
                f"got {self.spans!r}; allowed is a list of Span. Link.uniform takes a count",
                "spans",
            )
        SPAN_COUNT.check(len(self.spans))
        object.__setattr__(self, "spans", tuple(self.spans))
        for before, span in zip([Span(), *self.spans], self.spans, strict=False):
            feeding = span.roadm.booster if span.roadm else before.amplifier
            is_fixed = feeding.kind == "none" or feeding.gain_db is not None
            if is_fixed and span.relative_power_db:
                raise InputError(
                    "a span behind a fixed gain, or behind no amplifier, takes the power that "
                    "arrives, so it cannot be given one",
                    "relative_power_db",
                )

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached hash, which differs from process to process."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    @cached_property
    def _hash(self) -> int:
        """Links key the caches of a sweep, and hashing a thousand spans each time would show."""
        return hash((self.symbol_rate_gbd, self.spans, self.roll_off, self.wavelength_nm))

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
        known = [*(p.name for p in (*parameters_of(Link), *parameters_of(Span))), *SPAN_ELEMENTS]
        if unknown := [name for name in values if name not in known]:
            raise TypeError(f"Link.uniform() takes no {unknown[0]!r}, only {', '.join(known)}")
        SPAN_COUNT.check(spans)
        link = cls(**fields_from(cls, values))
        named = {} if fibre is None else fibre_values(fibre, link.wavelength_nm)
        elements = {name: values[name] for name in SPAN_ELEMENTS if name in values}
        return replace(link, spans=(Span(**named | fields_from(Span, values) | elements),) * spans)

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
        """Whether all amplifiers are the default ones, and there is no ROADM."""
        return all(span.amplifier == RESTORING and not span.roadm for span in self.spans)

    def first(self, spans: int) -> Self:
        """The link that ends after its first `spans` spans."""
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
        if span.amplifier != RESTORING or span.roadm or span.pumps:
            raise InputError("this span's noise depends on the channels; take it from `predict`")
        photon_j = PLANCK_J_S * SPEED_OF_LIGHT_M_PER_S / (self.wavelength_nm * 1e-9)
        noise_factor_times_gain = 10 ** (
            (span.noise_figure_db + span.gain_db - span.relative_power_db) / 10
        )
        return noise_factor_times_gain * photon_j * self.symbol_rate_gbd * 1e9

    @cached_property
    def ase_power_w(self) -> float:
        """The noise of all amplifiers in the band of a channel at the link's wavelength."""
        return math.fsum(map(self.amplifier_noise_w, self.spans))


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
    )
    return list(dict.fromkeys(found))
