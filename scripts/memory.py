"""η against the memory M, and the M that each link and signal needs."""

from collections.abc import Iterator

import pyarrow as pa

from megn_lib.study.stages.memory import MemorySpec, memory_tables
from megn_lib.study.task import Task, run


def main(task: Task[MemorySpec]) -> None:
    needed = []

    def curves() -> Iterator[pa.Table]:
        for curve, least in memory_tables(task):
            needed.append(least)
            yield curve

    task.write("memory", curves())
    task.write("memory_needed", needed)


if __name__ == "__main__":
    run(MemorySpec, main)
