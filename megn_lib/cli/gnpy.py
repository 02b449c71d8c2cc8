"""`megn import-gnpy`."""

from pathlib import Path

import click

from megn_lib.cli.options import FILE
from megn_lib.cli.terminal import reporting
from megn_lib.errors import InputError


@click.command("import-gnpy")
@click.argument("topology", type=FILE)
@click.argument("source")
@click.argument("destination")
@click.option("--equipment", "-e", type=FILE, metavar="FILE", help="[default: GNPy's own library]")
@click.option("--spectrum", type=FILE, metavar="FILE", help="Channels, instead of a full load.")
@click.option("--raman", is_flag=True, help="Turn on Raman scattering between the channels.")
@click.option("--output", "-o", type=FILE, metavar="FILE", help="[default: standard output]")
def import_gnpy(
    topology: Path,
    source: str,
    destination: str,
    equipment: Path | None,
    spectrum: Path | None,
    raman: bool,
    output: Path | None,
) -> None:
    """Write a config for the path from SOURCE to DESTINATION in a GNPy network."""
    from megn_lib.networks.config_text import config_text
    from megn_lib.networks.gnpy_path import propagate_path
    from megn_lib.networks.route import route_of
    from megn_lib.study.files import write_text

    with reporting() as caveats:
        if output and output.exists():
            raise InputError(f"{output} exists already; move it away or name another", "output")
        path = propagate_path(topology, equipment, source, destination, spectrum)
        title = f"From {path.source} to {path.receiver.uid} in {topology.name}, as GNPy designs it."
        route = route_of(path, raman)
    with reporting():
        text = config_text(route, " ".join([title, *(f"Note: {one}." for one in caveats)]))
        if output:
            write_text(output, text)
        else:
            click.echo(text, nl=False)
