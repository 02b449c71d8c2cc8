"""What a model-only study of 100,000 points over 20 links takes, from nothing.

python -m benchmarks.sweep [powers] [signals]
"""

import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.harness import Row, run_parts, whole_process

LINKS = "spans: {from: 1, to: 20}"


def powers() -> Iterator[Row]:
    sweep = f"{{{LINKS}, launch_power_dbm: {{from: -5, to: 4.99, step: 0.01}}}}"
    yield _measured(sweep, "{kind: ccdm, blocklength: [20, 40, 100, 400, 2000]}")


def signals() -> Iterator[Row]:
    yield _measured(f"{{{LINKS}}}", "{kind: ccdm, blocklength: {from: 10, to: 5009}}")


def _measured(sweep: str, signals: str) -> Row:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("big.yaml").write_text(f"sweep: {sweep}\nsignals: {signals}\nsimulation: false\n")
        seconds, megabytes = whole_process("run", "big.yaml", "--", "--cores", "1")
        points = pq.read_table("results/big/tables/eta.parquet", columns=["point"])["point"]
        on_disk = sum(path.stat().st_size for path in Path("results").rglob("*.*"))
    return {
        "points": f"{len(points.unique()):,}",
        "CPU time": f"{seconds:.0f} s",
        "largest process": f"{megabytes:,.0f} MB",
        "on disk": f"{on_disk / 1e6:,.0f} MB",
    }


if __name__ == "__main__":
    run_parts([powers, signals])
