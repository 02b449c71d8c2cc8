"""What the Snakefile asks of the library: the plan, and each rule's share of it."""

import os
import shlex
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from megn_lib.errors import InputError
from megn_lib.pipeline.session import DEFAULT_CONFIGS, QUICK_CONFIG, Session, prepare, read_configs
from megn_lib.study.digests import LENGTH, digest_of
from megn_lib.study.layout import WORKFLOW_ROOT
from megn_lib.study.plan import Job, Plan

SESSIONS: dict[str, Session] = {}
"""By `plan_variable`: as modules, several studies run in one Snakemake. `megn run` adds its own."""


def plan_variable(module: str | None = None) -> str:
    """The environment variable by which the Snakemake on a cluster's node finds the plan."""
    return f"MEGN_PLAN_{digest_of(module)}" if module else "MEGN_PLAN"


def open_session(workflow: Any, config: Mapping[str, Any]) -> Session:
    """Of Snakemake's `workflow` it only reads: the settings, and whether this is a module."""
    variable = plan_variable(module := workflow.modifier.namespace)
    deployment = {method.name for method in workflow.deployment_settings.deployment_method}
    try:
        if not module and "CONDA" in deployment:
            refuse_conda()
        if workflow.modifier.modify_path("results/x", "output") != "results/x":
            raise InputError(
                "a study is written to ./results, so a module's `prefix` and a default storage "
                "provider are not supported; tell studies apart by their `name`"
            )
        if not workflow.is_main_process:
            SESSIONS[variable] = Session(Plan.load(os.environ[variable]), os.environ[variable])
        elif variable not in SESSIONS:
            SESSIONS[variable] = _new_session(workflow.config_settings, module, config)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    os.environ[variable] = SESSIONS[variable].plan_path
    return SESSIONS[variable]


def refuse_conda() -> None:
    raise InputError(
        "--sdm conda is not supported: the plan and its jobs run in one Python. Create an "
        "environment from environment.yml, and start the study inside it"
    )


def stored_job_pattern(session: Session) -> str:
    """One set of rules writes the store, and none does while outputs are being deleted."""
    is_first = session is next(iter(SESSIONS.values()))
    return rf"[^/]+_[0-9a-f]{{{LENGTH}}}" if is_first and not session.spares_store else "(?!)"


@dataclass(frozen=True)
class RuleJobs:
    """A rule's view of its jobs: the published one of that `name`, or the stored one in `{job}`."""

    session: Session = field(repr=False)  # Snakemake prints its input functions
    name: str | None = None

    def reads(self, role: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: self.inputs(wildcards).get(role, [])

    def inputs(self, wildcards: Any) -> dict[str, list[str]]:
        return {} if self.session.spares_store else self._find(wildcards)[1].inputs

    @property
    def outputs(self) -> list[str]:
        return list(self.session.plan.jobs[str(self.name)].outputs.values())

    @property
    def allowance(self) -> dict[str, Callable[..., int]]:
        def mem_mb(wildcards: Any, threads: int, attempt: int) -> int:
            return self._find(wildcards)[1].mem_mb(attempt, threads)

        def runtime(wildcards: Any, attempt: int) -> int:
            return self._find(wildcards)[1].runtime_minutes(attempt)

        return {"mem_mb": mem_mb, "runtime": runtime}

    def runs(self, script: str) -> Callable[[Any, Any], str]:
        """Snakemake keeps no record of a parameter that takes `input`, so a move is no change."""

        def command(wildcards: Any, input: Any) -> str:
            session, job = self._find(wildcards)
            words = sys.executable, str(WORKFLOW_ROOT / script), session.plan_path, job.name
            if not (WORKFLOW_ROOT / "megn_lib").is_dir():
                return shlex.join(words)
            root = shlex.quote(str(WORKFLOW_ROOT))  # a checkout, which need not be installed
            return f'PYTHONPATH={root}"${{PYTHONPATH:+:$PYTHONPATH}}" {shlex.join(words)}'

        return command

    def _find(self, wildcards: Any) -> tuple[Session, Job]:
        name = self.name or wildcards.job
        for session in [self.session] if self.name else SESSIONS.values():
            if name in session.plan.jobs:
                return session, session.plan.jobs[name]
        raise InputError(f"this study has no job {name}")


def _new_session(settings: Any, module: str | None, config: Mapping[str, Any]) -> Session:
    if module and config:
        session = prepare(config, Path(module))
    else:
        found = [path for path in (*DEFAULT_CONFIGS, QUICK_CONFIG) if path.exists()]
        paths = [QUICK_CONFIG] if module else [*map(Path, settings.configfiles)] or found[:1]
        session = prepare(read_configs(paths, {} if module else settings.config), paths[0])
    if "snakemake" in sys.argv[0]:  # a profile can ask for it as well as a flag
        from snakemake.cli import parse_args

        session.spares_store = parse_args(sys.argv[1:])[1].delete_all_output
    for note in session.notes:
        print(note, file=sys.stderr)
    return session
