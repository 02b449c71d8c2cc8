"""The report and the resolved config."""

from megn_lib.study.files import write_text
from megn_lib.study.stages.report import config_text, remove_leftovers, render_report
from megn_lib.study.task import Task, run


def main(task: Task) -> None:
    page = render_report(task.spec, task.frames(), task.job.inputs["images"])
    write_text(task.job.outputs["config"], config_text(task.spec))
    write_text(task.job.outputs["report"], page)
    remove_leftovers(task.plan)


if __name__ == "__main__":
    run(main)
