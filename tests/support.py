"""What several test files need."""

import csv
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest

from megn_lib import Ccdm, Channel, Constellation, Gaussian, Link, MegnWarning, compute_kernels

ROOT = Path(__file__).parents[1]


def reference_rows(name):
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as file:
        return [
            {
                key: text
                if key in ("kernel", "modulation", "pmf")
                else float(text)
                if text
                else None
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


def transmission_of(row):
    """The link and the channels of a row that spells both out."""
    link = Link.uniform(
        symbol_rate_gbd=row["symbol_rate_gbd"],
        spans=int(row["spans"]),
        span_length_km=row["span_km"],
        loss_db_per_km=row["loss"],
        dispersion_ps_per_nm_km=row["dispersion"],
        gamma_per_w_km=row["gamma"],
        roll_off=row["roll_off"],
    )
    named = {"gaussian": Gaussian(), "qpsk": Constellation.qam(4)}
    signal = named.get(row.get("modulation")) or signal_of(row)
    return link, Channel.comb(signal, count=int(row["channels"]), spacing_ghz=row["spacing_ghz"])


kernels_of = cache(compute_kernels)


@contextmanager
def ignoring(pattern):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{pattern}", MegnWarning)
        yield
