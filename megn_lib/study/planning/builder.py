"""Adding jobs to a plan, each named after all that it depends on."""

import base64
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.kinds import READER
from megn_lib.readers.limits import MAX_BINARY_BYTES, require_size
from megn_lib.study.digests import LENGTH, described, digest_of, digest_of_file
from megn_lib.study.layout import PACKAGE_ROOT, STORE
from megn_lib.study.plan import Job, Plan
from megn_lib.study.sources import code_of
from megn_lib.user_code import running

MAX_JOBS = 100_000
MAX_JOB_MEGABYTES = 64_000
SHARED_SCRIPTS = {"cross_kernels": "kernels", "estimates": "covariances"}
SHARED_SCRIPTS |= {"design": "rows", "selection": "rows"}
"""Any other stage has a script of its own name."""

Inputs = Mapping[str, Sequence[str]]
"""The outputs of earlier jobs, by the role under which the stage asks its task for them."""
NO_INPUTS: Inputs = {}


class PlanBuilder:
    def __init__(self, name: str, threads: int, config_folder: Path) -> None:
        self.plan = Plan(name, threads)
        self.config_folder = config_folder
        self.tables: dict[str, str] = {}
        """The paths of the study's own tables so far, by their names."""
        self._digests: dict[str, str] = {}
        self._code_of = cache(code_of)
        self._user_files: dict[str, list[str]] = {}
        self.user_file = cache(self._user_file)

    def _user_file(self, name: str) -> tuple[Path, str]:
        """Its path, and the digest by which jobs refer to it. Results quote a file's name."""
        path = (self.config_folder / Path(name).expanduser()).absolute()
        if path.is_file():
            require_size(path.stat().st_size, MAX_BINARY_BYTES, str(path))
        contents, others = (checksum := digest_of_file(path)), dict[str, str]()
        if path.suffix == ".py":  # what it imports, and the data that it names, count too
            with running(f"reading the modules that {path.name} imports"):
                _, contents, others = code_of([str(path)])
        digest = digest_of([path.name, contents])
        self._user_files[digest] = [str(path), checksum]
        for other, known in others.items():
            if not Path(other).is_relative_to(PACKAGE_ROOT):
                self._user_files[f"{digest} {other}"] = [other, known]
        return path, digest

    def stored(
        self,
        stage: str,
        label: str,
        spec: object,
        inputs: Inputs = NO_INPUTS,
        parts: Sequence[str] = (),
        **cost: float,
    ) -> dict[str, str]:
        """A job that studies share. It writes one `table`, or one file for each of `parts`."""
        job = self._job(stage, spec, inputs, (), **cost)
        stem = f"{STORE}/{stage}/{(name := f'{label}_{job.digest}')}"
        outputs = {part: f"{stem}.{part}.parquet" for part in parts} or {"table": f"{stem}.parquet"}
        return self._add(replace(job, name=name, outputs=outputs))

    def publish(
        self,
        stage: str,
        spec: object,
        inputs: Inputs,
        tables: Sequence[str],
        files: Mapping[str, str] | None = None,
        name: str | None = None,
        also_reads: Sequence[str] = (),
        **cost: float,
    ) -> dict[str, str]:
        """A job that writes `tables`, and other `files`, under fixed names in the study's folder.

        A receipt records its digest. `also_reads` names what its script loads by name.
        """
        job = self._job(stage, spec, inputs, also_reads, **{"seconds": 10, "megabytes": 200} | cost)
        relative = dict(files or {}) | {table: f"tables/{table}.parquet" for table in tables}
        relative["receipt"] = f".built/{name or stage}"
        outputs = {key: f"{self.plan.folder}/{path}" for key, path in relative.items()}
        self.tables |= {table: outputs[table] for table in tables}
        return self._add(replace(job, name=name or stage, outputs=outputs))

    def _job(
        self,
        stage: str,
        spec: object,
        inputs: Inputs,
        also_reads: Sequence[str],
        seconds: float = 2,
        megabytes: float = 100,
    ) -> Job:
        """All but its name and its outputs."""
        script, (text, modules) = SHARED_SCRIPTS.get(stage, stage), described(spec)
        user_files = {key: file for key, file in self._user_files.items() if key[:LENGTH] in text}
        readers = [READER] if user_files else []
        code = self._code_of(frozenset([f"scripts/{script}.py", *modules, *also_reads, *readers]))
        self.plan.code[code.digest] = code
        upstream = {role: [self._digests[path] for path in paths] for role, paths in inputs.items()}
        return Job(
            name="",
            stage=stage,
            script=script,
            digest=digest_of([stage, text, code.digest, upstream]),
            spec=base64.b64encode(pickle.dumps(spec)).decode(),
            inputs={role: list(paths) for role, paths in inputs.items()},
            input_digests={p: self._digests[p] for paths in inputs.values() for p in paths},
            user_files=user_files,
            outputs={},
            code=code.digest,
            seconds=seconds,
            megabytes=megabytes,
        )

    def _add(self, job: Job) -> dict[str, str]:
        self.plan.jobs[job.name] = job
        if len(self.plan.jobs) > MAX_JOBS:
            raise InputError(f"the study has more than the limit of {MAX_JOBS:,} jobs; split it")
        if job.mem_mb(attempt=1) > MAX_JOB_MEGABYTES:
            reading = "".join(f" to read {path}" for path, _ in job.user_files.values())
            raise InputError(
                f"a job of the stage {job.stage} would need {job.mem_mb(attempt=1) / 1000:.0f} GB "
                f"of memory{reading}; the limit is {MAX_JOB_MEGABYTES // 1000} GB"
            )
        self._digests |= dict.fromkeys(job.outputs.values(), job.digest)
        return job.outputs
