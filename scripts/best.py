"""The best point on each link."""

from megn_lib.plots.drawing import Tables
from megn_lib.report.best import best_tables
from megn_lib.report.specs import BestSpec
from megn_lib.study.task import Task, run


def main(task: Task[BestSpec]) -> None:
    spec, tables = task.spec, Tables(task.job.inputs, task.read)
    for name, table in best_tables(tables, spec.swept, spec.signal_columns).items():
        task.write(name, table)


if __name__ == "__main__":
    run(BestSpec, main)
