"""The designs, or the selections, in one table with the sweep's labels."""

from megn_lib.study.stages.applications import DesignSpec, labelled_rows
from megn_lib.study.task import Task, run


def main(task: Task[DesignSpec]) -> None:
    task.write(task.spec.stage, labelled_rows(task))


if __name__ == "__main__":
    run(DesignSpec, main)
