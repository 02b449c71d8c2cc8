"""The paper's six covariances, exact and emulated."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from megn_lib.covariances.paper import PaperCovariances
from megn_lib.covariances.statistics import Covariances


@dataclass(frozen=True)
class CovarianceCurvesSpec:
    blocklengths: list[int]
    mapping: int
    max_delay: int
    window: int
    """Of the functions of two delays, which are given for the first blocklength."""


def covariance_curves(
    spec: CovarianceCurvesSpec, exact: list[Covariances], emulated: list[Covariances]
) -> pd.DataFrame:
    pieces = []
    for index, blocklength in enumerate(spec.blocklengths):
        window = spec.window if index == 0 else 0
        for source, covariances in (("exact", exact[index]), ("emulated", emulated[index])):
            labels = {"blocklength": blocklength, "mapping": spec.mapping, "source": source}
            pieces += [p.assign(**labels) for p in _curves(covariances, spec.max_delay, window)]
    return pd.concat(pieces, ignore_index=True)


def _curves(covariances: Covariances, max_delay: int, window: int) -> Iterator[pd.DataFrame]:
    k = PaperCovariances(covariances, max(max_delay, window))
    delays = np.arange(1, max_delay + 1)
    for name, values in (("K_S1", k.s1), ("K_X1", k.x1), ("K_S2", k.s2), ("K_X2", k.x2)):
        yield pd.DataFrame({"covariance": name, "tau": delays, "value": values[delays]})
    if window > 1:
        early, late = (index + 1 for index in np.triu_indices(window, 1))
        gap = late - early
        for name, moment, neighbours in (("K_S3", "x_x_x", k.s1), ("K_X3", "x_y_x", k.x1)):
            central = covariances.by_gaps(moment, window)[early - 1, gap - 1]
            value = central + neighbours[early] + neighbours[gap] + k.s1[late]
            yield pd.DataFrame({"covariance": name, "tau": early, "tau2": late, "value": value})
