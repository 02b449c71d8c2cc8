"""One figure as PDF and PNG, with the table that it is drawn from."""

from importlib import import_module

from megn_lib.plots.style import save, styled
from megn_lib.study.files import atomically
from megn_lib.study.task import Task, run


def main(task: Task) -> None:
    plot = import_module(f"megn_lib.plots.{task.spec['module']}")
    table = plot.select(task.frames(), task.spec["options"])
    task.write("parquet", table)
    with styled(**task.spec["style"]):
        figure = plot.draw(table, task.spec["options"])
        for suffix in ("pdf", "png"):
            with atomically(task.job.outputs[suffix]) as file:
                save(figure, file, suffix)


if __name__ == "__main__":
    run(main)
