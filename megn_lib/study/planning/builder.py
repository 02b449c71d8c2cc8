"""Adding jobs to a plan, each named after all that it depends on."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from megn_lib.errors import InputError
from megn_lib.study.digests import digest_of, digest_of_file, digest_of_sources
from megn_lib.study.layout import STORE
from megn_lib.study.plan import Job, Plan, Spec
from megn_lib.study.planning.sources import sources_of

MAX_JOBS = 100_000
SCRIPTS = {"estimates": "covariances"}
"""Of the stages whose script has another name."""

Inputs = Mapping[str, Sequence[str]]


class PlanBuilder:
    def __init__(self, name: str, threads: int, config_folder: Path) -> None:
        self.plan = Plan(name, threads)
        self.config_folder = config_folder
        self._digests: dict[str, str] = {}
        self._code: dict[tuple[str, ...], str] = {}

    def user_file(self, name: str) -> tuple[Path, str]:
        """Its path, and the digest by which jobs refer to it."""
        path = (self.config_folder / Path(name).expanduser()).absolute()
        digest = digest_of_file(path)
        self.plan.user_files[digest] = str(path)
        return path, digest

    def stored(
        self,
        stage: str,
        label: str,
        spec: Spec,
        *,
        inputs: Inputs | None = None,
        parts: Sequence[str] = (),
        seconds: float = 2,
        megabytes: float = 100,
    ) -> dict[str, str]:
        """A job that studies share. It writes one `table`, or one file for each of `parts`."""
        digest, code = self._identify(stage, spec, inputs or {}, ())
        name = f"{label}_{digest}"
        stem = f"{STORE}/{stage}/{name}"
        outputs = {part: f"{stem}.{part}.parquet" for part in parts} or {"table": f"{stem}.parquet"}
        return self._add(
            Job(stage, name, digest, spec, _lists(inputs), outputs, code, seconds, megabytes)
        )

    def published(
        self,
        stage: str,
        spec: Spec,
        inputs: Inputs,
        outputs: Mapping[str, str],
        *,
        name: str | None = None,
        also_reads: Sequence[str] = (),
        seconds: float = 10,
        megabytes: float = 200,
    ) -> dict[str, str]:
        """A job that writes fixed names in the study's folder. A receipt records its digest."""
        digest, code = self._identify(stage, spec, inputs, tuple(also_reads))
        name = name or stage
        relative = {**outputs, "receipt": f".built/{name}"}
        paths = {key: f"{self.plan.folder}/{path}" for key, path in relative.items()}
        self._add(Job(stage, name, digest, spec, _lists(inputs), paths, code, seconds, megabytes))
        return {key: paths[key] for key in outputs}

    def _identify(
        self, stage: str, spec: Spec, inputs: Inputs, also_reads: tuple[str, ...]
    ) -> tuple[str, str]:
        entries = (f"scripts/{SCRIPTS.get(stage, stage)}.py", *also_reads)
        if entries not in self._code:
            sources = sources_of(*entries)
            self._code[entries] = digest_of_sources(sources)
            self.plan.sources[self._code[entries]] = sources
        upstream = {role: [self._digests[path] for path in paths] for role, paths in inputs.items()}
        return digest_of([stage, spec, self._code[entries], upstream]), self._code[entries]

    def _add(self, job: Job) -> dict[str, str]:
        self.plan.jobs[job.name] = job
        if len(self.plan.jobs) > MAX_JOBS:
            raise InputError(f"the study has more than the limit of {MAX_JOBS:,} jobs; split it")
        self._digests |= dict.fromkeys(job.outputs.values(), job.digest)
        return job.outputs


def _lists(inputs: Inputs | None) -> dict[str, list[str]]:
    return {role: list(paths) for role, paths in (inputs or {}).items()}
