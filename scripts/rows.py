"""The designs, or the selections, in one table with the sweep's labels."""

from megn_lib.study.stages.applications import RowsSpec, labelled_rows
from megn_lib.study.task import Task, run


def main(task: Task[RowsSpec]) -> None:
    task.write(task.job.stage, labelled_rows(task))


if __name__ == "__main__":
    run(RowsSpec, main)
