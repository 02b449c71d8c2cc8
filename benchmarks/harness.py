"""Timing, and printing what was measured."""

import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median

from megn_lib import MegnWarning

Row = dict[str, object]
Part = Callable[[], Iterator[Row]]


def best_seconds(
    work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> float:
    times = []
    for _ in range(repeats):
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


def best_in_turns(works: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Each one's best CPU time. Taking turns exposes all to the same drift of a shared machine."""
    times = [[best_seconds(work, 1) for work in works] for _ in range(rounds)]
    return [min(of_one) for of_one in zip(*times, strict=True)]


def thread_gains(task: Callable[..., object]) -> Row:
    """Wall time. Two separate processes show the most that this machine's cores can give."""
    wall = partial(best_seconds, repeats=1, clock=time.perf_counter)
    with ProcessPoolExecutor(2) as pool:
        rounds = [
            (
                wall(task),
                wall(partial(task, threads=2)),
                max(future.result() for future in [pool.submit(wall, task) for _ in "ab"]),
            )
            for _ in range(4)
        ]
    one, two, side_by_side = map(median, zip(*rounds, strict=True))
    return {
        "one thread (s)": f"{one:.2f}",
        "two threads gain": f"{one / two:.2f}",
        "two processes gain": f"{2 * one / side_by_side:.2f}",
    }


def whole_process(*arguments: str, folder: str | None = None) -> tuple[float, float]:
    """The CPU seconds and peak megabytes of a `megn` command, from any checkout in `folder`."""
    entry = "from megn_lib.cli.main import main; main()"
    # A child starts out with its parent's peak memory, so a small launcher stands in between.
    launcher = (
        "import resource, subprocess, sys; "
        "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "use = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print(use.ru_utime + use.ru_stime, use.ru_maxrss / 1e3)"
    )
    command = [sys.executable, "-c", launcher, sys.executable, "-c", entry, *arguments]
    seconds, megabytes = map(float, subprocess.check_output(command, cwd=folder).split())
    return seconds, megabytes


def run_parts(parts: Sequence[Part]) -> None:
    """Print a Markdown table for each part that the command line names, or for all."""
    warnings.simplefilter("ignore", MegnWarning)
    by_name = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or by_name:
        print(f"\n## {name}\n")
        for index, row in enumerate(by_name[name]()):
            if index == 0:
                print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
            print("|", " | ".join(map(str, row.values())), "|", flush=True)
