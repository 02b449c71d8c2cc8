"""The covariances of one signal, exact or estimated."""

from megn_lib.study.covariance_tables import covariances_to_table
from megn_lib.study.stages.covariances import signal_covariances
from megn_lib.study.task import Task, run


def main(task: Task) -> None:
    covariances, details = signal_covariances(task.spec, task.user_file)
    task.write("table", covariances_to_table(covariances), **details)


if __name__ == "__main__":
    run(main)
