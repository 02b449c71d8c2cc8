"""A job while it runs: what a script in `scripts/` is handed."""

import shlex
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

import pyarrow as pa

from megn_lib.errors import InputError, MegnWarning
from megn_lib.study import parquet
from megn_lib.study.digests import digest_of_file, digest_of_sources
from megn_lib.study.files import write_text
from megn_lib.study.plan import Job, Plan
from megn_lib.study.spec import SpecT, from_plain

if TYPE_CHECKING:
    import pandas as pd


S = TypeVar("S")


@dataclass
class Task(Generic[S]):
    spec: S
    job: Job
    study: Plan
    """The plan without the other jobs."""
    plan_path: str
    threads: int
    caught: list[warnings.WarningMessage]
    opened: set[str] = field(default_factory=set)

    @cached_property
    def plan(self) -> Plan:
        return Plan.load(self.plan_path)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(str(warning.message) for warning in self.caught))

    def user_file(self, digest: str) -> Path:
        self.opened.add(digest)
        return Path(self.study.user_files[digest])

    def read(self, path: str) -> pa.Table:
        return parquet.read_table(path, self.job.input_digests[path])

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
        details |= {"stage": self.job.stage, "parameters": self.job.spec, "warnings": self.warnings}
        parquet.write_table(path, table, self.job.digest, details)

    def require_unchanged(self) -> None:
        """A result may only be filed under a digest that is still true of what produced it."""
        changed = [p for d in self.opened if digest_of_file(p := self.user_file(d)) != d]
        if changed or digest_of_sources(self.study.sources[self.job.code]) != self.job.code:
            what = changed[0] if changed else "megn's code"
            raise InputError(f"{what} changed during the run; run the same command again")


@overload
def run(kind: type[SpecT], work: Callable[[Task[SpecT]], None], /) -> None: ...
@overload
def run(work: Callable[[Task[Any]], None], /) -> None: ...
def run(*arguments: Any) -> None:
    """Do `work` for the job that the command line names: `script.py PLAN JOB THREADS`."""
    *kind, work = arguments
    plan_path, name, threads = sys.argv[1:]
    by_hand = [sys.executable, "-m", "pdb", *sys.argv]
    print(f"To debug: cd {shlex.quote(str(Path.cwd()))} && {shlex.join(by_hand)}", flush=True)
    study = Plan.load(plan_path, only=name)
    job = study.jobs[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MegnWarning)
        spec = from_plain(kind[0], job.spec) if kind else job.spec
        task = Task(spec, job, study, plan_path, int(threads), caught)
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
