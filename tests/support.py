"""What several test files need."""

import csv
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest

from megn_lib import Ccdm, Constellation, Link, MegnWarning, compute_kernels

ROOT = Path(__file__).parents[1]


def reference_rows(name):
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as file:
        return [
            {
                key: text if key == "kernel" else float(text) if text else None
                for key, text in row.items()
            }
            for row in csv.DictReader(file)
        ]


def reference_cases(name, quick):
    """Every row as a case. Those that are not `quick` run with `make test-reference` only."""
    return [
        pytest.param(row, marks=() if quick(row) else pytest.mark.reference, id=f"row{index}")
        for index, row in enumerate(reference_rows(name), start=2)
    ]


def signal_of(row):
    if row["blocklength"] is None:
        return Constellation.from_pmf()
    return Ccdm(blocklength=int(row["blocklength"]), mapping=int(row["mapping"]))


def link_of(row):
    return Link.uniform(symbol_rate_gbd=row["symbol_rate_gbd"], spans=int(row["spans"]))


kernels_of = cache(compute_kernels)


@contextmanager
def ignoring(pattern):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{pattern}", MegnWarning)
        yield
