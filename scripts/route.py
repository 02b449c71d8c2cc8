"""Power and noise along the route, at the figures' operating point."""

import pyarrow.compute as pc

from megn_lib.study.stages.route import RouteSpec, route_table
from megn_lib.study.task import Task, run


def main(task: Task[RouteSpec]) -> None:
    wanted = (pc.field("setting") == task.spec.setting) & (pc.field("model") == "effective")
    points = task.read(task.job.inputs["eta"][0], filters=wanted)
    task.write("route", route_table(task.spec, points.to_pandas().iloc[0]))


if __name__ == "__main__":
    run(RouteSpec, main)
