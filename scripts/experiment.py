"""The experiment's SNR by model, by simulation and as measured."""

from megn_lib.study.stages.experiment import experiment_table
from megn_lib.study.task import Task, run


def main(task: Task) -> None:
    eta = task.joined("eta").to_pandas()
    task.write("experiment", experiment_table(task.spec, eta, task.tables("simulations")))


if __name__ == "__main__":
    run(main)
