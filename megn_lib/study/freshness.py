"""Which results still hold, and how Snakemake comes to agree.

A stored file's name ends in its job's digest, so it holds if it exists. A published file holds if
its receipt says so. Snakemake goes by file times instead, which a copy or another machine's clock
makes meaningless. So each run first sets them to tell the truth; from there Snakemake's own logic
is right, `--forcerun` included.
"""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from megn_lib.errors import Caveat
from megn_lib.study import parquet, receipts
from megn_lib.study.files import write_text
from megn_lib.study.plan import Job, Plan

LONG_AGO_NS = 10**18
"""In 2001, which every file system can hold."""


def verify_store(plan: Plan) -> None:
    """Refuse a stored file that is not what its name says, before anything is touched."""
    for job in plan.stored:
        for path in job.outputs.values():
            if Path(path).exists():
                parquet.verify(path, job.digest)


def outdated_jobs(plan: Plan) -> tuple[set[str], list[str]]:
    """The published jobs that must run, and the files among theirs that were damaged."""
    outdated, damaged = set(), []
    for job in plan.published:
        receipt = receipts.receipt_of(job)
        altered = receipts.altered_files(receipt) if receipt else []
        damaged += [path for path in altered if Path(path).exists()]
        if altered or not receipt:
            outdated.add(job.name)
    return outdated, damaged


def align_file_times(plan: Plan, outdated: set[str]) -> None:
    """Make each result that holds no older than its inputs, and each other one very old."""
    now, times = time.time_ns(), dict[str, int]()
    for job in plan.jobs.values():
        newest_input = max((times[path] for path in job.input_digests), default=0)
        for path in (*job.outputs.values(), plan.benchmark(job)):
            times[path] = _clamp_time(path, newest_input, now)
        if job.name in outdated:
            _backdate(job)


def to_do(plan: Plan, outdated: set[str]) -> list[Job]:
    """What a plain run executes: the outdated jobs, what they lack, and all that follows."""
    wanted, lacking = set(outdated), set[str]()
    for job in reversed(plan.jobs.values()):
        if job.name in wanted or lacking.intersection(job.outputs.values()):
            wanted.add(job.name)
            lacking.update(path for path in job.input_digests if not Path(path).exists())
    jobs, renewed = [], set[str]()
    for job in plan.jobs.values():
        if job.name in wanted or renewed.intersection(job.input_digests):
            jobs.append(job)
            renewed.update(job.outputs.values())
    return jobs


def left_behind(plan: Plan) -> str | None:
    """Asking for some files only leaves the others as they were."""
    outdated, _ = outdated_jobs(plan)
    names = [name for name in plan.jobs if name in outdated]
    return f"Not up to date yet: {', '.join(names)}. A plain run builds them." if names else None


def caveats_of(plan: Plan) -> Iterator[Caveat]:
    """Those of the study's finished jobs, whenever they ran."""
    for job in plan.jobs.values():
        if job.is_published:
            yield from parquet.caveats_in(receipts.receipt_of(job) or {})
        elif Path(path := next(iter(job.outputs.values()))).exists():
            yield from parquet.caveats_in(parquet.verify(path, job.digest))


def _clamp_time(path: str, earliest: int, latest: int) -> int:
    with suppress(OSError):  # a missing file passes the time of its inputs on
        found = Path(path).stat().st_mtime_ns
        earliest = max(earliest, min(found, latest))
        if found != earliest:
            os.utime(path, ns=(earliest, earliest))
    return earliest


def _backdate(job: Job) -> None:
    """Snakemake compares a job's oldest output with its inputs, the run's marker among them."""
    receipt = Path(job.outputs["receipt"])
    if any(Path(path).exists() for path in job.outputs.values()):
        write_text(receipt, receipt.read_text(errors="replace") if receipt.exists() else "")
        os.utime(receipt, ns=(LONG_AGO_NS, LONG_AGO_NS))
