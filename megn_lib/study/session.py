"""What the Snakefile asks of the library."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.study.files import remove_abandoned, write_text
from megn_lib.study.layout import STORE, WORKFLOW_ROOT
from megn_lib.study.plan import PLAN_HANDED_OVER, PLAN_VARIABLE, Plan

DEFAULT_CONFIGS = (Path("config.yaml"), Path("config/config.yaml"))


def find_config() -> Path:
    for path in DEFAULT_CONFIGS:
        if path.exists():
            return path
    raise InputError("there is no config.yaml here; name a config, or write one with `megn init`")


def plan_marker(plan: Plan) -> str:
    """A file that every run writes anew. A job that is out of date depends on its age."""
    return f"{plan.folder}/.plan"


def prepare(config: Path) -> Path:
    """Plan the study, check the results that it would reuse, and save the plan."""
    from megn_lib.study.config.load import load_config
    from megn_lib.study.parquet import verify
    from megn_lib.study.planning.study import plan_study

    plan = plan_study(load_config(config), config)
    for job in plan.jobs.values():
        if "receipt" not in job.outputs or plan.is_current(job):
            for path in job.outputs.values():
                if path.endswith(".parquet") and Path(path).exists():
                    verify(path, job.digest)
    for note in plan.notes:
        print(note, file=sys.stderr)
    remove_abandoned(STORE)
    remove_abandoned(plan.folder)
    saved = plan.save()
    write_text(plan_marker(plan), saved.name)
    return saved.absolute()


def open_plan(is_main_process: bool, configfiles: Sequence[Path], overrides: Mapping) -> Plan:
    """The plan of this run, which its jobs will find through the environment."""
    if is_main_process and not os.environ.pop(PLAN_HANDED_OVER, None):
        try:
            if overrides or len(configfiles) > 1:
                raise InputError("a study has one config: give one --configfile, and no --config")
            default = WORKFLOW_ROOT / "config" / "config.yaml"
            config = next(
                (p for p in (*configfiles, *DEFAULT_CONFIGS) if Path(p).exists()), default
            )
            os.environ[PLAN_VARIABLE] = str(prepare(Path(config)))
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            raise SystemExit(2) from None
    if (WORKFLOW_ROOT / "megn_lib").is_dir():  # a checkout, which need not be installed
        search_path = (str(WORKFLOW_ROOT), os.environ.get("PYTHONPATH"))
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))
    os.environ["MEGN_PYTHON"] = sys.executable
    os.environ["MEGN_SCRIPTS"] = str(WORKFLOW_ROOT / "scripts")
    return Plan.load(os.environ[PLAN_VARIABLE])
