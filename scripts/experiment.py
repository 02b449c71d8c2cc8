"""The experiment's SNR by model, by simulation and as measured."""

from megn_lib.study.stages.experiment import ExperimentSpec, experiment_table
from megn_lib.study.task import Task, run


def main(task: Task[ExperimentSpec]) -> None:
    task.write("experiment", experiment_table(task))


if __name__ == "__main__":
    run(ExperimentSpec, main)
