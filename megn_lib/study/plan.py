"""A study as a frozen list of jobs.

The config is read once. Jobs, on this machine or another, read the saved plan instead, so
editing the config during a run changes nothing. The file holds one line of JSON for the study
and one for each job, so that a job parses only its own.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from megn_lib.errors import InputError
from megn_lib.study.digests import digest_of
from megn_lib.study.files import write_text
from megn_lib.study.layout import RESULTS, STORE
from megn_lib.study.sources import Code

LONG_SECONDS = 10
"""A job of the model that is forecast to take longer is no work for a cluster's login node."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run of `scripts/<script>.py`. Its `digest` covers its spec, its code and its inputs."""

    name: str
    stage: str
    """Names the Snakemake rule, and the folder in the store."""
    script: str
    digest: str
    spec: str
    """Pickled and in Base64. Only the run that wrote a plan reads it."""
    inputs: dict[str, list[str]]
    input_digests: dict[str, str]
    user_files: dict[str, list[str]]
    """Paths and checksums, by the digest of their names and contents, as the spec has it."""
    outputs: dict[str, str]
    code: str
    """Its key in `Plan.code`."""
    seconds: float
    megabytes: float

    @property
    def is_published(self) -> bool:
        """Whether it writes fixed names in the study's folder, rather than into the store."""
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
    """By name, each after those whose outputs it reads."""
    code: dict[str, Code] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """What was warned of while planning, which the report repeats."""

    @property
    def folder(self) -> str:
        return f"{RESULTS}/{self.name}"

    @property
    def stored(self) -> list[Job]:
        return [job for job in self.jobs.values() if not job.is_published]

    @property
    def published(self) -> list[Job]:
        return [job for job in self.jobs.values() if job.is_published]

    def of_stage(self, stage: str) -> Iterator[Job]:
        return (job for job in self.jobs.values() if job.stage == stage)

    def log(self, job: Job) -> str:
        return f"{self._home(job, 'logs')}/{job.name}.log"

    def benchmark(self, job: Job) -> str:
        return f"{self._home(job, 'benchmarks')}/{job.name}.tsv"

    def _home(self, job: Job, kind: str) -> str:
        return f"{self.folder}/{kind}" if job.is_published else f"{STORE}/{kind}/{job.stage}"

    def save(self) -> str:
        study = {name: value for name, value in vars(self).items() if name != "jobs"}
        text = "".join(
            json.dumps(line, ensure_ascii=False) + "\n"
            for line in (study, *map(vars, self.jobs.values()))
        )
        path = f"{STORE}/plans/{self.name}_{digest_of(text)}.jsonl"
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
        code = {key: Code(*values) for key, values in study["code"].items()}
        return cls(**study | {"jobs": {job.name: job for job in jobs}, "code": code})
