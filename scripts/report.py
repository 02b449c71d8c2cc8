"""The report, its summary and the resolved config."""

from megn_lib.plots.drawing import Tables
from megn_lib.report.page import Report
from megn_lib.report.specs import ReportSpec
from megn_lib.study.files import write_text
from megn_lib.study.task import Task, run


def main(task: Task[ReportSpec]) -> None:
    report = Report(task.spec.sheet, Tables(task.job.inputs, task.read))
    write_text(task.job.outputs["config"], report.config_text)
    write_text(task.job.outputs["summary"], report.summary)
    write_text(task.job.outputs["report"], report.page(task.job.inputs["images"]))


if __name__ == "__main__":
    run(ReportSpec, main)
