"""What an answer was computed from, so that no input is misread in silence."""

from collections import Counter
from dataclasses import asdict
from itertools import groupby
from textwrap import wrap
from typing import Any

from megn_lib.link.amplifiers import Roadm
from megn_lib.link.comb import CHANNEL_PARAMETERS
from megn_lib.link.link import SPAN_ELEMENTS, Link
from megn_lib.link.span import Span
from megn_lib.parameters import parameters_of, values_of
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.channel import Signal
from megn_lib.signals.ess import Ess
from megn_lib.signals.iid import Constellation
from megn_lib.system import System

ALWAYS_SHOWN = {
    "loss_db_per_km": "",
    "dispersion_ps_per_nm_km": "D ",
    "gamma_per_w_km": "γ ",
    "noise_figure_db": "noise figure ",
}


def inputs_text(system: System, with_signal: bool = True) -> str:
    link, slot, channels = system.link, system.slot, len(system.slots)
    count, lengths = len(link.spans), {span.length_km for span in link.spans}
    route = f"{count} × {min(lengths):g} km"
    if len(lengths) > 1:
        route = f"{count} spans, {link.length_km:g} km"
    rate = f"{slot.symbol_rate_gbd:g} GBd"
    if (slot.subcarriers or 1) > 1:
        rate += f" in {slot.subcarriers} subcarriers"
    place = f", channel {system.under_test} of {channels}" * (channels > 1)
    fibre, others = _fibre(link), dict.fromkeys(s for s in system.signals if s != system.signal)
    return labelled(
        ("link", f"{rate}, {route}{place}, roll-off {slot.roll_off:g}, {link.wavelength_nm:g} nm"),
        ("route", ", ".join(span.name for span in link.spans if span.name)),
        *(("" if n else "fibre", ", ".join(fibre[n : n + 4])) for n in range(0, len(fibre), 4)),
        ("line", _elements(link)),
        ("signal", signal_text(system.signal) * with_signal),
        *(("beside it", signal_text(signal)) for signal in others),
        ("receiver", _transceiver(system)),
    )


def labelled(*lines: tuple[str, str | None]) -> str:
    def rows(text: str) -> str:
        return "\n          ".join(wrap(text, 100, break_on_hyphens=False, break_long_words=False))

    return "\n".join(f"{name:<10}{rows(text)}" for name, text in lines if text)


def _transceiver(system: System) -> str:
    phrases = {
        "phase_window": "phase recovery over {} symbols",
        "pilot_spacing": "one pilot in {}",
        "linewidth_khz": "lasers of {:g} kHz",
        "transceiver_snr_db": "back-to-back SNR {:g} dB",
        "lo_linewidth_khz": "a local oscillator of {:g} kHz",
        "pilot_boost_db": "{:g} dB above the data",
        "ber_threshold": "BER threshold {:g}",
        "required_osnr_db": "required OSNR {:g} dB",
        "sensitivity_dbm": "sensitivity {:g} dBm",
        "backprop_steps": "back-propagation with {} steps a span",
        "backprop_scale": "scaled by {:g}",
        "code_rate": "code rate {:g}",
        "ngmi_threshold": "NGMI threshold {:g}",
    }
    given = {name: v for name, v in values_of(system.transceiver).items() if v is not None}
    said = [phrases.get(name, f"{name} {{:g}}").format(value) for name, value in given.items()]
    if table := system.transceiver.back_to_back:
        said.append(f"measured back to back from {table[0][0]:.1f} to {table[-1][0]:.1f} dB OSNR")
    recovers = "phase_window" in given or system.transceiver.window_is_open
    return ", ".join(["no phase recovery"] * (not recovers) + said)


def _elements(link: Link) -> str:
    """What departs from restoring amplifiers, and in how many spans."""
    found: Counter[str] = Counter()
    for span in link.spans:
        kinds = {"flat": ["a flat gain"], "none": ["no amplifier"]}
        found.update(kinds.get(span.amplifier.kind, []) + [_roadm(span.roadm)] * bool(span.roadm))
        if directions := " and ".join(sorted({pump.direction for pump in span.pumps})):
            found[f"{sum(p.power_mw for p in span.pumps):.4g} mW of {directions} pumps"] += 1
    said = [f"{what} in {n} span{'s' * (n > 1)}" for what, n in found.items()]
    return ", ".join(said + [f"{_roadm(link.end_roadm)} at the end"] * bool(link.end_roadm))


def _roadm(roadm: Roadm | None) -> str:
    passband = f" of {roadm.passband_ghz:g} GHz" if roadm and roadm.passband_ghz else ""
    pdl = f" with {roadm.pdl_db:g} dB of PDL" if roadm and roadm.pdl_db else ""
    return f"a ROADM{passband}{pdl}"


def _fibre(link: Link) -> list[str]:
    """Each parameter that counts, as a range where the spans differ."""
    parts = []
    for p in parameters_of(Span):
        values = {getattr(span, p.field) for span in link.spans}
        if p.field == "noise_figure_db" and any(map(_has_own_figure, link.spans)):
            parts.append("noise figures by amplifier")
            continue
        if p.field in ALWAYS_SHOWN or (p.field != "length_km" and values != {p.default}):
            ends = sorted({end(values - {None}) for end in (min, max)})
            label = ALWAYS_SHOWN.get(p.field, f"{p.label[0].lower()}{p.label[1:]} ")
            parts.append(f"{label}{' to '.join(f'{v:.4g}' for v in ends)} {p.unit}")
    return [part.replace(" 1/", " /").replace("raman", "Raman") for part in parts]


def _has_own_figure(span: Span) -> bool:
    return any(
        band.noise_figure_db is not None or band.noise_figure_by_gain_db
        for band in span.amplifier.bands or [span.amplifier]
    )


def signal_text(signal: Signal) -> str:
    origin = getattr(signal, "origin", None)
    match signal:
        case Ccdm():
            return f"CCDM {list(signal.composition)}, {signal.mapping}-D mapping"
        case Ess():
            sphere = f"N = {signal.blocklength}, Σu² ≤ {signal.max_energy}"
            return f"ESS, {sphere}, {signal.mapping}-D mapping"
        case Constellation():
            drawn = f"i.i.d. symbols from {len(signal.points):,} points"
            drawn += f", with an entropy of {signal.rate.entropy_bits:.3f} bits"
            return f"{drawn}; {origin}" if origin else drawn
    return origin or f"{type(signal).__name__} symbols"


def inputs_json(system: System) -> dict[str, Any]:
    """Keys carry their units. Equal spans in a row are given once, with their `count`."""

    def of(span: Span) -> dict[str, Any]:
        kept = (*SPAN_ELEMENTS, "name", "loss_by_frequency_db_per_km")
        return values_of(span) | {k: v for k, v in asdict(span).items() if k in kept}

    return {
        **values_of(system.link),
        "spans": [
            {"count": len(list(run)), **keys} for keys, run in groupby(system.link.spans, of)
        ],
        "channels": len(system.slots),
        "channel": system.under_test,
        "signal": signal_text(system.signal),
        **{p.name: getattr(system.slot, p.field) for p in CHANNEL_PARAMETERS},
        **values_of(system.transceiver),
        "back_to_back": system.transceiver.back_to_back,
        "end_roadm": system.link.end_roadm and asdict(system.link.end_roadm),
    }
