"""One propagation, tapped after several spans, that survives being killed."""

import json
import os
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pyarrow as pa

from megn_lib.errors import InputError
from megn_lib.signals.channel import Channel
from megn_lib.simulation.simulator import Simulator, Tallies
from megn_lib.simulation.tally import Tally
from megn_lib.study.digests import digest_of
from megn_lib.study.link_spec import link_from_spec
from megn_lib.study.parquet import read_table
from megn_lib.study.signal_spec import signal_from_spec
from megn_lib.study.task import Task

CHECKPOINT_SECONDS = float(os.environ.get("MEGN_CHECKPOINT_SECONDS", "20"))


def checkpoint_path(task: Task) -> Path:
    return Path(task.job.outputs["table"]).with_suffix(".checkpoint")


def simulate_taps(task: Task) -> pa.Table:
    spec, simulator = task.spec, _simulator(task)
    tallies = _resumed(task) or {tap: Tally() for tap in spec["taps"]}
    saved_at = time.monotonic()

    def save_now_and_then(_: float) -> None:
        nonlocal saved_at
        if time.monotonic() - saved_at > CHECKPOINT_SECONDS:
            rows = [
                {
                    "spans": tap,
                    "frames": t.frames,
                    "totals": t.totals,
                    "products": t.products.ravel(),
                }
                for tap, t in tallies.items()
            ]
            task.write_to(checkpoint_path(task), pa.Table.from_pylist(rows))
            saved_at = time.monotonic()

    results = simulator.run(
        tallies, spec["precision"], threads=task.threads, after_batch=save_now_and_then
    )
    table = pa.Table.from_pylist(
        [{"spans": tap} | asdict(result) for tap, result in results.items()]
    )
    # Without ASE the job does not know the noise figure, so it has no SNR to give.
    return table if spec["ase"] else table.drop_columns(["snr_db", "snr_standard_error_db"])


def _simulator(task: Task) -> Simulator:
    spec = task.spec
    distinct = {json.dumps(channel["signal"]): channel["signal"] for channel in spec["channels"]}
    signals = {key: signal_from_spec(signal, task.user_file) for key, signal in distinct.items()}
    channels = [
        Channel(**c | {"signal": signals[json.dumps(c["signal"])]}) for c in spec["channels"]
    ]
    # Not the spans: a tap must see the same symbols however far the propagation goes on.
    identity = [
        spec["link"]["symbol_rate_gbd"],
        spec["channels"],
        spec["launch_power_dbm"],
        spec["seed"],
    ]
    return Simulator(
        link_from_spec(spec["link"]),
        channels,
        spec["under_test"],
        launch_power_dbm=spec["launch_power_dbm"],
        seed=int(digest_of(identity), 16),
        ase=spec["ase"],
        step_refinement=spec["step_refinement"],
    )


def _resumed(task: Task) -> Tallies | None:
    with suppress(InputError):  # a missing or damaged checkpoint only costs time
        rows = read_table(checkpoint_path(task), task.job.digest).to_pylist()
        print(f"Resuming after {max(row['frames'] for row in rows):,} frames")
        return {
            row["spans"]: Tally(
                row["frames"], np.array(row["totals"]), np.reshape(row["products"], (8, 8))
            )
            for row in rows
        }
    return None
