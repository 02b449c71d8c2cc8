"""One signal on one link, probed at several distances, powers and windows. It survives a kill."""

import os
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError
from megn_lib.kinds import AnyRecipe
from megn_lib.link.comb import Slot
from megn_lib.link.link import Link
from megn_lib.signals.channel import Channel
from megn_lib.simulation.result import Probe
from megn_lib.simulation.simulator import Simulator
from megn_lib.study.digests import digest_of
from megn_lib.study.parquet import read_table
from megn_lib.study.points import table_of
from megn_lib.study.spec import JobSpec
from megn_lib.study.task import Task

CHECKPOINT_SECONDS = float(os.environ.get("MEGN_CHECKPOINT_SECONDS", "20"))
MEASURED: dict[str, type] = {
    **dict.fromkeys(("eta", "standard_error", "launch_power_dbm", "noise_growth"), float),
    **dict.fromkeys(("spans", "phase_window", "symbols", "steps"), int),
}
MEASURED_WITH_ASE = dict.fromkeys(("snr_db", "snr_standard_error_db", "gmi_bits"), float)
"""A job without ASE does not know the noise figure, so it leaves these empty."""


@dataclass(frozen=True)
class SimulationSpec(JobSpec):
    stage = "simulations"
    threaded = True

    link: Link
    slots: tuple[Slot, ...]
    signals: tuple[AnyRecipe, ...]
    """By slot."""
    under_test: int
    probes: tuple[Probe, ...]
    ase: bool
    precision: float
    seed: int
    step_refinement: float
    estimator: Literal["controlled", "plain"]


def checkpoint_path(task: Task[SimulationSpec]) -> Path:
    return Path(task.job.outputs["table"]).with_suffix(".checkpoint")


def simulate_probes(task: Task[SimulationSpec]) -> pa.Table:
    """A row for each probe, in their order."""
    spec, records, saved_at = task.spec, _resumed(task), time.monotonic()

    def save_now_and_then(_: float) -> None:
        nonlocal saved_at
        if time.monotonic() - saved_at > CHECKPOINT_SECONDS:
            state = pa.table({"key": list(records), "values": list(records.values())})
            task.write_to(checkpoint_path(task), state)
            saved_at = time.monotonic()

    results = _simulator(task).run(
        spec.probes,
        spec.precision,
        records=records,
        measure_rate=spec.ase,
        threads=task.threads,
        after_batch=save_now_and_then,
    )
    unknown = {} if spec.ase else dict.fromkeys(MEASURED_WITH_ASE)
    rows = [asdict(probe) | vars(results[probe]) | unknown for probe in spec.probes]
    return table_of(rows, MEASURED | MEASURED_WITH_ASE)


def _simulator(task: Task[SimulationSpec]) -> Simulator:
    spec = task.spec
    built = {recipe: recipe.with_files(task.user_file).build() for recipe in set(spec.signals)}
    channels = [
        Channel(signal=built[recipe], **asdict(slot))
        for slot, recipe in zip(spec.slots, spec.signals, strict=True)
    ]
    # Not the spans or the probes: a result must not depend on what else is in the sweep.
    identity = [task.job.spec[key] for key in ("slots", "signals", "seed")]
    return Simulator(
        spec.link,
        channels,
        spec.under_test,
        seed=int(digest_of(identity), 16),
        ase=spec.ase,
        step_refinement=spec.step_refinement,
        estimator=spec.estimator,
    )


def _resumed(task: Task[SimulationSpec]) -> dict[str, RealArray]:
    with suppress(InputError):  # a missing or damaged checkpoint only costs time
        rows = read_table(checkpoint_path(task), task.job.digest).to_pylist()
        print("Resuming from the checkpoint")
        return {row["key"]: np.array(row["values"], dtype=float) for row in rows}
    return {}
