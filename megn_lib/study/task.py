"""A job while it runs: what a script in `scripts/` is handed."""

import os
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from megn_lib.errors import InputError, MegnWarning
from megn_lib.study import parquet
from megn_lib.study.digests import digest_of_file, digest_of_sources
from megn_lib.study.files import write_text
from megn_lib.study.plan import PLAN_VARIABLE, Job, Plan, Spec

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Task:
    plan: Plan
    job: Job
    threads: int
    caught: list[warnings.WarningMessage]
    opened: set[str] = field(default_factory=set)

    @property
    def spec(self) -> Spec:
        return self.job.spec

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(str(warning.message) for warning in self.caught))

    def user_file(self, digest: str) -> Path:
        self.opened.add(digest)
        return Path(self.plan.user_files[digest])

    def read(self, path: str) -> pa.Table:
        return parquet.read_table(path, self.plan.digest_by_path[path])

    def tables(self, role: str) -> list[pa.Table]:
        return [self.read(path) for path in self.job.inputs.get(role, [])]

    def joined(self, role: str) -> pa.Table:
        return pa.concat_tables(self.tables(role))

    def frames(self) -> dict[str, "pd.DataFrame"]:
        return {
            role: self.joined(role).to_pandas()
            for role, paths in self.job.inputs.items()
            if paths and paths[0].endswith(".parquet")
        }

    def write(self, output: str, table: "pa.Table | pd.DataFrame", **details: Any) -> None:
        self.write_to(self.job.outputs[output], table, **details)

    def write_to(self, path: str | Path, table: "pa.Table | pd.DataFrame", **details: Any) -> None:
        self.require_unchanged()
        if not isinstance(table, pa.Table):
            table = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
        details |= {"stage": self.job.stage, "parameters": self.spec, "warnings": self.warnings}
        parquet.write_table(path, table, self.job.digest, details)

    def require_unchanged(self) -> None:
        """A result may only be filed under a digest that is still true of what produced it."""
        changed = [p for d in self.opened if digest_of_file(p := self.user_file(d)) != d]
        if changed or digest_of_sources(self.plan.sources[self.job.code]) != self.job.code:
            what = changed[0] if changed else "megn's code"
            raise InputError(f"{what} changed during the run; run the same command again")


def run(work: Callable[[Task], None]) -> None:
    """Do `work` for the job that the command line names: `script.py JOB THREADS`."""
    name, threads = sys.argv[1:]
    plan = Plan.load(os.environ[PLAN_VARIABLE])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MegnWarning)
        task = Task(plan, plan.jobs[name], int(threads), caught)
        try:
            work(task)
            if receipt := task.job.outputs.get("receipt"):
                task.require_unchanged()
                write_text(receipt, task.job.digest)
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            raise SystemExit(2) from None
    for message in task.warnings:
        print(f"Warning: {name}: {message}", file=sys.stderr)
    print(
        f"{name} used {time.process_time():.1f} s and {_peak_megabytes():.0f} MB; it may use "
        f"{60 * task.job.runtime_minutes(1)} s and {task.job.mem_mb(1, task.threads)} MB"
    )


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        return 0
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)
