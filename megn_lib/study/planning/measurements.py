"""The measured points that a config lays over its figures."""

from collections.abc import Sequence
from pathlib import Path

from scipy.special import ndtr

from megn_lib.errors import InputError, at_key
from megn_lib.fitting.measured import Measured, read_measured
from megn_lib.signals.rates import q_db_of
from megn_lib.study.columns import Labels, Value
from megn_lib.study.config.figures import MeasuredConfig
from megn_lib.study.config.schema import Config
from megn_lib.study.planning.builder import PlanBuilder


def measured_points(
    config: Config, swept: list[str], builder: PlanBuilder
) -> dict[str, list[Labels]]:
    """Each file's rows, under the name that a legend gives them."""
    files = {f"figures.measured[{i}]": file for i, file in enumerate(config.figures.measured)}
    if (fit := config.fit) and all(file.path != fit.measurements for file in files.values()):
        files["fit"] = MeasuredConfig(path=fit.measurements, columns=fit.columns, where=fit.where)
    also = [*swept, *(column for curve in config.figures.curves for column in (curve.x, *curve.y))]
    found = {}
    for key, file in files.items():
        with at_key(key):
            name = file.name or "measured" + f" ({Path(file.path).stem})" * (len(files) > 1)
            if name in found:
                raise InputError(f"two are called {name!r}; give each a `name`")
            path, _ = builder.user_file(file.path)
            rows = rows_of(read_measured(path, file.columns, file.where, also), name)
        found[name] = [row | fit.at for row in rows] if fit and key == "fit" else rows
    return found


def rows_of(measured: Measured, name: str) -> list[Labels]:
    """A Q factor is a BER in other words, so the one stands on the other's curves too."""
    columns: dict[str, Sequence[Value]] = {measured.quantity: measured.values}
    if measured.quantity == "ber":
        columns["q_db"] = list(map(q_db_of, measured.values))
    if measured.quantity == "q_db":
        columns["ber"] = [float(ndtr(-(10 ** (q_db / 20)))) for q_db in measured.values]
    columns |= measured.settings
    if measured.errors_db:
        columns["error_db"] = measured.errors_db
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True)) | {"measurement": name} for row in rows]
