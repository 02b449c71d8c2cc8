"""Adding jobs to a plan, each named after all that it depends on."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from megn_lib.errors import InputError
from megn_lib.readers.limits import MAX_BINARY_BYTES, require_size
from megn_lib.study.digests import digest_of, digest_of_file
from megn_lib.study.layout import STORE
from megn_lib.study.plan import Entry, Job, Plan
from megn_lib.study.planning.sources import code_of
from megn_lib.study.spec import JobSpec, classes_in, to_plain

MAX_JOBS = 100_000
MAX_JOB_MEGABYTES = 64_000

Inputs = Mapping[str, Sequence[str]]
"""The outputs of earlier jobs, by the role under which the stage asks its task for them."""


class PlanBuilder:
    def __init__(self, name: str, threads: int, config_folder: Path) -> None:
        self.plan = Plan(name, threads)
        self.config_folder = config_folder
        self._digests: dict[str, str] = {}
        self._code: dict[Entry, str] = {}
        self._user_files: dict[str, str] = {}

    def user_file(self, name: str) -> tuple[Path, str]:
        """Its path, and the digest by which jobs refer to it."""
        path = (self.config_folder / Path(name).expanduser()).absolute()
        if path.is_file():
            require_size(path.stat().st_size, MAX_BINARY_BYTES, str(path))
        digest = digest_of_file(path)
        self._user_files[digest] = str(path)
        return path, digest

    def stored(
        self,
        spec: JobSpec,
        label: str,
        *,
        inputs: Inputs | None = None,
        parts: Sequence[str] = (),
        also_reads: Sequence[str] = (),
        seconds: float = 2,
        megabytes: float = 100,
    ) -> dict[str, str]:
        """A job that studies share. It writes one `table`, or one file for each of `parts`."""
        identity = self._identify(spec, inputs or {}, also_reads, is_published=False)
        name = f"{label}_{identity['digest']}"
        stem = f"{STORE}/{spec.stage}/{name}"
        outputs = {part: f"{stem}.{part}.parquet" for part in parts} or {"table": f"{stem}.parquet"}
        return self._add(
            Job(
                name=name,
                outputs=outputs,
                local=spec.local,
                seconds=seconds,
                megabytes=megabytes,
                **identity,
            )
        )

    def published(
        self,
        spec: JobSpec,
        inputs: Inputs,
        outputs: Mapping[str, str],
        *,
        name: str | None = None,
        also_reads: Sequence[str] = (),
        seconds: float = 10,
        megabytes: float = 200,
    ) -> dict[str, str]:
        """A job that writes fixed names in the study's folder. A receipt records its digest.

        `also_reads` names the templates and modules that its script loads by name.
        """
        identity = self._identify(spec, inputs, also_reads, is_published=True)
        name = name or spec.stage
        relative = {**outputs, "receipt": f".built/{name}"}
        paths = {key: f"{self.plan.folder}/{path}" for key, path in relative.items()}
        self._add(
            Job(
                name=name,
                outputs=paths,
                local=True,
                seconds=seconds,
                megabytes=megabytes,
                **identity,
            )
        )
        return {key: paths[key] for key in outputs}

    def _identify(
        self, spec: JobSpec, inputs: Inputs, also_reads: Sequence[str], is_published: bool
    ) -> dict[str, Any]:
        """The fields of a `Job` that say what it computes."""
        script = spec.script or spec.stage
        plain = to_plain(spec)
        text = json.dumps(plain)
        user_files = {digest: path for digest, path in self._user_files.items() if digest in text}
        classes = sorted(f"{c.__module__}.{c.__qualname__}" for c in set(classes_in(spec)))
        files = (f"scripts/{script}.py", *also_reads)
        entry = Entry(files, tuple(classes), bool(user_files), is_published)
        if entry not in self._code:
            code = code_of(entry)
            self._code[entry] = code.digest
            self.plan.code[code.digest] = code
        upstream = {role: [self._digests[path] for path in paths] for role, paths in inputs.items()}
        return {
            "stage": spec.stage,
            "script": script,
            "threaded": spec.threaded,
            "spec": plain,
            "user_files": user_files,
            "code": self._code[entry],
            "inputs": {role: list(paths) for role, paths in inputs.items()},
            "input_digests": {p: self._digests[p] for paths in inputs.values() for p in paths},
            "digest": digest_of([spec.stage, plain, self._code[entry], upstream]),
        }

    def _add(self, job: Job) -> dict[str, str]:
        self.plan.jobs[job.name] = job
        if len(self.plan.jobs) > MAX_JOBS:
            raise InputError(f"the study has more than the limit of {MAX_JOBS:,} jobs; split it")
        if job.mem_mb(attempt=1) > MAX_JOB_MEGABYTES:
            reading = "".join(f" to read {path}" for path in job.user_files.values())
            raise InputError(
                f"a job of the stage {job.stage} would need {job.mem_mb(attempt=1) / 1000:.0f} GB "
                f"of memory{reading}; the limit is {MAX_JOB_MEGABYTES // 1000} GB"
            )
        self._digests |= dict.fromkeys(job.outputs.values(), job.digest)
        return job.outputs
