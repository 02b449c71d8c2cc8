"""What reading and inspecting symbols costs, and how often the inspection is wrong.

python -m benchmarks.readers [inspection] [memory] [false_alarms] [noise]
"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import savemat

from benchmarks.harness import Row, best_in_turns, run_parts
from megn_lib import Ccdm, Constellation, Ess, Gaussian, InputError, Symbols
from megn_lib.arrays import ComplexArray
from megn_lib.readers.forecast import forecast_symbols_megabytes
from megn_lib.signals.source import Source

SOURCES: dict[str, Source] = {
    "QPSK": Constellation.qam(4),
    "64QAM": Constellation.qam(64),
    "shaped 64QAM": Constellation.maxwell_boltzmann(entropy_bits=5),
    "1024QAM": Constellation.qam(1024),
    "PS-QPSK": Constellation.named("PS-QPSK"),
    "Gaussian": Gaussian(),
    "CCDM, N = 10": Ccdm(blocklength=10, mapping=1),
    "ESS, N = 8": Ess(blocklength=8, max_energy=56),
}
# The peak of this process alone: `getrusage` would start from its parent's.
PEAK = """
import re, sys
from megn_lib.loading import read_symbols
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before = peak()
read_symbols(sys.argv[1])
print((peak() - before) / 1e3)
"""


def inspection() -> Iterator[Row]:
    values = SOURCES["64QAM"].sample(10**7, np.random.default_rng(0))
    works = [partial(Symbols, values, as_sent=as_sent) for as_sent in (True, False)]
    plain, inspected = best_in_turns(works, 3)
    yield {"symbols": "10⁷", "as sent": f"{plain:.2f} s", "inspected": f"{inspected:.2f} s"}


def memory() -> Iterator[Row]:
    levels = np.random.default_rng(0).choice(np.array([-3, -1, 1, 3], "i1"), (2_000_000, 4))
    table = pd.DataFrame(levels / np.sqrt(10), columns=["xi", "xq", "yi", "yq"])
    writers = {
        "int8.npy": lambda path: np.save(path, levels),
        "complex.npy": lambda path: np.save(path, levels.astype(float).view(complex)),
        "held.npy": lambda path: np.save(path, levels[:1_000_000].repeat(2, axis=0)),
        "complex.mat": lambda path: savemat(path, {"tx": levels.astype(float).view(complex)}),
        "double.parquet": table.to_parquet,
        "short.csv": lambda path: np.savetxt(path, levels[:500_000], "%d", ","),
        "double.csv": table[:300_000].to_csv,
        "double.xlsx": table[:50_000].to_excel,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, write in writers.items():
            write(path := Path(folder, name))
            peak = float(
                subprocess.check_output([sys.executable, "-W", "ignore", "-c", PEAK, path])
            )
            forecast = forecast_symbols_megabytes(path)
            yield {"file": name, "peak": f"{peak:.0f} MB", "forecast": f"{forecast:.0f} MB"}


def is_flagged(values: ComplexArray) -> bool:
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            Symbols(values)
        except InputError:
            return True
    return bool(caught)


def false_alarms() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    counts = [1024] * 400 + [4096] * 90 + [100_000] * 10
    for name, source in SOURCES.items():
        alarms = sum(is_flagged(source.sample(count, rng)) for count in counts)
        yield {"signal": name, "sequences": len(counts), "flagged": alarms}


def noise() -> Iterator[Row]:
    """The SNRs, in steps of 5 dB, at which received symbols are told from sent ones."""
    rng = np.random.default_rng(0)
    for name in ("QPSK", "64QAM", "shaped 64QAM", "PS-QPSK"):
        row: Row = {"signal": name}
        for count in (2048, 100_000):
            sent, added = SOURCES[name].sample(count, rng), Gaussian().sample(count, rng)
            found = [db for db in range(0, 65, 5) if is_flagged(sent + added * 10 ** (-db / 20))]
            row[f"{count:,} symbols"] = " ".join(map(str, found)) or "none"
        yield row


if __name__ == "__main__":
    run_parts([inspection, memory, false_alarms, noise])
