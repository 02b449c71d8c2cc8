"""The paper's claims against the study's results."""

from megn_lib.study.stages.claims import claims_table
from megn_lib.study.task import Task, run


def main(task: Task) -> None:
    task.write("claims", claims_table(task.frames(), task.spec))


if __name__ == "__main__":
    run(main)
