"""The study's tables of η and of the PSD."""

from megn_lib.study.stages.gather import model_tables
from megn_lib.study.task import Task, run


def main(task: Task) -> None:
    for name, table in model_tables(task.joined("eta")).items():
        if name in task.job.outputs:
            task.write(name, table)
    task.write("psd", task.joined("psd"))


if __name__ == "__main__":
    run(main)
