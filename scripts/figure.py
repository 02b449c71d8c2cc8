"""The figures of one kind, each as PDF and PNG with the table that it is drawn from."""

from megn_lib.plots.drawing import Tables
from megn_lib.plots.render import FigureSpec, render
from megn_lib.study.task import Task, run


def main(task: Task[FigureSpec]) -> None:
    spec, tables = task.spec, Tables(task.job.inputs, task.read)
    for drawing in spec.drawings:
        paths = [task.job.outputs[f"{drawing.name}.{suffix}"] for suffix in ("pdf", "png")]
        table = render(spec, drawing, tables, paths)
        task.write(f"{drawing.name}.parquet", table, caption=drawing.caption)


if __name__ == "__main__":
    run(FigureSpec, main)
