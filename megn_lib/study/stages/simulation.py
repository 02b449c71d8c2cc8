"""One signal on one link, tapped at several distances, powers and windows. It survives a kill."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from megn_lib.arrays import RealArray
from megn_lib.errors import InputError
from megn_lib.kinds import AnyRecipe
from megn_lib.simulation.numerics import Estimator
from megn_lib.simulation.result import Simulation, Tap
from megn_lib.simulation.simulator import Simulator
from megn_lib.study.digests import digest_of_record
from megn_lib.study.parquet import read_table, table_of, write_table
from megn_lib.study.task import Task
from megn_lib.system import System
from megn_lib.user_code import load_function, split_function

CHECKPOINT_SECONDS = float(os.environ.get("MEGN_CHECKPOINT_SECONDS", "20"))
SEEDLESS = ("part_of", "parameters")
"""The fields that draw no other symbols and noise."""
FLOATS = {f.name: float for f in fields(Simulation) if f.type in (float, float | None)}
FLOATS["used_backprop_scale"] = FLOATS.pop("backprop_scale")
COUNTS = dict.fromkeys(("spans", "phase_window", "used_phase_window", "symbols", "steps"), int)
NEED_ASE = FLOATS.keys() - {"eta", "standard_error", "launch_power_dbm", "noise_growth"}
"""A job without ASE does not know the noise figure, so it leaves these empty."""


@dataclass(frozen=True)
class Receiver:
    """By default megn's own."""

    function: str | None = None
    """As "file:name", with the file's digest for its path."""
    parameters: tuple[tuple[str, Any], ...] = ()
    phase_recovery: bool = True

    def load(self, task: Task[Any]) -> Callable[..., Any] | None:
        if self.function is None:
            return None
        file, name = split_function(self.function)
        return partial(load_function(f"{task.user_file(file)}:{name}"), **dict(self.parameters))


@dataclass(frozen=True)
class SimulationSpec:
    system: System[AnyRecipe]
    taps: tuple[Tap, ...]
    ase: bool
    precision: float
    seed: int
    receiver: Receiver
    step_refinement: float
    estimator: Estimator


def checkpoint_path(task: Task[SimulationSpec]) -> Path:
    return Path(task.job.outputs["table"]).with_suffix(".checkpoint")


def simulate_taps(task: Task[SimulationSpec]) -> pa.Table:
    """A row for each tap, in their order."""
    spec, records, saved_at = task.spec, _resumed(task), time.monotonic()

    def save_now_and_then(_: float) -> None:
        nonlocal saved_at
        if time.monotonic() - saved_at > CHECKPOINT_SECONDS:
            state = pa.table({"key": list(records), "values": list(records.values())})
            task.require_unchanged()
            write_table(checkpoint_path(task), state, task.job.digest, {})
            saved_at = time.monotonic()

    results = _simulator(task).run(
        spec.taps,
        spec.precision,
        records=records,
        measure_rate=spec.ase,
        threads=task.threads,
        after_batch=save_now_and_then,
    )
    unknown = {} if spec.ase else dict.fromkeys(NEED_ASE)
    rows = [
        vars(result)
        | unknown
        | {"used_phase_window": result.phase_window, "used_backprop_scale": result.backprop_scale}
        | {"spans": tap.spans, "phase_window": tap.phase_window}
        for tap, result in results.items()
    ]
    return table_of(rows, FLOATS | COUNTS)


def _simulator(task: Task[SimulationSpec]) -> Simulator:
    spec = task.spec
    # Not the spans or the taps: a result must not depend on what else is in the sweep.
    identity = digest_of_record([spec.system.slots, spec.system.signals, spec.seed], SEEDLESS)
    return Simulator(
        spec.system.map_signals(lambda recipe: recipe.with_files(task.user_file).build()),
        seed=int(identity, 16),
        ase=spec.ase,
        step_refinement=spec.step_refinement,
        estimator=spec.estimator,
        receiver=spec.receiver.load(task),
        phase_recovery=spec.receiver.phase_recovery,
    )


def _resumed(task: Task[SimulationSpec]) -> dict[str, RealArray]:
    with suppress(InputError):  # a missing or damaged checkpoint only costs time
        rows = read_table(checkpoint_path(task), task.job.digest).to_pylist()
        print("Resuming from the checkpoint")
        return {row["key"]: np.array(row["values"], dtype=float) for row in rows}
    return {}
