"""Results as tables for people, and as JSON for programs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from megn_lib.cli.describe import inputs_json, labelled
from megn_lib.errors import Caveat, caveat_json
from megn_lib.link.transceiver import Transceiver
from megn_lib.model.budget import NOISE_NAMES
from megn_lib.model.prediction import MODELS, SELF_CHANNEL_ONLY, TRACKED, Prediction
from megn_lib.signals.ccdm import Ccdm
from megn_lib.system import System

if TYPE_CHECKING:
    from megn_lib.simulation.result import Simulation

SPECTRUM_POINTS = 64
CHANNEL_FORMS = {
    "osnr_db": ("OSNR (dB)", ".2f"),
    "gmi_bits": ("GMI (bits)", ".3f"),
    "ber": ("BER", ".2e"),
    "q_db": ("Q (dB)", ".2f"),
    "ngmi": ("NGMI", ".4f"),
    "net_rate_gbps": ("net (Gb/s)", ".1f"),
    "margin_db": ("margin (dB)", ".2f"),
}


def echo_json(result: dict[str, Any], system: System, caveats: Sequence[Caveat]) -> None:
    said = {"warnings": list(map(str, caveats)), "caveats": list(map(caveat_json, caveats))}
    click.echo(json.dumps(result | {"inputs": inputs_json(system)} | said, allow_nan=False))


def echo_parts(*parts: Any) -> None:
    click.echo("\n\n".join(filter(None, parts)))


def prediction_json(prediction: Prediction, system: System) -> dict[str, Any]:
    result = asdict(replace(prediction, phase_noise=None, caveats=()))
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
            "frequency_ghz": (frequency[shown] * system.slot.split()[0].symbol_rate_gbd).tolist(),
            "psd": density[shown].tolist(),
        }
    if prediction.rate:
        result["rate"]["loss_bits"] = prediction.rate.loss_bits
    if isinstance(system.signal, Ccdm):
        result["composition"] = system.signal.composition
    return result


def prediction_table(prediction: Prediction, system: System) -> str:
    """The effective model's answer, and its noise budget."""
    p, total = prediction, sum(prediction.noise.values())
    power = power_text(p.launch_power_dbm["effective"], system)
    optimum = ", the best power" * (system.launch_power_dbm is None)
    optimum += " that the amplifiers' output limit allows" * p.is_at_output_limit
    outage = p.outage_snr_db and f"{p.outage_snr_db:.2f} dB or less in one short block of a hundred"
    ratios = {"OSNR": p.osnr_db, "GSNR": p.gsnr_db}
    optical = ", ".join(f"{name} {db:.2f} dB" for name, db in ratios.items() if db is not None)
    optical += " in 0.1 nm; " * bool(optical) + f"{p.received_power_dbm:.2f} dBm received"
    error = f" ± {p.standard_error['effective']:.2g}" if p.standard_error else ""
    shares = (
        f"{NOISE_NAMES[name]} {noise / total:.1%}" for name, noise in p.noise.items() if noise
    )
    best = f"best over {p.phase_window} symbols, with an error of {p.phase_error_rad:.3f} rad RMS"
    return labelled(
        ("SNR", f"{p.snr_db['effective']:.2f} dB at {power}{optimum}"),
        _each_snr(p.subcarrier_snr_db),
        ("outage", outage or None),
        ("optical", optical),
        ("noise", ", ".join(shares)),
        ("NLI", f"η = {p.eta['effective']:.5g}{error} /W²"),
        ("CPR", best * system.transceiver.window_is_open),
        _back_propagation(p.backprop_scale),
        ("GMI", _gmi(p)),
        *_rate_lines(p, system.transceiver),
        ("", _osnr_margin(p)),
        *(("" if n else "notes", note) for n, note in enumerate(p.notes)),
        ("assumes", ", ".join(p.assumptions)),
    )


def power_text(own_dbm: float, system: System) -> str:
    """Of the channel under test, with the flag that gives it where that differs."""
    flag = f" (--launch-power {own_dbm - system.slot.relative_power_db:z.2f})"
    return f"{own_dbm:.2f} dBm" + flag * bool(system.slot.relative_power_db)


def _osnr_margin(p: Prediction) -> str | None:
    if p.margin_db is None or p.osnr_db is None:
        return None
    if p.osnr_margin_db is None:
        return "no OSNR would be enough"
    needed = f"this link needs an OSNR of {p.osnr_db - p.osnr_margin_db:.2f} dB"
    return f"{p.osnr_margin_db:.2f} dB of OSNR: {needed}"


def _threshold(code: Transceiver) -> str:
    if code.ber_threshold:
        return f"a BER of {code.ber_threshold:.3g}"
    if code.ngmi_threshold:
        return f"an NGMI of {code.ngmi_threshold:g}"
    return "an ideal code" if code.required_osnr_db is None else "the required OSNR"


def _rate_lines(answer: "Prediction | Simulation", code: Transceiver) -> Iterator[tuple[str, str]]:
    forms = {"ber": "BER {:.2e}", "q_db": "Q {:.2f} dB", "ngmi": "NGMI {:.4f}"}
    known = {name: value for name in forms if (value := getattr(answer, name)) is not None}
    yield "pre-FEC", ", ".join(forms[name].format(value) for name, value in known.items())
    if answer.net_rate_gbps:
        yield "net rate", f"{answer.net_rate_gbps:,.1f} Gb/s"
    if answer.margin_db is not None:
        short = ", so the code fails" * (answer.margin_db < -0.005)
        error_db = getattr(answer, "margin_standard_error_db", None)
        margin = f"{answer.margin_db:z.2f}" + (f" ± {error_db:.2f}" if error_db else "")
        yield "margin", f"{margin} dB of SNR to {_threshold(code)}{short}"


def _back_propagation(scale: float | None) -> tuple[str, str]:
    return "DBP", "" if scale is None else f"scaled by ξ = {scale:.2f}"


def _each_snr(snrs_db: Sequence[float]) -> tuple[str, str]:
    return "each SNR", ("  ".join(f"{db:.2f}" for db in snrs_db) + " dB") * (len(snrs_db) > 1)


def models_table(prediction: Prediction, system: System) -> str:
    has_neighbours = len(system.slots) > 1 or len(prediction.subcarrier_snr_db) > 1
    rows, remarks = [["model", "η (1/W²)", "power (dBm)", "SNR (dB)", "in 0.1 nm"]], [""]
    by_model = prediction.launch_power_dbm, prediction.snr_db, prediction.snr_01nm_db
    for model in MODELS:
        spread = prediction.standard_error[model] if prediction.standard_error else 0
        error = f" ± {spread:.2g}" if spread and model != "gn" else ""  # GN ignores the symbols
        limits = ["no CPR"] * (bool(prediction.phase_window) and model not in TRACKED)
        limits += ["self-channel only"] * (has_neighbours and model in SELF_CHANNEL_ONLY)
        if prediction.format_is_asymmetric and model not in (*TRACKED, "gn"):
            limits.append("assumes symmetry")
        decibels = [f"{values[model]:.2f}" if model in values else "" for values in by_model]
        rows.append([model, f"{prediction.eta[model]:.5g}{error}", *decibels])
        remarks.append(", ".join(limits))
    table = zip(aligned(rows).splitlines(), remarks, strict=True)
    lines = [*(f"{row}   {remark}".rstrip() for row, remark in table), ""]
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


def _gmi(prediction: Prediction) -> str | None:
    if prediction.gmi_bits is None:
        return prediction.rate_note
    line = f"{prediction.gmi_bits:.3f} bits per 2-D symbol"
    if prediction.rate and prediction.rate.loss_bits:
        line += f" after a rate loss of {prediction.rate.loss_bits:.3f}"
    note = f" ({prediction.rate_note})" * bool(prediction.rate_note)
    return f"{line}, or {prediction.achievable_rate_gbps:,.1f} Gb/s{note}"


def total_gbps(predictions: Sequence[Prediction], rate: str) -> float | None:
    """Of all channels, if each has that rate."""
    rates = [getattr(p, rate) for p in predictions]
    return None if None in rates else sum(rates)


def channels_json(predictions: Sequence[Prediction]) -> dict[str, Any]:
    keys = ["offset_ghz", "symbol_rate_gbd", "eta", "eta_parts", "snr_db", "snr_01nm_db"]
    keys += ["launch_power_dbm", "ase_power_w", "gmi_bits", "noise", "subcarrier_snr_db"]
    keys += ["phase_window", "ber", "q_db", "ngmi", "net_rate_gbps", "margin_db"]
    keys += ["osnr_db", "gsnr_db", "osnr_margin_db", "received_power_dbm", "outage_snr_db"]
    keys += ["backprop_scale"]
    return {
        "channels": [{key: getattr(p, key) for key in keys} for p in predictions],
        "throughput_gbps": total_gbps(predictions, "achievable_rate_gbps"),
        "total_net_rate_gbps": total_gbps(predictions, "net_rate_gbps"),
    }


def channels_table(predictions: Sequence[Prediction], with_powers: bool = False) -> str:
    columns: dict[tuple[str, str], Sequence[float | None]] = {
        ("channel", "d"): range(len(predictions)),
        ("offset (GHz)", "g"): [p.offset_ghz for p in predictions],
        ("power (dBm)", ".2f"): [p.launch_power_dbm["effective"] for p in predictions],
        ("η (1/W²)", ".5g"): [p.eta["effective"] for p in predictions],
        ("SNR (dB)", ".2f"): [p.snr_db["effective"] for p in predictions],
        **{form: [getattr(p, name) for p in predictions] for name, form in CHANNEL_FORMS.items()},
    }
    if not with_powers:
        del columns["power (dBm)", ".2f"]
    cells = [
        [title, *("" if value is None else format(value, form) for value in values)]
        for (title, form), values in columns.items()
        if any(value is not None for value in values)
    ]
    table = aligned(list(zip(*cells, strict=True)))
    if with_powers:
        return table
    sums = {"achievable rate (GMI)": "achievable_rate_gbps", "net rate": "net_rate_gbps"}
    totals = {name: total_gbps(predictions, rate) for name, rate in sums.items()}
    said = [f"total {name}: {gbps:,.0f} Gb/s" for name, gbps in totals.items() if gbps is not None]
    if failing := sum((p.margin_db or 0) < 0 for p in predictions):
        said.append(f"the code fails on {failing} of the {len(predictions)} channels")
    return "\n".join([*said, table])


def simulation_table(result: "Simulation", system: System, own_dsp: str | None = None) -> str:
    """Behind a user's DSP, η holds that DSP's linear penalty too, so it is left out."""
    gmi, power = result.gmi_bits, power_text(result.launch_power_dbm, system)
    return labelled(
        ("SNR", f"{result.snr_db:.3f} ± {result.snr_standard_error_db:.3f} dB at {power}"),
        _each_snr(result.subcarrier_snr_db),
        ("DSP", own_dsp),
        ("NLI", f"η = {result.eta:.5g} ± {result.standard_error:.2g} /W²" * (not own_dsp)),
        ("CPR", f"over {result.phase_window} symbols" * bool(result.phase_window and not own_dsp)),
        _back_propagation(result.backprop_scale),
        ("GMI", None if gmi is None else f"{gmi:.3f} bits per 2-D symbol"),
        *_rate_lines(result, system.transceiver),
        ("from", f"{result.symbols:,} symbols through {result.steps:,} steps"),
    )


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in rows
    )
