"""Starting and running a study."""

import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from megn_lib.errors import InputError
from megn_lib.study.layout import WORKFLOW_ROOT
from megn_lib.study.plan import PLAN_HANDED_OVER, PLAN_VARIABLE
from megn_lib.study.session import find_config, prepare

SETS_THE_CORES = ("-c", "--cores", "-j", "--jobs", "--profile", "--workflow-profile")


def write_starter(directory: Path) -> Path:
    config = directory / "config.yaml"
    starter = (WORKFLOW_ROOT / "config" / "config.yaml").read_text(encoding="utf-8")
    if config.exists():
        raise InputError(f"{config} exists already; move it away or name another folder")
    try:
        directory.mkdir(parents=True, exist_ok=True)
        config.write_text(starter, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {config}: {error.strerror}") from None
    return config


def run_study(config: Path | None, flags: Sequence[str]) -> int:
    """Plan here, so that a bad config is one message and not Snakemake's traceback."""
    for flag in flags:
        if flag.split("=")[0] in (
            "-d",
            "--directory",
            "-C",
            "--config",
            "--configfile",
            "--configfiles",
        ):
            raise InputError(
                f"{flag} is not passed on: give the config before `--`; results go to ./results"
            )
    config = config or find_config()
    plan_path = prepare(config)
    command = [
        *(sys.executable, "-m", "snakemake", "--snakefile", str(WORKFLOW_ROOT / "Snakefile")),
        *_with_bundled_profiles(flags),
        *([] if any(flag.startswith(SETS_THE_CORES) for flag in flags) else ["--cores", "all"]),
        *([] if "--scheduler" in flags else ["--scheduler", "greedy"]),
        "--rerun-incomplete",
    ]
    environment = os.environ | {PLAN_VARIABLE: str(plan_path), PLAN_HANDED_OVER: "1"}
    with subprocess.Popen(command, env=environment) as snakemake:
        try:
            snakemake.wait()
        except KeyboardInterrupt:  # Snakemake got it too, and needs time to cancel its jobs
            snakemake.wait()
    if snakemake.returncode and any(Path(".snakemake/locks").glob("*")):
        unlock = shlex.join(["megn", "run", str(config), "--", "--unlock"])
        click.echo(f"If no other run is at work in this folder, unlock it with: {unlock}", err=True)
    return snakemake.returncode


def _with_bundled_profiles(flags: Sequence[str]) -> list[str]:
    """`--profile slurm` means the profile that comes with megn, unless ./slurm exists."""
    words = [
        w
        for flag in flags
        for w in (flag.split("=", 1) if flag.startswith("--profile=") else [flag])
    ]
    bundled = {path.name: path for path in (WORKFLOW_ROOT / "workflow" / "profiles").iterdir()}
    return [
        str(bundled[word])
        if before == "--profile" and word in bundled and not Path(word).exists()
        else word
        for before, word in zip(["", *words], words, strict=False)
    ]
