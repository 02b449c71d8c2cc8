"""The study's tables of η, of the PSD and of its signals."""

from megn_lib.study.stages.gather import (
    TablesSpec,
    channels_table,
    eta_table,
    psd_table,
    signals_table,
)
from megn_lib.study.task import Task, run


def main(task: Task[TablesSpec]) -> None:
    task.write("eta", eta_table(task))
    task.write("baseline", eta_table(task, of_baseline=True))
    task.write("psd", psd_table(task))
    task.write("signals", signals_table(task))
    if "channels" in task.job.outputs:
        task.write("channels", channels_table(task))


if __name__ == "__main__":
    run(TablesSpec, main)
