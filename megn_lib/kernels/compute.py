"""All the kernels of a link."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from megn_lib.errors import require_integer, require_number
from megn_lib.kernels.cost import require_affordable
from megn_lib.kernels.cross_channel import cross_channel_kernels
from megn_lib.kernels.grid import Sampling, full_memory
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.self_channel import Extent, self_channel_kernels
from megn_lib.link.link import Link
from megn_lib.parallel import Progress, part_of

PAPER_MEMORY = 50
MAX_MEMORY = 1_000_000
MAX_WINDOW = 200
"""Double sums stop at gaps this long, whatever the memory: their cost grows as its square."""


@dataclass(frozen=True, eq=False)
class Kernels:
    """Everything that the models need of `link`. Computed once, it serves any signal.

    `paper` holds the twelve printed kernels, such as `paper["xi1"][frequency, τ]`, as far as
    `memory`. `cross_channel` is keyed by a neighbour's distance in GHz.
    """

    link: Link
    memory: int
    paper: KernelSet
    refined: KernelSet
    cross_channel: Mapping[float, KernelSet] = field(default_factory=dict)
    sampling: Sampling = field(default_factory=Sampling)

    def with_neighbours(
        self, offsets_ghz: Iterable[float], threads: int = 1, progress: Progress | None = None
    ) -> "Kernels":
        """These kernels, and those of any neighbour that they lack."""
        missing = sorted(set(map(distance_ghz, offsets_ghz)) - {0, *self.cross_channel})
        require_affordable(self.link, max(missing, default=0))
        added = {
            offset: cross_channel_kernels(
                self.link,
                offset,
                sampling=self.sampling,
                threads=threads,
                progress=part_of(progress, index, len(missing)),
            )
            for index, offset in enumerate(missing)
        }
        return replace(self, cross_channel={**self.cross_channel, **added})


def distance_ghz(offset_ghz: float) -> float:
    """Neighbours above and below share their kernels, as do offsets that differ by rounding."""
    return round(abs(float(offset_ghz)), 6)


def compute_kernels(
    link: Link,
    *,
    memory: int = PAPER_MEMORY,
    window: int = PAPER_MEMORY,
    resolution: float = 1.0,
    threads: int = 1,
    progress: Progress | None = None,
) -> Kernels:
    """The kernels of `link`, on a grid chosen from it.

    `memory` is the M of the paper's models; the refined kernels always cover the whole channel
    memory, and resolve three-symbol terms for gaps up to `window`. Raise `resolution` to check
    that the integrals have converged.
    """
    require_integer("memory", memory, 0, MAX_MEMORY)
    require_integer("window", window, 1, MAX_WINDOW)
    require_number("resolution", resolution, 0.25, 8)
    require_affordable(link)
    sampling, longest = Sampling.scaled(resolution), full_memory(link)
    extents = (
        Extent(min(memory, longest), min(memory, longest, MAX_WINDOW)),
        Extent(longest, window),
    )
    paper, refined = (
        self_channel_kernels(
            link,
            extent,
            receiver=bool(index),
            sampling=sampling,
            threads=threads,
            progress=part_of(progress, index, 2),
        )
        for index, extent in enumerate(extents)
    )
    return Kernels(link, memory, paper, refined, sampling=sampling)
