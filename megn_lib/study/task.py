"""A job while it runs: what a script in `scripts/` is handed."""

import argparse
import base64
import json
import os
import pickle
import resource
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

import pyarrow as pa

from megn_lib.errors import Caveat, InputError, collected
from megn_lib.study import parquet, receipts
from megn_lib.study.digests import described, digest_of_file
from megn_lib.study.plan import Job, Plan
from megn_lib.study.sources import Code, code_of

if TYPE_CHECKING:
    import pandas as pd

    Tabular: TypeAlias = pa.Table | pd.DataFrame | Iterable[pa.Table]

LONGEST_RECORDED_SPEC = 20_000
"""In characters. Every reader of a file parses its metadata."""
SpecT = TypeVar("SpecT")


@dataclass
class Task(Generic[SpecT]):
    spec: SpecT
    """The frozen dataclass that holds all that the job's result depends on."""
    job: Job
    code: Code
    threads: int
    caveats: list[Caveat]
    """The job's warnings so far."""

    def user_file(self, digest: str) -> Path:
        return Path(self.job.user_files[digest][0])

    def read(
        self, path: str, columns: Sequence[str] | None = None, filters: Any = None
    ) -> pa.Table:
        """One of the job's inputs. `filters` is a pyarrow expression, applied while reading."""
        return parquet.read_table(path, self.job.input_digests[path], columns, filters)

    def tables(self, role: str) -> list[pa.Table]:
        return [self.read(path) for path in self.job.inputs.get(role, [])]

    def write(self, output: str, table: "Tabular", **details: Any) -> None:
        """Write one of the job's outputs. A table too large for memory can come in pieces."""
        self.require_unchanged()
        if hasattr(table, "to_parquet"):  # a DataFrame, told without importing pandas
            table = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
        details |= {"stage": self.job.stage, "parameters": self._parameters}
        details |= parquet.caveat_details(self.caveats)
        parquet.write_table(self.job.outputs[output], table, self.job.digest, details)

    def require_unchanged(self) -> None:
        """A result may only be filed under a digest that is still true of what produced it."""
        advice = "changed during the run; run the same command again"
        for path, checksum in self.job.user_files.values():
            if digest_of_file(path) != checksum:
                raise InputError(f"{path} {advice}")
        is_edited = any(digest_of_file(path) != known for path, known in self.code.files.items())
        if is_edited and code_of(self.code.entries).digest != self.code.digest:
            raise InputError(f"megn's code {advice}")

    @cached_property
    def _parameters(self) -> dict[str, Any]:
        texts = {key: described(getattr(self.spec, key))[0] for key in vars(self.spec)}
        return {
            key: json.loads(text) if len(text) <= LONGEST_RECORDED_SPEC else "too long to record"
            for key, text in texts.items()
        }


def run(kind: type[SpecT], work: Callable[[Task[SpecT]], None]) -> None:
    """Do `work` for the job that the command line names. What it prints is the job's log."""
    arguments = _parse_command_line()
    _print_how_to_repeat()
    try:
        plan = Plan.load(arguments.plan, only=arguments.job)
        job = plan.jobs[arguments.job]
        if not job.is_published:
            _spare_pandas()
        with collected() as caveats:
            spec = pickle.loads(base64.b64decode(job.spec))
            assert isinstance(spec, kind), f"{job.name} is a job of scripts/{job.script}.py"
            work(task := Task(spec, job, plan.code[job.code], arguments.threads, caveats))
        if job.is_published:
            task.require_unchanged()
            receipts.sign(Plan.load(arguments.plan), job, caveats)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    for message in caveats:
        print(f"Warning: {job.name}: {message}", file=sys.stderr)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"{job.name} used {time.process_time():.1f} s and "
        f"{peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB; "
        f"it may use {60 * arguments.minutes} s and {arguments.megabytes} MB"
    )


def _parse_command_line() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Run one job, with the command in its log.")
    parser.add_argument("plan", help="a file in results/_store/plans")
    parser.add_argument("job", help="the job's name in that plan")
    for name in ("threads", "megabytes", "minutes"):
        parser.add_argument(f"--{name}", type=int, required=True, help="what the job is allowed")
    return parser.parse_args()


def _spare_pandas() -> None:
    """pyarrow imports pandas to make its first array, which is a third of a short job's time.

    If that fails, it does not try again until it is asked for a DataFrame.
    """

    class NoPandas:
        def find_spec(self, name: str, *_: object) -> None:
            if name == "pandas":
                raise ModuleNotFoundError(name)

    sys.meta_path.insert(0, finder := NoPandas())
    pa.array([0])
    sys.meta_path.remove(finder)


def _print_how_to_repeat() -> None:
    start = f"cd {shlex.quote(str(Path.cwd()))} && "
    if search_path := os.environ.get("PYTHONPATH"):
        start += f"PYTHONPATH={shlex.quote(search_path)} "
    for purpose, flags in (("run this job by hand", []), ("debug it", ["-m", "pdb"])):
        print(f"To {purpose}: {start}{shlex.join([sys.executable, *flags, *sys.argv])}", flush=True)
