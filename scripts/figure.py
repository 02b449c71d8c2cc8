"""The figures of one kind, each as PDF and PNG with the table that it is drawn from."""

from importlib import import_module

from megn_lib.plots.tools.style import save, styled
from megn_lib.study.drawing import FigureSpec, Tables
from megn_lib.study.files import atomically
from megn_lib.study.task import Task, run


def main(task: Task[FigureSpec]) -> None:
    plot = import_module(f"megn_lib.plots.{task.spec.module}")
    for drawing in task.spec.drawings:
        table = plot.select(Tables(task.job.inputs, task.read), drawing)
        task.write(f"{drawing.name}.parquet", table, caption=drawing.caption)
        with styled(**task.spec.style):
            figure = plot.draw(table, drawing)
            for suffix in ("pdf", "png"):
                with atomically(task.job.outputs[f"{drawing.name}.{suffix}"]) as file:
                    save(figure, file, suffix)


if __name__ == "__main__":
    run(FigureSpec, main)
