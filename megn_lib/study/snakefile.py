"""What the Snakefile asks of the library.

Everything that touches Snakemake's internals is here, and is why its version has an upper bound.
"""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from megn_lib.errors import InputError
from megn_lib.study import receipts
from megn_lib.study.digests import digest_of
from megn_lib.study.plan import Job, Plan
from megn_lib.study.session import DEFAULT_CONFIGS, QUICK_CONFIG, Session, prepare, read_configs


@dataclass
class Shared:
    """What one Snakemake process knows. As modules, several studies can run in it."""

    sessions: dict[str, Session] = field(default_factory=dict)
    """By `plan_variable`. `megn run` puts its own here before Snakemake starts."""
    stage_owners: dict[str, str] = field(default_factory=dict)
    dag: Any = None
    scheduler: Any = None
    to_do: list[tuple[Job, Any]] = field(default_factory=list)
    """Each job that this run executes, with Snakemake's object for it."""

    def find(self, name: str) -> tuple[Session, Job]:
        """A stored job, in the first study that has it."""
        for session in self.sessions.values():
            if name in session.plan.jobs:
                return session, session.plan.jobs[name]
        raise InputError(f"this study has no job {name}")


shared = Shared()


def plan_variable(module: str | None = None) -> str:
    """The environment variable by which the Snakemake on a cluster's node finds the plan."""
    return f"MEGN_PLAN_{digest_of(module)}" if module else "MEGN_PLAN"


def open_session(workflow: Any, config: Mapping[str, Any]) -> Session:
    variable = plan_variable(workflow.modifier.namespace)
    try:
        _refuse_unsupported(workflow)
        if variable not in shared.sessions:
            shared.sessions[variable] = _new_session(workflow, config, variable)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    os.environ[variable] = shared.sessions[variable].plan_path
    return shared.sessions[variable]


def refuse_conda() -> None:
    raise InputError(
        "--sdm conda is not supported: the plan and its jobs run in one Python. Create an "
        "environment from environment.yml, and start the study inside it"
    )


def stages_to_define(workflow: Any, plan: Plan) -> list[Job]:
    """One job of each stored stage, unless another study's module has that stage's rule."""
    if is_deleting_outputs():
        return []
    own = plan_variable(workflow.modifier.namespace)
    samples = {job.stage: job for job in plan.stored}.values()
    return [job for job in samples if shared.stage_owners.setdefault(job.stage, own) == own]


def is_deleting_outputs() -> bool:
    """Other studies share the store, so `--delete-all-output` is shown no rule that writes it."""
    return any(word.startswith("--delete-a") for word in sys.argv)


def ignore_provenance(workflow: Any) -> None:
    """Digests cover code and parameters, so Snakemake's record of them could only waste work.

    The setting exists only once the Snakefile has been read, so input functions call this.
    """
    from snakemake.settings.enums import RerunTrigger

    if workflow.dag_settings.rerun_triggers == RerunTrigger.all():
        workflow.dag_settings.rerun_triggers = frozenset({RerunTrigger.MTIME})


def on_start(workflow: Any, plan: Plan) -> None:
    # Snakemake's rate limiter leaves a self-renewing timer behind every finished job, and hundreds
    # of them take a fifth of a core. Its default of 100 jobs a second is never reached here.
    limiter = workflow.scheduler.job_rate_limiter
    if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None
    by_log = {plan.log(job): job for job in plan.jobs.values()}
    shared.dag, shared.scheduler = workflow.dag, workflow.scheduler
    shared.to_do = [
        (by_log[str(log)], scheduled)
        for scheduled in workflow.dag.needrun_jobs()
        for log in scheduled.log
        if str(log) in by_log
    ]


def left_behind(plan: Plan) -> str | None:
    """Asking for some files only leaves the others as they were."""
    names = [job.name for job in plan.published if not receipts.is_current(job)]
    return f"Not up to date yet: {', '.join(names)}. A plain run builds them." if names else None


def _refuse_unsupported(workflow: Any) -> None:
    methods = {method.name for method in workflow.deployment_settings.deployment_method}
    if "CONDA" in methods and workflow.modifier.is_main_snakefile():
        refuse_conda()
    if workflow.modifier.modify_path("results/x", "output") != "results/x":
        raise InputError(
            "a study is written to ./results, so a module's `prefix` and a default storage "
            "provider are not supported; tell studies apart by their `name`"
        )


def _new_session(workflow: Any, config: Mapping[str, Any], variable: str) -> Session:
    if not workflow.is_main_process:
        return Session(Plan.load(os.environ[variable]), os.environ[variable])
    if workflow.modifier.is_main_snakefile():
        found = [path for path in (*DEFAULT_CONFIGS, QUICK_CONFIG) if path.exists()]
        paths = [*map(Path, workflow.config_settings.configfiles)] or found[:1]
        session = prepare(read_configs(paths, workflow.config_settings.config), paths[0])
    elif config:
        session = prepare(config, Path(workflow.modifier.namespace))
    else:
        session = prepare(read_configs([QUICK_CONFIG], {}), QUICK_CONFIG)
    for note in session.notes:
        print(note, file=sys.stderr)
    return session
