"""η against the memory M, and the M that each link and signal needs."""

from megn_lib.study.covariance_tables import covariances_from_table
from megn_lib.study.kernel_tables import kernels_from_table
from megn_lib.study.stages.memory import memory_tables
from megn_lib.study.task import Task, run


def main(task: Task) -> None:
    kernels = (kernels_from_table(task.read(path))["paper"] for path in task.job.inputs["kernels"])
    covariances = [covariances_from_table(table) for table in task.tables("covariances")]
    curves, needed = memory_tables(task.spec, kernels, covariances)
    task.write("memory", curves)
    task.write("memory_needed", needed)


if __name__ == "__main__":
    run(main)
