"""The kernels of one link, for a lone channel or for its neighbours."""

from megn_lib.study.kernel_tables import KERNEL_UNITS
from megn_lib.study.stages.kernels import KernelsSpec, kernel_table, request_digest
from megn_lib.study.task import Task, run


def main(task: Task[KernelsSpec]) -> None:
    table = kernel_table(task.spec, task.threads)
    task.write(
        "table", table, units=KERNEL_UNITS, holds=list(map(request_digest, task.spec.requests))
    )


if __name__ == "__main__":
    run(KernelsSpec, main)
