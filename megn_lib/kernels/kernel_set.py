"""Named kernels on a set of frequencies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from megn_lib.arrays import AnyArray, IntArray, RealArray
from megn_lib.parallel import Progress, ordered_map


@dataclass(frozen=True, eq=False)
class KernelSet:
    """Arrays whose first axis runs over `frequencies`; `weights` average over the band."""

    frequencies: RealArray
    weights: RealArray
    values: Mapping[str, AnyArray]

    @classmethod
    def evaluate(
        cls,
        at_line: Callable[[int], dict[str, AnyArray]],
        nodes: tuple[IntArray, RealArray],
        lines: int,
        threads: int,
        progress: Progress | None,
    ) -> Self:
        chosen, weights = nodes
        values: dict[str, AnyArray] = {}
        for index, kernels in enumerate(ordered_map(at_line, chosen.tolist(), threads)):
            for name, kernel in kernels.items():
                if name not in values:
                    values[name] = np.empty((len(chosen), *kernel.shape), dtype=kernel.dtype)
                values[name][index] = kernel
            if progress:
                progress((index + 1) / len(chosen))
        return cls(chosen / lines, weights, values)

    @classmethod
    def of_means(cls, means: Mapping[str, AnyArray]) -> Self:
        """With one entry, for kernels that are already averaged over the band."""
        return cls(np.zeros(1), np.ones(1), {name: mean[None] for name, mean in means.items()})

    def __getitem__(self, name: str) -> AnyArray:
        return self.values[name]

    @property
    def max_delay(self) -> int:
        return self["xi1"].shape[1] - 1

    def integrate(self, density: RealArray) -> float:
        return float(self.weights @ density)

    def means(self) -> dict[str, AnyArray]:
        return {name: np.einsum("f,f...->...", self.weights, v) for name, v in self.values.items()}

    def integrated(self) -> "KernelSet":
        """The same kernels with one entry, their mean over the band."""
        return self.of_means(self.means())
