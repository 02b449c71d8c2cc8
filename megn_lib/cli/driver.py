"""The process behind `megn run`. It plans the study, then is the Snakemake that runs it."""

import os
import re
import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from megn_lib.cli.narration import Narrator, say
from megn_lib.cli.terminal import spell_out_unprintable
from megn_lib.errors import InputError
from megn_lib.pipeline import snakefile
from megn_lib.pipeline.session import find_config, prepare, read_configs
from megn_lib.study.layout import WORKFLOW_ROOT

RUNS_NO_JOB = re.compile(
    r"dryrun|touch|unlock|lint|report|reporter|archive|containerize|print_compilation|generate_.*"
    r"|(list|delete|cleanup)_.*|.*(dag|graph|summary|_envs|_envs_only|_images)"
)
"""The options with which Snakemake does something else than run the study, and says what."""


def main(lifeline: int, config: str, verbose: str, *flags: str) -> int:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's `&` has it ignored
    stopped = threading.Event()
    threading.Thread(target=_stop_with_parent, args=(lifeline, stopped), daemon=True).start()
    from snakemake.cli import args_to_api, parse_config

    parser, options = snakemake_options(flags)
    try:
        overrides = parse_config(options.config)
    except ValueError as error:
        raise InputError(
            f"--config: {error} For a nested key, write 'model={{memory: 20}}'"
        ) from None
    paths = [*map(Path, filter(None, [config, *(options.configfile or ())]))] or [find_config()]
    session = prepare(read_configs(paths, overrides), paths[0])
    snakefile.SESSIONS[snakefile.plan_variable()] = session
    session.spares_store = options.delete_all_output
    options.config, options.configfile = [], []  # the plan has all that they said

    chosen = {name for name, value in vars(options).items() if value}
    is_run = options.report_after_run or not any(map(RUNS_NO_JOB.fullmatch, chosen))
    quiet = is_run and not (verbose or options.verbose or options.printshellcmds)
    narrator = Narrator(session, paths[0], quiet)
    with narrator.running():
        succeeded = args_to_api(options, parser)
    if stopped.is_set():
        raise KeyboardInterrupt
    if not succeeded:
        narrator.explain_failure()
    elif is_run:
        narrator.conclude()
    return 0 if succeeded else 1


def snakemake_options(flags: Sequence[str]) -> tuple[Any, Namespace]:
    """Snakemake's parser and options. Our defaults yield to flags, profiles and variables."""
    from snakemake.cli import parse_args, parse_cores
    from snakemake.settings.enums import RerunTrigger

    if profile := os.environ.get("SNAKEMAKE_PROFILE"):
        os.environ["SNAKEMAKE_PROFILE"] = _find_profile(profile)
    words = ["--snakefile", str(WORKFLOW_ROOT / "Snakefile")]
    for flag in flags:
        for word in flag.split("=", 1) if flag.startswith("--profile=") else [flag]:
            words.append(_find_profile(word) if words[-1] == "--profile" else word)

    parser, _ = parse_args(words)  # this parser has read the profiles
    # The ILP takes longer than many of the jobs, and digests cover the code and the parameters.
    parser.set_defaults(scheduler="greedy", rerun_triggers={RerunTrigger.MTIME})
    options = parser.parse_args(words)
    options.rerun_incomplete |= not options.ignore_incomplete
    if options.cores is None and options.jobs is None and options.executor in (None, "local"):
        options.cores = parse_cores("all")
        if options.max_jobs_per_timespan == parser.get_default("max_jobs_per_timespan"):
            options.max_jobs_per_timespan = None  # its timers take a fifth of a core

    if options.directory:
        raise InputError("--directory is not passed on: results go to ./results")
    if options.use_conda or any(m.name == "CONDA" for m in options.software_deployment_method):
        snakefile.refuse_conda()
    return parser, options


def _find_profile(name: str) -> str:
    """A profile that comes with megn stands in only where the user has none of that name."""
    from snakemake.cli import get_profile_dir

    bundled = {path.name: str(path) for path in (WORKFLOW_ROOT / "workflow/profiles").iterdir()}
    return bundled[name] if name in bundled and not get_profile_dir(name) else name


def _stop_with_parent(lifeline: int, stopped: threading.Event) -> None:
    os.read(lifeline, 1)
    stopped.set()
    os.killpg(0, signal.SIGINT)  # as Ctrl-C: Snakemake cancels cluster jobs, and lifts its lock
    scripts = str(WORKFLOW_ROOT / "scripts")
    while True:  # it would wait for a job that was just then starting
        time.sleep(0.5)
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                if any(word.startswith(scripts) for word in process.cmdline()):
                    process.terminate()


if __name__ == "__main__":
    spell_out_unprintable()
    parent = int(sys.argv[1])
    os.set_inheritable(parent, False)
    try:
        sys.exit(main(parent, *sys.argv[2:]))
    except InputError as error:
        os.write(parent, str(error).encode(errors="replace"))
        sys.exit(2)
    except KeyboardInterrupt:
        say("Stopped. The same command goes on from the finished jobs.")
        sys.exit(128 + signal.SIGINT)
