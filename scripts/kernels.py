"""The self-channel kernels of one link."""

from megn_lib.study.kernel_tables import KERNEL_UNITS, kernels_to_table
from megn_lib.study.stages.kernels import link_kernels
from megn_lib.study.task import Task, run


def main(task: Task) -> None:
    task.write("table", kernels_to_table(link_kernels(task.spec, task.threads)), units=KERNEL_UNITS)


if __name__ == "__main__":
    run(main)
