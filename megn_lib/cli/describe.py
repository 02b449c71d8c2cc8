"""What an answer was computed from, so that no input is misread in silence."""

from itertools import groupby
from typing import Any

from megn_lib.cli.inputs import Transmission
from megn_lib.link.span import Span
from megn_lib.parameters import parameters_of, values_of
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.channel import Signal
from megn_lib.signals.ess import Ess
from megn_lib.signals.iid import Constellation

ALWAYS_SHOWN = {
    "loss_db_per_km": "",
    "dispersion_ps_per_nm_km": "D ",
    "gamma_per_w_km": "γ ",
    "noise_figure_db": "noise figure ",
}


def inputs_text(sent: Transmission) -> str:
    link, window = sent.link, sent.receiver.phase_window
    count, lengths = len(link.spans), {span.length_km for span in link.spans}
    route = (
        f"{count} × {min(lengths):g} km"
        if len(lengths) == 1
        else f"{count} spans, {link.length_km:g} km"
    )
    own = sent.channels[sent.under_test]
    comb = f", channel {sent.under_test} of {len(sent.channels)}" if len(sent.channels) > 1 else ""
    roll_off = link.roll_off if own.roll_off is None else own.roll_off
    receiver = [f"phase tracked over {window} symbols" if window else "no phase tracker"]
    if sent.receiver.transceiver_snr_db is not None:
        receiver.append(f"back-to-back SNR {sent.receiver.transceiver_snr_db:g} dB")
    fibre = _fibre(sent)
    others = dict.fromkeys(c.signal for c in sent.channels if c.signal != sent.signal)
    lines = [
        ("link", f"{own.symbol_rate_gbd or link.symbol_rate_gbd:g} GBd, {route}{comb}, "
         f"roll-off {roll_off:g}, {link.wavelength_nm:g} nm"),
        *(("" if n else "fibre", ", ".join(fibre[n : n + 4])) for n in range(0, len(fibre), 4)),
        ("signal", signal_text(sent.signal)),
        *(("beside it", signal_text(signal)) for signal in others),
        ("receiver", ", ".join(receiver)),
    ]  # fmt: skip
    return "\n".join(f"{name:<10}{text}" for name, text in lines)


def _fibre(sent: Transmission) -> list[str]:
    """Each parameter that counts, as a range where the spans differ."""
    parts = []
    for p in parameters_of(Span):
        values = {getattr(span, p.field) for span in sent.link.spans}
        if p.field in ALWAYS_SHOWN or (p.field != "length_km" and values != {p.default}):
            ends = sorted({end(values - {None}) for end in (min, max)})
            label = ALWAYS_SHOWN.get(p.field, f"{p.label[0].lower()}{p.label[1:]} ")
            parts.append(f"{label}{' to '.join(f'{v:.4g}' for v in ends)} {p.unit}")
    return [part.replace(" 1/", " /").replace("raman", "Raman") for part in parts]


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


def inputs_json(sent: Transmission) -> dict[str, Any]:
    """Keys carry their units. Equal spans in a row are given once, with their `count`."""
    runs = groupby(sent.link.spans)
    return {
        **values_of(sent.link),
        "spans": [{"count": len(list(run)), **values_of(span)} for span, run in runs],
        "channels": len(sent.channels),
        "channel": sent.under_test,
        "signal": signal_text(sent.signal),
        **values_of(sent.receiver),
    }
