"""Adding jobs to a plan, each named after all that it depends on."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, overload

from megn_lib.errors import InputError
from megn_lib.study.digests import digest_of, digest_of_file, digest_of_sources
from megn_lib.study.layout import STORE
from megn_lib.study.plan import Job, Plan, Spec
from megn_lib.study.planning.sources import sources_of
from megn_lib.study.spec import JobSpec, to_plain

MAX_JOBS = 100_000

Inputs = Mapping[str, Sequence[str]]
"""The outputs of earlier jobs, by the role under which the stage asks its task for them."""


class _Untyped(JobSpec):
    def __init__(self, stage: str, plain: Spec) -> None:
        vars(self).update(
            stage=stage,
            script={"estimates": "covariances"}.get(stage),
            threaded=stage in ("kernels", "cross_kernels", "simulations"),
            local=stage in ("covariances", "models"),
        )
        self.plain = plain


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

    @overload
    def stored(
        self,
        spec: JobSpec,
        label: str,
        /,
        *,
        inputs: Inputs | None = None,
        parts: Sequence[str] = (),
        seconds: float = 2,
        megabytes: float = 100,
    ) -> dict[str, str]: ...
    @overload
    def stored(self, stage: str, label: str, spec: Spec, /, **options: Any) -> dict[str, str]: ...
    def stored(self, *arguments: Any, **options: Any) -> dict[str, str]:
        spec, label, *plain = arguments
        return self._stored(_Untyped(spec, *plain) if plain else spec, label, **options)

    @overload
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
    ) -> dict[str, str]: ...
    @overload
    def published(
        self, stage: str, spec: Spec, inputs: Inputs, outputs: Mapping[str, str], /, **options: Any
    ) -> dict[str, str]: ...
    def published(self, *arguments: Any, **options: Any) -> dict[str, str]:
        if arguments and isinstance(arguments[0], str):
            arguments = (_Untyped(*arguments[:2]), *arguments[2:])
        return self._published(*arguments, **options)

    def _stored(
        self,
        spec: JobSpec,
        label: str,
        *,
        inputs: Inputs | None = None,
        parts: Sequence[str] = (),
        seconds: float = 2,
        megabytes: float = 100,
    ) -> dict[str, str]:
        """A job that studies share. It writes one `table`, or one file for each of `parts`."""
        identity = self._identify(spec, inputs or {}, ())
        name = f"{label}_{identity['digest']}"
        stem = f"{STORE}/{spec.stage}/{name}"
        outputs = {part: f"{stem}.{part}.parquet" for part in parts} or {"table": f"{stem}.parquet"}
        cost: Spec = {"seconds": seconds, "megabytes": megabytes}
        return self._add(Job(name=name, outputs=outputs, local=spec.local, **cost, **identity))

    def _published(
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
        """A job that writes fixed names in the study's folder. A receipt records its digest."""
        identity = self._identify(spec, inputs, tuple(also_reads))
        name = name or spec.stage
        relative = {**outputs, "receipt": f".built/{name}"}
        paths = {key: f"{self.plan.folder}/{path}" for key, path in relative.items()}
        cost: Spec = {"seconds": seconds, "megabytes": megabytes}
        self._add(Job(name=name, outputs=paths, local=True, **cost, **identity))
        return {key: paths[key] for key in outputs}

    def _identify(self, spec: JobSpec, inputs: Inputs, also_reads: tuple[str, ...]) -> Spec:
        script = spec.script or spec.stage
        plain = spec.plain if isinstance(spec, _Untyped) else to_plain(spec)
        entries = (f"scripts/{script}.py", *also_reads)
        if entries not in self._code:
            sources = sources_of(*entries)
            self._code[entries] = digest_of_sources(sources)
            self.plan.sources[self._code[entries]] = sources
        upstream = {role: [self._digests[path] for path in paths] for role, paths in inputs.items()}
        return {
            "stage": spec.stage,
            "script": script,
            "threaded": spec.threaded,
            "spec": plain,
            "code": self._code[entries],
            "inputs": {role: list(paths) for role, paths in inputs.items()},
            "input_digests": {p: self._digests[p] for paths in inputs.values() for p in paths},
            "digest": digest_of([spec.stage, plain, self._code[entries], upstream]),
        }

    def _add(self, job: Job) -> dict[str, str]:
        self.plan.jobs[job.name] = job
        if len(self.plan.jobs) > MAX_JOBS:
            raise InputError(f"the study has more than the limit of {MAX_JOBS:,} jobs; split it")
        self._digests |= dict.fromkeys(job.outputs.values(), job.digest)
        return job.outputs
