"""Results as tables for people, and as JSON for programs."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from megn_lib.cli.inputs import Transmission
from megn_lib.model.prediction import MODELS, SELF_CHANNEL_ONLY, TRACKED, Prediction
from megn_lib.signals.ccdm import Ccdm

if TYPE_CHECKING:
    from megn_lib.simulation.result import Simulation

SPECTRUM_POINTS = 64


def prediction_json(prediction: Prediction, sent: Transmission) -> dict[str, Any]:
    result = asdict(replace(prediction, phase_noise=None))
    result["psd"] = {name: values.tolist() for name, values in prediction.psd.items()}
    result["frequency_ghz"] = prediction.frequency_ghz.tolist()
    result["net_capacity_bits"] = prediction.net_capacity_bits
    result["covers"] = {
        model: "self-channel only" if model in SELF_CHANNEL_ONLY else "all channels"
        for model in MODELS
    }
    result["tracks_phase"] = {m: bool(prediction.phase_window) and m in TRACKED for m in MODELS}
    if prediction.phase_noise:
        frequency, density = prediction.phase_noise.spectrum()
        shown = np.unique(np.rint(np.geomspace(1, len(frequency), SPECTRUM_POINTS)).astype(int)) - 1
        result["phase_noise"] = {
            "frequency_ghz": (frequency[shown] * prediction.symbol_rate_gbd).tolist(),
            "psd": density[shown].tolist(),
        }
    if prediction.rate:
        result["rate"]["loss_bits"] = prediction.rate.loss_bits
    if isinstance(sent.signal, Ccdm):
        result["composition"] = sent.signal.composition
    return result


def prediction_table(prediction: Prediction, has_neighbours: bool) -> str:
    rows, remarks = [["model", "η (1/W²)", "power (dBm)", "SNR (dB)", "in 0.1 nm"]], [""]
    by_model = prediction.launch_power_dbm, prediction.snr_db, prediction.snr_01nm_db
    for model in MODELS:
        spread = prediction.standard_error[model] if prediction.standard_error else 0
        error = f" ± {spread:.2g}" if spread and model != "gn" else ""  # GN ignores the symbols
        limits = ["no tracker"] * (bool(prediction.phase_window) and model not in TRACKED)
        limits += ["self-channel only"] * (has_neighbours and model in SELF_CHANNEL_ONLY)
        if prediction.format_is_asymmetric and model not in (*TRACKED, "gn"):
            limits.append("assumes symmetry")
        decibels = [f"{values[model]:.2f}" if model in values else "" for values in by_model]
        rows.append([model, f"{prediction.eta[model]:.5g}{error}", *decibels])
        remarks.append(", ".join(limits))
    table = zip(_aligned(rows).splitlines(), remarks, strict=True)
    lines = [*(f"{row}   {remark}".rstrip() for row, remark in table), "", _rate_line(prediction)]
    lines.append(f"effective η: {_sum_of(prediction.effective_parts)}".replace("-ase", "–ASE"))
    if has_neighbours:
        lines.append(f"refined η: {_sum_of(prediction.eta_parts['refined'])}")
    lines.append(f"megn terms: {_sum_of(prediction.terms)}")
    lines.append(
        f"energy dispersion index: {prediction.energy_dispersion_index:.4f} "
        f"over {prediction.edi_window_symbols:,} symbols"
    )
    return "\n".join(lines)


def _sum_of(parts: Mapping[str, float]) -> str:
    return ", ".join(f"{name.replace('_', '-')} {value:.4g}" for name, value in parts.items())


def _rate_line(prediction: Prediction) -> str:
    if prediction.gmi_bits is None:
        return f"achievable rate: {prediction.rate_note}"
    line = f"achievable rate: {prediction.gmi_bits:.3f} bits per 2-D symbol"
    if prediction.rate and prediction.rate.loss_bits:
        line += f", after a rate loss of {prediction.rate.loss_bits:.3f}"
    return f"{line} ({prediction.rate_note or 'bit-wise GMI'})"


def throughput_gbps(predictions: Sequence[Prediction]) -> float | None:
    """Over both polarizations of all channels, if each has a rate."""
    rates = [2 * p.gmi_bits * p.symbol_rate_gbd for p in predictions if p.gmi_bits is not None]
    return sum(rates) if len(rates) == len(predictions) else None


def channels_json(predictions: Sequence[Prediction]) -> list[dict[str, Any]]:
    keys = ["offset_ghz", "symbol_rate_gbd", "eta", "eta_parts", "snr_db", "snr_01nm_db"]
    keys += ["launch_power_dbm", "ase_power_w", "gmi_bits"]
    return [{key: getattr(prediction, key) for key in keys} for prediction in predictions]


def channels_table(predictions: Sequence[Prediction]) -> str:
    rows = [["channel", "offset (GHz)", "effective η (1/W²)", "SNR (dB)", "rate (bits)"]]
    for index, p in enumerate(predictions):
        rate = "" if p.gmi_bits is None else f"{p.gmi_bits:.3f}"
        numbers = f"{p.offset_ghz:g}", f"{p.eta['effective']:.5g}", f"{p.snr_db['effective']:.2f}"
        rows.append([str(index), *numbers, rate])
    total = throughput_gbps(predictions)
    return ("" if total is None else f"throughput: {total:,.0f} Gb/s\n") + _aligned(rows)


def simulation_table(result: "Simulation") -> str:
    lines = [
        f"η         {result.eta:.5g} ± {result.standard_error:.2g} /W²",
        f"SNR       {result.snr_db:.3f} ± {result.snr_standard_error_db:.3f} dB "
        f"at {result.launch_power_dbm:.2f} dBm, or {result.snr_01nm_db:.2f} dB in 0.1 nm",
    ]
    if result.gmi_bits is not None:
        lines.append(f"rate      {result.gmi_bits:.3f} bits per 2-D symbol")
    lines.append(f"from      {result.symbols:,} symbols through {result.steps:,} steps")
    return "\n".join(lines)


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in rows
    )
