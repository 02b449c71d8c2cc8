"""A study as a frozen list of jobs.

The config is read once. Jobs, on this machine or another, read the saved plan instead, so
editing the config during a run changes nothing. The file holds one line of JSON for the study
and one for each job, so that a job parses only its own.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from megn_lib.errors import InputError
from megn_lib.study.digests import digest_of
from megn_lib.study.files import write_text
from megn_lib.study.layout import RESULTS, STORE

PLAN_VARIABLE = "MEGN_PLAN"
PLAN_HANDED_OVER = "MEGN_PLAN_HANDED_OVER"

Spec = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run of `scripts/<script>.py`. Its `digest` covers its spec, its code and its inputs."""

    name: str
    stage: str
    script: str
    digest: str
    spec: Spec
    """Its `JobSpec` as plain data."""
    inputs: dict[str, list[str]]
    input_digests: dict[str, str]
    outputs: dict[str, str]
    code: str
    """The digest of its source files, and their key in `Plan.sources`."""
    seconds: float
    megabytes: float
    threaded: bool
    local: bool

    @property
    def input_paths(self) -> list[str]:
        return list(self.input_digests)

    @property
    def is_published(self) -> bool:
        return "receipt" in self.outputs

    def mem_mb(self, attempt: int, threads: int = 1) -> int:
        """The forecast on top of Python's own needs, doubled on each retry."""
        return math.ceil((500 + 1.5 * self.megabytes * threads) * 2 ** (attempt - 1))

    def runtime_minutes(self, attempt: int) -> int:
        """The forecast with room for a processor three times slower, doubled on each retry."""
        return math.ceil((2 + 3 * self.seconds / 60) * 2 ** (attempt - 1))


@dataclass
class Plan:
    name: str
    threads: int
    jobs: dict[str, Job] = field(default_factory=dict)
    sources: dict[str, list[str]] = field(default_factory=dict)
    user_files: dict[str, str] = field(default_factory=dict)
    """Paths by the digest of their contents, which is all that a job's spec holds of them."""
    notes: list[str] = field(default_factory=list)

    @property
    def folder(self) -> str:
        return f"{RESULTS}/{self.name}"

    @cached_property
    def digest_by_path(self) -> dict[str, str]:
        return {path: job.digest for job in self.jobs.values() for path in job.outputs.values()}

    def of_stage(self, stage: str) -> Iterator[Job]:
        return (job for job in self.jobs.values() if job.stage == stage)

    def is_current(self, job: Job) -> bool:
        """Whether a job whose outputs have fixed names last ran with today's digest."""
        receipt = Path(job.outputs["receipt"])
        return receipt.is_file() and receipt.read_bytes() == job.digest.encode()

    def save(self) -> Path:
        study = {f: getattr(self, f) for f in self.__dataclass_fields__ if f != "jobs"}
        text = "".join(json.dumps(line) + "\n" for line in (study, *map(vars, self.jobs.values())))
        path = Path(STORE, "plans", f"{self.name}_{digest_of(text)}.jsonl")
        write_text(path, text)
        return path

    @classmethod
    def load(cls, path: str | Path, only: str | None = None) -> Self:
        """The saved plan, with all its jobs or `only` the one of that name."""
        start = json.dumps({"name": only})[:-1].encode() if only else b""
        try:
            with Path(path).open("rb") as file:
                study = json.loads(file.readline())
                jobs = [Job(**json.loads(line)) for line in file if line.startswith(start)]
        except (OSError, ValueError, TypeError):
            raise InputError(f"cannot read the plan {path}; run the study again") from None
        if only and not jobs:
            raise InputError(f"the plan {path} has no job {only!r}")
        return cls(**study, jobs={job.name: job for job in jobs})
