"""Results as tables for people, and as JSON for programs."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from megn_lib.link.link import Link
from megn_lib.model.prediction import MODELS, SELF_CHANNEL_ONLY, Prediction
from megn_lib.signals.ccdm import Ccdm
from megn_lib.signals.channel import Channel, Signal
from megn_lib.signals.ess import Ess
from megn_lib.signals.iid import Constellation
from megn_lib.signals.sequence import Symbols
from megn_lib.simulation.simulator import Simulation


def heading(link: Link, channels: Sequence[Channel]) -> str:
    comb = f", {len(channels)} channels" if len(channels) > 1 else ""
    return (
        f"{link.symbol_rate_gbd:g} GBd, {len(link.spans)} × {link.spans[0].length_km:g} km{comb}; "
        f"{_describe(channels[0].signal)}"
    )


def _describe(signal: Signal) -> str:
    match signal:
        case Ccdm():
            return f"CCDM {list(signal.composition)}, {signal.mapping}-D mapping"
        case Ess():
            sphere = f"N = {signal.blocklength}, Σu² ≤ {signal.max_energy}"
            return f"ESS, {sphere}, {signal.mapping}-D mapping"
        case Constellation():
            return f"i.i.d. symbols from {len(signal.points):,} points"
        case Symbols():
            return f"{len(signal.values):,} given symbols"
    return f"{type(signal).__name__} symbols"


def prediction_json(prediction: Prediction, channels: Sequence[Channel]) -> dict[str, Any]:
    result = asdict(prediction)
    result["psd"] = {name: values.tolist() for name, values in prediction.psd.items()}
    result["frequency_ghz"] = prediction.frequency_ghz.tolist()
    result["net_capacity_bits"] = prediction.net_capacity_bits
    result["covers"] = {
        model: "self-channel only" if model in SELF_CHANNEL_ONLY else "all channels"
        for model in MODELS
    }
    if prediction.rate:
        result["rate"]["loss_bits"] = prediction.rate.loss_bits
    if isinstance(signal := channels[0].signal, Ccdm):
        result["composition"] = signal.composition
    return result


def prediction_table(prediction: Prediction, has_neighbours: bool) -> str:
    rows = [["model", "η (1/W²)", "power (dBm)", "SNR (dB)", ""]]
    for model in MODELS:
        error = f" ± {prediction.standard_error[model]:.2g}" if prediction.standard_error else ""
        has_snr = model in prediction.snr_db
        rows.append(
            [
                model,
                f"{prediction.eta[model]:.5g}{error}",
                f"{prediction.launch_power_dbm[model]:.2f}" if has_snr else "",
                f"{prediction.snr_db[model]:.2f}" if has_snr else "",
                "self-channel only" if has_neighbours and model in SELF_CHANNEL_ONLY else "",
            ]
        )
    lines = [_aligned(rows), ""]
    if has_neighbours:
        parts = prediction.eta_parts["refined"].items()
        lines.append("refined η: " + ", ".join(f"{n.replace('_', '-')} {v:.5g}" for n, v in parts))
    lines.append("megn terms: " + ", ".join(f"{n} {v:.4g}" for n, v in prediction.terms.items()))
    if rate := prediction.rate:
        lines.append(
            f"bits per 2-D symbol: rate {rate.rate_bits:.3f}, rate loss {rate.loss_bits:.3f}, "
            f"log2(1 + SNR) less that loss {prediction.net_capacity_bits:.3f}"
        )
    lines.append(
        f"energy dispersion index: {prediction.energy_dispersion_index:.4f} "
        f"over {prediction.edi_window_symbols:,} symbols"
    )
    return "\n".join(lines)


def channels_json(predictions: Sequence[Prediction]) -> list[dict[str, Any]]:
    keys = ("offset_ghz", "eta", "eta_parts", "snr_db")
    return [{key: getattr(prediction, key) for key in keys} for prediction in predictions]


def channels_table(predictions: Sequence[Prediction]) -> str:
    rows = [["channel", "offset (GHz)", "refined η (1/W²)", "SNR (dB)"]]
    for index, p in enumerate(predictions):
        rows.append(
            [
                str(index),
                f"{p.offset_ghz:g}",
                f"{p.eta['refined']:.5g}",
                f"{p.snr_db['refined']:.2f}",
            ]
        )
    return _aligned(rows)


def simulation_table(result: Simulation) -> str:
    return "\n".join(
        [
            f"η      {result.eta:.5g} ± {result.standard_error:.2g} /W²",
            f"SNR    {result.snr_db:.3f} ± {result.snr_standard_error_db:.3f} dB "
            f"at {result.launch_power_dbm:.2f} dBm",
            f"from   {result.symbols:,} symbols through {result.steps:,} steps",
        ]
    )


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in rows
    )
