"""The paper's channel functions κ on one link, and the kernels that it calls positive."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.model.paper import channel_function

FUNCTIONS = ("s1", "s2", "s3", "x0_1", "x0_2", "x1", "x2", "x3_1", "x3_2")
SIGNED_KERNELS = ("chi1", "xi1", "xi2")


@dataclass(frozen=True)
class ChannelFunctionsSpec:
    memory: int
    scale: float
    """The factor that the stored kernels lack, since links of any γ share them."""


def channel_function_table(spec: ChannelFunctionsSpec, kernels: KernelSet) -> pd.DataFrame:
    """For f ≥ 0 and τ ≤ the memory. Those of two delays are given at the frequency nearest to 0.

    χ₁ and ξ₁ run over all delays, since it is at long ones that they turn negative.
    """
    memory = spec.memory
    arrays = {name: channel_function(kernels, name) for name in FUNCTIONS}
    pieces = []
    for name, values in (arrays | {name: kernels[name] for name in SIGNED_KERNELS}).items():
        if values.ndim == 1:
            columns = {"f_over_rs": kernels.frequencies, "kappa": values}
        elif values.ndim == 2:
            shown = values[:, 1 : None if name in SIGNED_KERNELS else memory + 1]
            node, delay = (index.ravel() for index in np.indices(shown.shape))
            columns = {
                "f_over_rs": kernels.frequencies[node],
                "tau": delay + 1,
                "kappa": shown.ravel(),
            }
        else:
            early, late = np.triu_indices(min(memory, values.shape[1]), 1)
            columns = {
                "tau": early + 1,
                "tau2": late + 1,
                "kappa": values[0, early, late - early - 1],
            }
            columns["f_over_rs"] = np.full(len(early), kernels.frequencies[0])
        pieces.append(pd.DataFrame(columns).assign(function=name))
    table = pd.concat(pieces, ignore_index=True)
    return table[["function", "f_over_rs", "tau", "tau2"]].assign(kappa=spec.scale * table["kappa"])
