"""`megn simulate`."""

import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click

from megn_lib.cli.options import given, option, system_options
from megn_lib.cli.terminal import progress_bar, reporting
from megn_lib.errors import InputError

SAVED = ("save_symbols", "save_stages")


@click.command()
@system_options
@option("--precision P", "Relative standard error to stop at.", default=0.005)
@option("--seed N", "Of the symbols and the noise.", default=0)
@option("--step-refinement X", "Multiplies the steps per span.", default=1.0)
@option(
    "--estimator {controlled,plain}",
    "`plain` averages the frames as they are, which takes longer.",
    type=click.Choice(["controlled", "plain"]), default="controlled",
)  # fmt: skip
@option("--ase", "Propagate the amplifiers' noise too.")
@option(
    "--counted-symbols N", "For the GMI, the BER and the margin.  [default: up to 65536]", type=int
)
@option("--no-phase-recovery", "Leave the phase as it arrives.")
@option("--receiver FILE.py:NAME", "Your own DSP. It runs that file.")
@option(
    "--receiver-parameter NAME=VALUE", "Of --receiver; repeat for more.", "receiver_parameters",
    multiple=True,
)  # fmt: skip
@option("--save-symbols FILE", "Write `sent` and `received`: .npz, .mat.")
@option("--save-stages FILE", "Write the waveforms and symbols.")
def simulate(as_json: bool, **flags: Any) -> None:
    """Measure η, the SNR and the rates by the split-step Fourier method (SSFM)."""
    from megn_lib.cli import describe, inputs, output, saving
    from megn_lib.simulation.simulate import simulate, simulate_stages, simulate_symbols

    # What a user's receiver prints must not get into the JSON.
    with reporting() as caveats, redirect_stdout(sys.stderr):
        system, settings = inputs.system_from(given(flags))
        flags |= settings | given(flags)
        for name in filter(flags.get, SAVED):
            saving.require_free(flags[name], name)
        if flags["save_stages"] and flags["save_stages"] == flags["save_symbols"]:
            raise InputError("names the same file as --save-symbols", "save_stages")
        system = inputs.with_launch_power(system, flags)
        run: dict[str, Any] = {name: flags[name] for name in ("seed", "step_refinement")}
        run |= {"ase": bool(flags["ase"]), "phase_recovery": not flags["no_phase_recovery"]}
        run["receiver"], own = _receiver(flags)
        effort = ("precision", "estimator", "threads", "counted_symbols")
        with progress_bar("simulating") as progress:
            result = simulate(system, progress=progress, **run, **{n: flags[n] for n in effort})
        run |= {"phase_window": result.phase_window, "backprop_scale": result.backprop_scale}
        if flags["save_symbols"]:
            sent, received = simulate_symbols(system, **run)
            saving.save(flags["save_symbols"], sent=sent, received=received)
        if flags["save_stages"]:
            saving.save(flags["save_stages"], **vars(simulate_stages(system, **run)))

    if as_json:
        output.echo_json(asdict(result), system, caveats)
    else:
        table = output.simulation_table(result, system, own)
        output.echo_parts(describe.inputs_text(system), table)


def _receiver(flags: dict[str, Any]) -> tuple[Any, str | None]:
    """The user's DSP and its name: that of the flags, or else the config's."""
    from megn_lib.cli.inputs import only_value
    from megn_lib.simulation.users_dsp import Dsp
    from megn_lib.user_code import named_values

    try:
        parameters = dict(named_values(flags["receiver_parameters"]))
    except InputError as error:
        raise InputError(error.problem, "receiver_parameters") from None
    name = function = flags["receiver"]
    if name is None and flags.get("receivers"):
        dsp = only_value(flags["receivers"], "receiver")
        name, function = dsp.function, str(flags["config"].parent / Path(dsp.function).expanduser())
        for key in dsp.parameters.keys() - parameters:
            parameters[key] = only_value(dsp.parameters[key], "receiver_parameters")
    if name is None:
        if parameters:
            raise InputError("needs --receiver", "receiver_parameters")
        return None, None
    words = [name, *(f"{key}={value}" for key, value in sorted(parameters.items()))]
    return partial(Dsp(function, parameters).function, **parameters), " ".join(words)
