"""The kernels of one link for a neighbour at one distance."""

from megn_lib.kernels.cross_channel import cross_channel_kernels
from megn_lib.kernels.grid import Sampling
from megn_lib.study.kernel_tables import KERNEL_UNITS, kernels_to_table
from megn_lib.study.link_spec import link_from_spec
from megn_lib.study.task import Task, run


def main(task: Task) -> None:
    kernels = cross_channel_kernels(
        link_from_spec(task.spec["link"]),
        task.spec["offset_ghz"],
        sampling=Sampling.scaled(task.spec["resolution"]),
        threads=task.threads,
    )
    task.write("table", kernels_to_table({"cross_channel": kernels}), units=KERNEL_UNITS)


if __name__ == "__main__":
    run(main)
