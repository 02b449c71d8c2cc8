"""`megn shape`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from megn_lib.cli.options import given, option, system_options
from megn_lib.cli.terminal import progress_bar, reporting
from megn_lib.errors import InputError, require_integer

if TYPE_CHECKING:
    from megn_lib.model.prediction import Prediction
    from megn_lib.system import System

Flags = dict[str, Any]
Result = tuple["System", dict[str, Any], list[tuple[str, str | None]]]
"""The system with the new signal, the JSON's keys, and the lines for people."""
OWN_FLAGS = {
    "matched": {"bits_per_amplitude", "modulation", "count"},
    "points": {"dimensions", "constellation", "variable", "modulation"},
}


@click.command()
@system_options
@option("--matched", "Make the feedback shaper for --shaping-rate.")
@option("--count SLOTS", "The length of --matched's sequence.", default=1 << 17)
@option("--points M", "Optimise so many labelled points.", type=int)
@option("--dimensions {2,4}", "Of --points.", default=2)
@option("--seed N", "Of the data, or of the search.", default=0)
@option("--output FILE", "Where to write: .npz or .mat, and for --points .csv.", required=True)
def shape(as_json: bool, **flags: Any) -> None:
    """Design a signal for the system: a matched shaper, or the points of a format."""
    from megn_lib.cli import describe, inputs, output, saving

    typed = given(flags)
    with reporting(name="modulation", start=_start_flag(typed)) as caveats:
        if len(modes := typed.keys() & OWN_FLAGS) != 1:
            raise InputError("give either --matched with --shaping-rate, or --points")
        (mode,) = modes
        for name in sorted(typed.keys() & {*inputs.SIGNAL_FLAGS, "count", "dimensions"}):
            if name not in OWN_FLAGS[mode]:
                raise InputError(f"cannot be combined with --{mode}", name)
        require_integer("seed", flags["seed"], 0, 2**128)
        suffixes = [".csv"] if mode == "points" else [".npz", ".mat"]
        saving.require_free(path := flags["output"], "output", suffixes)
        system, result, lines = (_points if mode == "points" else _matched)(flags, typed, path)

    if as_json:
        output.echo_json(result | {"output": str(path)}, system, caveats)
    else:
        output.echo_parts(describe.inputs_text(system, False), describe.labelled(*lines))


def _matched(flags: Flags, typed: Flags, path: Path) -> Result:
    import numpy as np

    from megn_lib.cli import inputs, saving
    from megn_lib.shaping.matched import match_shaper
    from megn_lib.signals.feedback import FEWEST_SLOTS, MOST_SLOTS, with_signs
    from megn_lib.signals.names import square_qam_order

    if (rate := flags["bits_per_amplitude"]) is None:
        raise InputError("needs --shaping-rate", "matched")
    require_integer("count", slots := flags["count"], FEWEST_SLOTS, MOST_SLOTS)
    order = square_qam_order(flags["modulation"] or "64qam")
    system, _ = inputs.system_from({k: v for k, v in typed.items() if k not in inputs.SIGNAL_FLAGS})
    matched = match_shaper(system, rate, order=order, threads=flags["threads"])

    shaper, limit, rng = matched.shaper, matched.limit, np.random.default_rng(flags["seed"])
    bits = rng.integers(2, size=shaper.frame_bits(slots), dtype=np.uint8)
    amplitudes = shaper.encode(bits, slots)
    wrong_bits = int(np.count_nonzero(shaper.decode(amplitudes, len(bits)) != bits))
    frame_loss = 2 * (rate - (carried := len(bits) / amplitudes.size))
    symbols = with_signs(amplitudes, rng, shaper.rate.loss_bits + frame_loss)
    facts = {"rate_loss_bits": symbols.rate_loss_bits, "signs_selected": False}
    saving.save(path, symbols=symbols.values, **facts)

    result = facts | {
        "gain_bits": matched.gain_bits,
        "limit_bits": limit.gain_bits,
        "gmi_limit_bits": limit.gmi_gain_bits,
        "count": slots,
        "data_bits": len(bits),
        "wrong_bits": wrong_bits,
        "measured_bits_per_amplitude": carried,
        "frame_loss_bits": frame_loss,
        "shaper": asdict(shaper) | {"pmf": shaper.pmf.tolist()},
        **(compared := _compared(matched.prediction, matched.independent)),
    }
    lines = [
        ("wrote", f"{path}: {slots:,} slots of a feedback shaper with {len(shaper.taps):,} taps"),
        ("data", f"{len(bits):,} bits, or {carried:.4f} an amplitude, of which {wrong_bits} came "
         f"back wrong. So short a frame costs {frame_loss:.4f} bits per 2-D symbol"),
        ("rate loss", f"{shaper.rate.loss_bits:.4f} bits per 2-D symbol in an endless frame"),
        _nli_line(compared, "i.i.d. symbols of that rate"),
        ("gain", f"{matched.gain_bits:+.4f} bits per 2-D symbol after the rate loss, for Gaussian "
         f"noise; {compared['gmi_gain_bits']:+.4f} with the phase error"),
        ("limit", f"{limit.gain_bits:+.4f} bits for Gaussian noise, and "
         f"{limit.gmi_gain_bits or 0:+.4f} with the phase error. It is an estimate for "
         "correlated energies, and no capacity bound"),
    ]  # fmt: skip
    return system.carrying(symbols), result, lines


def _points(flags: Flags, typed: Flags, path: Path) -> Result:
    from megn_lib.cli import inputs
    from megn_lib.shaping.points import optimise_points
    from megn_lib.study.files import write_text

    system, _ = inputs.system_from(typed)
    start: Any = system.signal if _start_flag(typed) else None
    settings = {name: flags[name] for name in ("points", "dimensions", "seed", "threads")}
    with progress_bar("optimising") as progress:
        found = optimise_points(system, start=start, progress=progress, **settings)

    points, labels = found.constellation.points, found.constellation.labels
    assert labels is not None
    rows = [["I", "Q", "label"] if points.shape[1] == 1 else ["XI", "XQ", "YI", "YQ", "label"]]
    for coordinates, bits in zip(points.view(float).tolist(), labels, strict=True):
        rows.append([*map(repr, coordinates), "".join(map(str, bits))])
    write_text(path, "".join(",".join(row) + "\n" for row in rows))

    compared = _compared(found.prediction, found.reference_prediction)
    result = compared | {"gain_bits": found.gain_bits, "reference": found.reference.origin}
    result["gaussian_noise_gain_bits"] = found.gaussian_noise_gain_bits
    lines = [
        ("wrote", f"{path}: {len(points):,} points in {flags['dimensions']}-D, with labels"),
        ("against", found.reference.origin),
        _nli_line(compared, "that"),
        ("gain", f"{found.gain_bits:+.4f} bits per 2-D symbol, to a GMI of "
         f"{compared['gmi_bits']:.4f}. Points that are optimised for Gaussian noise gain "
         f"{found.gaussian_noise_gain_bits:+.4f}"),
    ]  # fmt: skip
    return system.carrying(found.constellation), result, lines


def _start_flag(typed: Flags) -> str | None:
    return next((name for name in ("constellation", "modulation") if name in typed), None)


def _compared(new: "Prediction", old: "Prediction") -> dict[str, Any]:
    names = ("eta", "snr_db", "launch_power_dbm", "gmi_bits")
    return {
        **{name: getattr(new, name) for name in names},
        **{f"reference_{name}": getattr(old, name) for name in names},
        "gmi_gain_bits": (new.gmi_bits or 0) - (old.gmi_bits or 0),
        "snr_gain_db": new.snr_db["effective"] - old.snr_db["effective"],
    }


def _nli_line(compared: dict[str, Any], other: str) -> tuple[str, str | None]:
    eta, before = (compared[name]["effective"] for name in ("eta", "reference_eta"))
    change, dbm = eta / before - 1 if before else 0, compared["launch_power_dbm"]["effective"]
    snr = f"The SNR moves by {compared['snr_gain_db']:+.3f} dB, at {dbm:.2f} dBm"
    return "NLI", f"η = {eta:.4g} /W², {change:+.1%} over {other}. {snr}"
