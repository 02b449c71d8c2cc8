"""`megn select`."""

import math
from dataclasses import asdict
from typing import Any

import click

from megn_lib.cli.options import given, option, system_options
from megn_lib.cli.terminal import progress_bar, reporting


@click.command()
@system_options
@option(
    "--metric {field,energy,edi}", "`field` sees the signs, and `energy` does not.",
    type=click.Choice(["field", "energy", "edi"]), default="field",
)  # fmt: skip
@option("--block B", "Time slots that are selected together.", default=256)
@option("--candidates C", "Candidates for each block.", default=32)
@option("--count SLOTS", "The sequence's length.", default=1 << 17)
@option("--edi-window SLOTS", "Of the energy dispersion index.", default=16)
@option("--seed N", "Of the candidates, and of the simulations.", default=0)
@option("--output FILE", "Where to write: .npz or .mat.", required=True)
def select(as_json: bool, **flags: Any) -> None:
    """Make a sequence by sequence selection, and simulate what it gains."""
    from megn_lib.cli import describe, inputs, output, saving
    from megn_lib.link.transceiver import refuse_datasheet
    from megn_lib.selection.gain import simulated_gain
    from megn_lib.selection.sequence import select
    from megn_lib.simulation.simulator import NO_WAVEFORM

    with reporting() as caveats:
        system, configured = inputs.system_from(typed := given(flags))
        for name, value in configured.get("selection", {}).items():
            flags[name] = typed[name] if name in typed else inputs.only_value(value, name)
        refuse_datasheet(system.transceiver, NO_WAVEFORM)
        saving.require_free(path := flags["output"], "output")
        settings = {k: flags[k] for k in ("block", "candidates", "count", "seed", "edi_window")}
        with progress_bar("selecting") as progress:
            chosen = select(system, flags["metric"], progress=progress, **settings)
        facts = {"rate_loss_bits": chosen.rate_loss_bits, "signs_selected": chosen.signs_selected}
        saving.save(path, symbols=chosen.values, **facts)
        system = inputs.with_launch_power(system, flags)
        with progress_bar("simulating") as progress:
            gain = simulated_gain(system, chosen, flags["seed"], flags["threads"], progress)

    if as_json:
        result = asdict(gain) | facts | {"output": str(path), "count": len(chosen.values)}
        output.echo_json(result, system, caveats)
        return
    before, after = gain.unselected, gain.selected
    error = math.hypot(after.standard_error, before.standard_error * after.eta / before.eta)
    power, rate = output.power_text(after.launch_power_dbm, system), None
    if gain.rate_gain_bits is not None:
        rate = f"{gain.rate_gain_bits:+.4f} ± {gain.rate_gain_standard_error_bits:.4f} bits"
    lines = describe.labelled(
        ("wrote", f"{path}: {len(chosen.values):,} slots, {chosen.origin}"),
        ("rate loss", f"{chosen.rate_loss_bits:.4f} bits per 2-D symbol, with the shaper's"),
        ("NLI", f"η = {after.eta:.4g} /W², {after.eta / before.eta - 1:+.1%} ± "
         f"{error / before.eta:.1%}, simulated at {power}"),
        ("SNR gain", f"{gain.snr_gain_db:+.3f} ± {gain.snr_gain_standard_error_db:.3f} dB"),
        ("rate gain", rate and f"{rate} per 2-D symbol, after the rate loss"),
    )  # fmt: skip
    output.echo_parts(describe.inputs_text(system), lines)
