"""The commands that start, run and tidy a study."""

import os
import signal
import socket
import subprocess
import sys
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from megn_lib.cli.options import FILE, option
from megn_lib.cli.terminal import reporting
from megn_lib.errors import InputError

if TYPE_CHECKING:
    from megn_lib.study.store import Item


class PassesFlagsOn(click.Command):
    """Keeps what follows `--` apart, where click would mix it with the command's own arguments."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        own = args.index("--") if "--" in args else len(args)
        ctx.obj = args[own + 1 :]
        return super().parse_args(ctx, args[:own])


@click.command(cls=PassesFlagsOn)
@click.argument("config", required=False, type=FILE, metavar="[CONFIG] [-- SNAKEMAKE FLAGS]")
@click.option("-v", "--verbose", is_flag=True, help="Show Snakemake's own output.")
@click.pass_obj
def run(flags: list[str], config: Path | None, verbose: bool) -> None:
    """Run a study into ./results, redoing only what changed.

    CONFIG defaults to config.yaml or config/config.yaml. All cores are used unless the flags say
    otherwise; `-- --profile slurm` submits to a cluster, and `-- -n` only shows the plan.
    """
    with reporting():
        raise SystemExit(run_study(config, flags, verbose))


@click.command()
@click.argument("directory", default=".", type=FILE, metavar="[DIR]")
@click.option("--example", default="config", metavar="NAME", help="Start from config/NAME.yaml.")
def init(directory: Path, example: str) -> None:
    """Write a commented config.yaml to start a study from."""
    from megn_lib.pipeline.session import QUICK_CONFIG

    examples = {path.stem: path for path in sorted(QUICK_CONFIG.parent.glob("*.yaml"))}
    config = directory / "config.yaml"
    with reporting():
        if not (source := examples.get(Path(example).stem)):
            raise InputError(f"got {example!r}; allowed are {', '.join(examples)}", "example")
        if config.exists():
            raise InputError(f"{config} exists already; move it away or name another folder")
        try:
            directory.mkdir(parents=True, exist_ok=True)
            config.write_bytes(source.read_bytes())
        except OSError as error:
            raise InputError(f"cannot write {config}: {error.strerror}") from None
    click.echo(f"Wrote {config}. Edit it, then run `megn run` in that folder.")


@click.group()
def store() -> None:
    """List or prune the results that the studies in ./results share."""


@store.command("list")
@option("--jobs", "Give each job a line.")
def list_store(jobs: bool) -> None:
    """Show what the store holds, and which studies use it."""
    from megn_lib.study.store import stored_items

    with reporting():
        items = stored_items()
    click.echo(_store_table(items, jobs))
    if unused := [item for item in items if item.is_unused]:
        click.echo(f"`megn store prune` would free {_size(unused)}.")


@store.command()
@click.option("-n", "--dry-run", is_flag=True, help="Only name what would be deleted.")
def prune(dry_run: bool) -> None:
    """Delete the stored results that are known to be of no study in ./results."""
    from megn_lib.study.store import remove, stored_items

    with reporting():
        unused = [item for item in stored_items() if item.is_unused]
        for item in unused:
            click.echo("\n".join(map(str, item.files))) if dry_run else remove(item)
    files = sum(len(item.files) for item in unused)
    done = f"{'Would delete' if dry_run else 'Deleted'} {files:,} files, {_size(unused)}."
    click.echo(done if unused else "Nothing to prune: no stored result is known to be unused.")


def run_study(config: Path | None, flags: Sequence[str], verbose: bool = False) -> int:
    """Run the driver and its jobs as a process group that cannot outlive this process.

    The driver holds one end of a socket pair, and stops everything once the other end falls
    silent: on a signal here, or because this process was killed outright. If it refuses the
    study, it sends its reason back that way.
    """
    if not hasattr(signal, "SIGHUP"):
        raise InputError("a study needs Linux or macOS, as Snakemake does; on Windows use WSL")
    held, lifeline = socket.socketpair()
    own = [str(lifeline.fileno()), str(config or ""), "verbose" * verbose]
    command = [sys.executable, "-P", "-m", "megn_lib.cli.driver", *own, *flags]
    with lifeline:
        driver = subprocess.Popen(command, pass_fds=[lifeline.fileno()], start_new_session=True)
    received: list[int] = []

    def signal_all(number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(driver.pid, number)

    def stop(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            held.shutdown(socket.SHUT_WR)
        elif number == signal.SIGINT:  # a second Ctrl-C does not wait for the tidying up
            signal_all(signal.SIGKILL)

    def suspend(*_: object) -> None:
        signal_all(signal.SIGSTOP)
        os.kill(os.getpid(), signal.SIGSTOP)
        signal_all(signal.SIGCONT)

    stopping = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    handlers = dict.fromkeys(stopping, stop) | {signal.SIGTSTP: suspend}
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup
        del handlers[signal.SIGHUP]
    with held, held.makefile(errors="replace") as replies, ExitStack() as restore:
        for number, handler in handlers.items():
            restore.callback(signal.signal, number, signal.signal(number, handler))
        refusal, code = replies.read(), driver.wait()
    if refusal:
        raise InputError(refusal)
    if code < 0:  # it had no chance to stop its jobs
        signal_all(signal.SIGKILL)
    return 128 + received[0] if received else code if code >= 0 else 128 - code


def _store_table(items: Sequence["Item"], each_job: bool) -> str:
    groups = defaultdict(list)
    for item in items:
        name = f"{item.stage}/{item.name}" if each_job else item.stage
        users = ", ".join(item.studies) or ("no study" if item.is_unused else "unknown, so kept")
        groups[name, users].append(item)
    rows = [("stage", "count", "size", "used by")]
    for (name, users), some in [*sorted(groups.items()), (("all", ""), items)]:
        rows.append((name, f"{len(some):,}", _size(some), users))
    width = max(len(row[0]) for row in rows)
    return "\n".join(f"{a:{width}}  {b:>6}  {c:>10}  {d}".rstrip() for a, b, c, d in rows)


def _size(items: Sequence["Item"]) -> str:
    return f"{sum(item.size_bytes for item in items) / 1e6:,.1f} MB"
