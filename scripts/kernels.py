"""The kernels of one link, for a lone channel or for its neighbours."""

from megn_lib.study.digests import digest_of_record
from megn_lib.study.stages.kernels import KERNEL_UNITS, KernelsSpec, kernel_table
from megn_lib.study.task import Task, run


def main(task: Task[KernelsSpec]) -> None:
    holds = list(map(digest_of_record, task.spec.requests))
    task.write("table", kernel_table(task.spec, task.threads), units=KERNEL_UNITS, holds=holds)


if __name__ == "__main__":
    run(KernelsSpec, main)
