"""One run of a study: from a config to a plan that Snakemake can execute."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

from megn_lib.errors import InputError, collected
from megn_lib.study import receipts
from megn_lib.study.files import remove_abandoned
from megn_lib.study.layout import STORE, WORKFLOW_ROOT
from megn_lib.study.plan import Plan

DEFAULT_CONFIGS = (Path("config.yaml"), Path("config/config.yaml"))
QUICK_CONFIG = WORKFLOW_ROOT / "config" / "config.yaml"
LOCK = ".lock"


@dataclass
class Session:
    plan: Plan
    plan_path: str
    outdated: set[str] = field(default_factory=set)
    """The published jobs whose files are not those of this plan."""
    notes: list[str] = field(default_factory=list)
    spares_store: bool = False
    """Set while Snakemake deletes outputs, since other studies share the store."""

    @property
    def marker(self) -> str:
        """A file with new contents in every run. The outdated jobs depend on it."""
        return f"{self.plan.folder}/{receipts.MARKER}"


def find_config() -> Path:
    for path in DEFAULT_CONFIGS:
        if path.exists():
            return path
    raise InputError("there is no config.yaml here; name a config, or write one with `megn init`")


def read_configs(paths: Sequence[Path], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Later files win over earlier ones key by key, and Snakemake's `--config` over them all."""
    from megn_lib.readers.yaml_file import read_yaml

    content = reduce(_merged, map(read_yaml, paths))
    return _merged(content, _typed(dict(overrides))) if overrides else content


def prepare(content: Mapping[str, Any], origin: Path, *, locks: bool = True) -> Session:
    """Plan the study of a config's `content`, and check the results that it would reuse."""
    from megn_lib.pipeline.planner import plan_study
    from megn_lib.study import freshness
    from megn_lib.study.config.load import config_from

    with collected() as caveats:
        config = config_from(content, origin)
    plan = plan_study(config, origin, caveats)
    if locks:
        _lock(Path(plan.folder, LOCK))
    freshness.verify_store(plan)
    outdated, damaged = freshness.outdated_jobs(plan)
    for folder in (STORE, plan.folder):
        remove_abandoned(folder)
    plan_path = plan.save()
    receipts.write_marker(plan, plan_path)
    freshness.align_file_times(plan, outdated)
    notes = [f"Warning: {note}" for note in plan.notes]
    notes += [f"Rebuilding {path}, which is not as its job left it." for path in damaged]
    return Session(plan, plan_path, outdated, notes)


def _lock(path: Path) -> None:
    """Until this process ends, however it does. Some file systems have no locks."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
        try:
            os.lockf(descriptor, os.F_TLOCK, 0)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"another run of this study holds the lock {path}; wait for it to end, or stop it"
            ) from None


def _merged(base: Any, layer: Any) -> Any:
    if isinstance(base, Mapping) and isinstance(layer, Mapping):
        return {**base, **{key: _merged(base.get(key), value) for key, value in layer.items()}}
    return layer


def _typed(value: Any) -> Any:
    """Snakemake leaves all that stands within braces or brackets as text."""
    import yaml

    match value:
        case dict():
            return {key: _typed(part) for key, part in value.items()}
        case list():
            return [_typed(part) for part in value]
        case str() if value.lstrip("+-").replace(".", "", 1).isalnum():
            return yaml.safe_load(value)
    return value
