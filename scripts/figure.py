"""The figures of one kind, each as PDF and PNG with the table that it is drawn from."""

from megn_lib.plots.drawing import Tables
from megn_lib.plots.render import FigureSpec, render
from megn_lib.study.files import atomically
from megn_lib.study.task import Task, run


def main(task: Task[FigureSpec]) -> None:
    spec, tables = task.spec, Tables(task.job.inputs, task.read)
    for drawing in spec.drawings:
        table, images = render(spec, drawing, tables)
        task.write(f"{drawing.name}.parquet", table, caption=drawing.caption)
        for suffix, image in images.items():
            with atomically(task.job.outputs[f"{drawing.name}.{suffix}"]) as file:
                file.write(image)


if __name__ == "__main__":
    run(FigureSpec, main)
