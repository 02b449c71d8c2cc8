"""A system's parameters by name, wherever in the system they live."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import cycle, islice
from statistics import fmean
from typing import Any

from megn_lib.errors import InputError
from megn_lib.kinds import BlockRecipe
from megn_lib.link.amplifiers import Amplifier, Pump, Roadm, bands_of, sets_power
from megn_lib.link.comb import CHANNEL_PARAMETERS, MAX_CHANNELS, Comb, slots_of
from megn_lib.link.link import SPAN_COUNT, Link
from megn_lib.link.span import Span
from megn_lib.link.transceiver import Transceiver
from megn_lib.parameters import Parameter, parameters_of, values_of
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.ess import Ess
from megn_lib.system import SETTINGS, System


def _parameter(name: str, label: str, low: float, high: float, **more: Any) -> Parameter:
    more |= {"name": name, "field": name, "help": "", "default": 0}
    return Parameter(label=label, low=low, high=high, **more)


POWER_OFFSET = _parameter("power_offset_db", "Power offset", -20, 20, unit="dB")
"""The true launch power over the nominal one. It goes into each span's relative power."""
ELEMENTS = (Pump, Amplifier, Roadm, Span)
OWNERS: dict[str, Any] = {p.name: kind for kind in ELEMENTS for p in parameters_of(kind)}
"""The element of a line that has a parameter. Where two have, the later one."""
OWNERS["noise_figure_db"] = Span | Roadm | Amplifier
PARTS = ("spans", "end_roadm", "amplifier", "roadm", "pumps", "booster", "bands")
DECIBELS = ("dB", "dBm")
OF_BLOCKS = ("blocklength", "mapping")
PARAMETERS = {
    p.name: p
    for p in (
        *(p for kind in (*ELEMENTS, Link, Comb, Transceiver) for p in parameters_of(kind)),
        *CHANNEL_PARAMETERS,
        SPAN_COUNT,
        *(p for p in parameters_of(BlockRecipe) if p.name in OF_BLOCKS),
        _parameter("channel", "Channel", 0, MAX_CHANNELS - 1, whole=True),
        POWER_OFFSET,
    )
}


def value_of(system: System, name: str) -> float | None:
    """None if it is unset. Of the line's elements, the mean."""
    if name in OWNERS:
        values = [getattr(one, PARAMETERS[name].field) for one in _elements(system.link, name)]
        values = [value for value in values if value is not None]
        if name == "noise_figure_db":
            values = [*_figures_in_use(system.link)] or values
        return fmean(values) if values else None
    known = values_of(system.link) | values_of(system.transceiver)
    return (known | {"launch_power_dbm": system.launch_power_dbm, POWER_OFFSET.name: 0}).get(name)


def varied(system: System, values: Mapping[str, Any], keeps_spread: bool = False) -> System:
    """With other values. Elements that differ in one all get it, or keep it as their mean."""
    link = system.link
    for name in (name for name in values if name in OWNERS):
        if not any(_elements(link, name)):
            raise InputError(f"no element of the link has a {name}")
        mean = value_of(system, name) if keeps_spread else None
        link = _with_elements(link, name, values[name], mean)
    if offset_db := values.get(POWER_OFFSET.name):
        link = _launched_higher(link, offset_db)
    if "spans" in values:
        link = replace(link, spans=list(islice(cycle(link.spans), values["spans"])))
    of_link = {p.field: values[p.name] for p in parameters_of(Link) if p.name in values}
    of_slots = {name: of_link[name] for name in of_link.keys() & {"symbol_rate_gbd", "roll_off"}}
    link = replace(link, **of_link)
    if values.keys() & {"channels", "spacing_ghz"}:
        system = _on_grid(system, values)
    slots = slots_of(link, (replace(slot, **of_slots) for slot in system.slots))
    system = replace(system, link=link, slots=slots)
    if block := {name: values[name] for name in OF_BLOCKS if name in values}:
        system = system.carrying(_shaper(system.signal, block))
    return system.with_values(**{name: values[name] for name in SETTINGS if name in values})


def _figures_in_use(link: Link) -> Iterator[float]:
    """An amplifier's own noise figure, or its table, hides its ROADM's, and that its span's."""
    stages: list[tuple[Any, ...]] = [(span.amplifier, span) for span in link.spans]
    nodes = [*((span.roadm, span) for span in link.spans), (link.end_roadm, link.spans[-1])]
    stages += [(roadm.booster, roadm, span) for roadm, span in nodes if roadm]
    for amplifier, *around in stages:
        for band in bands_of(amplifier):
            if band.kind != "none" and not band.noise_figure_by_gain_db:
                figures_db = (one.noise_figure_db for one in (band, *around))
                yield next(db for db in figures_db if db is not None)


def _elements(part: Any, name: str) -> Iterator[Any]:
    """Those within a link, or a part of one, that have the parameter."""
    if isinstance(part, OWNERS[name]):
        yield part
    for inner in part if isinstance(part, tuple) else _parts(part).values():
        yield from _elements(inner, name)


def _parts(whole: Any) -> dict[str, Any]:
    return {name: part for name in PARTS if (part := getattr(whole, name, None))}


def _with_elements(part: Any, name: str, value: float, mean: float | None) -> Any:
    """With a `mean`, each element keeps its distance from it: in dB, or else as a ratio."""
    if isinstance(part, tuple):
        return tuple(_with_elements(one, name, value, mean) for one in part)
    changes = {key: _with_elements(one, name, value, mean) for key, one in _parts(part).items()}
    if isinstance(part, OWNERS[name]):
        own = getattr(part, field := PARAMETERS[name].field)
        if mean is None or own is None:
            changes[field] = value if mean is None else None
        elif mean and PARAMETERS[name].unit not in DECIBELS:
            changes[field] = value * round(own / mean, 12)
        else:
            changes[field] = value + round(own - mean, 12)
    return replace(part, **changes) if changes else part


def _launched_higher(link: Link, offset_db: float) -> Link:
    """A span behind a fixed gain, or behind no amplifier, follows the one before it."""
    spans = []
    for before, span in zip([Span(), *link.spans], link.spans, strict=False):
        feeding = span.roadm.booster if span.roadm else before.amplifier
        power_db = span.relative_power_db + offset_db * sets_power(feeding)
        spans.append(replace(span, relative_power_db=power_db))
    return replace(link, spans=spans)


def _on_grid(system: System, values: Mapping[str, Any]) -> System:
    offsets = sorted(slot.offset_ghz for slot in system.slots)
    spacing_ghz = offsets[1] - offsets[0] if offsets[1:] else Comb.spacing_ghz
    if len({replace(s, offset_ghz=0) for s in system.slots}) > 1 or len({*system.signals}) > 1:
        raise InputError("the channels differ, so their number and spacing cannot be varied")
    count = values.get("channels", len(offsets))
    comb = Comb(channels=count, spacing_ghz=values.get("spacing_ghz", spacing_ghz))
    slots = tuple(replace(system.slot, offset_ghz=offset) for offset in comb.offsets_ghz)
    under_test = system.under_test if count == len(offsets) else count // 2
    return replace(system, slots=slots, signals=(system.signal,) * count, under_test=under_test)


def _shaper(signal: Any, block: Mapping[str, int]) -> Ccdm | Ess:
    """CCDM keeps its pmf, and ESS its rate."""
    if not isinstance(signal, Ccdm | Ess):
        raise InputError(f"a column of {' and '.join(block)} needs CCDM or ESS as the signal")
    if isinstance(signal, Ccdm) or "blocklength" not in block:
        return replace(signal, **block)  # type: ignore[arg-type]
    rate = signal.bits_per_block / signal.blocklength
    same = {"amplitudes": signal.amplitudes, "mapping": signal.mapping}
    return Ess.at_rate(bits_per_amplitude=rate, **same | dict(block))
