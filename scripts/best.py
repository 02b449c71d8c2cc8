"""The best point on each link."""

from megn_lib.plots.drawing import Tables
from megn_lib.report.best import BestSpec, best_tables
from megn_lib.study.task import Task, run


def main(task: Task[BestSpec]) -> None:
    for name, table in best_tables(Tables(task.job.inputs, task.read), task.spec).items():
        task.write(name, table)


if __name__ == "__main__":
    run(BestSpec, main)
