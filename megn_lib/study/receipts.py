"""What a study's folder records about itself, since the names of its files say nothing.

    .built/<job>      a receipt: the job's digest, its warnings, and a checksum of each output
    .built/.wrote/    an empty twin of each file that megn wrote, and may therefore delete
    .built/.uses      the stored files behind the last complete run
    .built/.pending   those of every plan since, any of which may be running
    .plan             the stored files of the latest plan, under a line that never repeats

Every record holds when the folder is copied over another, or in part.
"""

import json
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from megn_lib.errors import Caveat
from megn_lib.study.digests import digest_of_file
from megn_lib.study.files import write_text
from megn_lib.study.layout import STORE
from megn_lib.study.parquet import caveat_details
from megn_lib.study.plan import Job, Plan

MARKER, WROTE, USES, PENDING = ".plan", ".built/.wrote", ".built/.uses", ".built/.pending"

FIRST_RELEASE_TABLES = {
    "tables": ("channels",),
    "comparison": ("simulated", "comparison", "errors"),
    "covariance_curves": ("covariances",),
    "channel_functions": ("channel_functions",),
    "experiment": ("experiment",),
}
"""By job, the tables that only some configs had. Receipts then held a bare digest."""


def sign(plan: Plan, job: Job, caveats: list[Caveat]) -> None:
    """Record that `job` is done. The study's last job also clears away what is left over."""
    products = [Path(path) for key, path in job.outputs.items() if key != "receipt"]
    for path in products:
        _note_written(Path(plan.folder), path.relative_to(plan.folder))
    if job.name == plan.published[-1].name:
        _remove_leftovers(plan)
        write_text(Path(plan.folder, USES), _stored_paths(plan))
        Path(plan.folder, PENDING).unlink(missing_ok=True)
    checksums = {str(path): digest_of_file(path) for path in products}
    receipt = {"digest": job.digest, "checksums": checksums} | caveat_details(caveats)
    write_text(job.outputs["receipt"], json.dumps(receipt))


def receipt_of(job: Job) -> dict[str, Any] | None:
    """Its receipt, if it last ran with today's digest."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        receipt = json.loads(Path(job.outputs["receipt"]).read_bytes())
        if receipt["digest"] == job.digest:
            return receipt
    return None


def altered_files(receipt: dict[str, Any]) -> list[str]:
    """The outputs that are missing, or are no longer what the job wrote."""
    return [
        path
        for path, checksum in receipt["checksums"].items()
        if not Path(path).is_file() or digest_of_file(path) != checksum
    ]


def write_marker(plan: Plan, plan_path: str) -> None:
    _adopt_first_release(folder := Path(plan.folder))
    needs = f"{plan_path}\n{_stored_paths(plan)}"
    earlier = (folder / PENDING).read_text("utf-8") if (folder / PENDING).is_file() else ""
    write_text(folder / PENDING, "".join(dict.fromkeys((earlier + needs).splitlines(True))))
    write_text(folder / MARKER, f"{uuid.uuid4()}\n{needs}")


def _note_written(folder: Path, name: Path) -> None:
    write_text(folder / WROTE / f"{name}.wrote", "")


def _stored_paths(plan: Plan) -> str:
    return "".join(f"{path}\n" for job in plan.stored for path in job.outputs.values())


def _remove_leftovers(plan: Plan) -> None:
    """Delete what an earlier config built here and this one does not. Users' own files stay."""
    folder = Path(plan.folder)
    planned = {Path(path) for job in plan.published for path in job.outputs.values()}
    for twin in list((folder / WROTE).rglob("*.wrote")):
        if (path := folder / twin.relative_to(folder / WROTE).with_suffix("")) not in planned:
            path.unlink(missing_ok=True)
            twin.unlink()
    for receipt in set(folder.glob(".built/[!.]*")) - planned:
        receipt.unlink()


def _adopt_first_release(folder: Path) -> None:
    """Give a folder that megn 0.1 wrote the records that it lacks."""
    for receipt in folder.glob(".built/[!.]*"):
        if receipt.read_bytes().isalnum():
            stage, _, figure = receipt.name.partition("_")
            names = [f"tables/{t}.parquet" for t in FIRST_RELEASE_TABLES.get(receipt.name, ())]
            if stage == "figure":
                names = [f"figures/{figure}.{suffix}" for suffix in ("pdf", "png", "parquet")]
            for name in names:
                _note_written(folder, Path(name))
    if plan := first_release_plan(folder):
        write_text(folder / USES, f"{plan}\n{plan.read_text(encoding='utf-8')}")


def first_release_plan(folder: Path) -> Path | None:
    """The marker of megn 0.1 was the name of a plan."""
    with suppress(OSError, ValueError):
        name = (folder / MARKER).read_text(encoding="utf-8")
        if name.endswith(".json") and (plan := Path(STORE, "plans", name)).is_file():
            return plan
    return None
