"""All the kernels of a link, as the library's users hold them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from megn_lib.errors import require_integer, require_number
from megn_lib.kernels.band import Band
from megn_lib.kernels.bank import MAX_MEMORY, MAX_WINDOW, PAPER_MEMORY, KernelBank, Request
from megn_lib.kernels.cost import require_affordable
from megn_lib.kernels.grid import Sampling
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.link.comb import Slot
from megn_lib.link.link import Link
from megn_lib.parallel import Progress


@dataclass(frozen=True, eq=False)
class Kernels:
    """What the models need of a link, as `compute_kernels` returns it. It serves any signal.

    Pass it to `predict` in place of the link. Whatever else a prediction computes, such as a
    neighbour's kernels, is kept here for the next one.

    Attributes
    ----------
    link : Link
        The link that the kernels belong to.
    memory : int
        How many delays the paper's kernels hold.
    paper : KernelSet
        The twelve printed kernels in 1/W², such as ``paper["xi1"][frequency, delay]``.
    refined : KernelSet
        Those of the refined model.
    cross_channel : mapping of KernelSet
        Those that `with_neighbours` has added, by the neighbour's distance in GHz.
    sampling : Sampling
        How finely the integrals are sampled.

    Examples
    --------
    >>> from megn_lib import Link, compute_kernels
    >>> compute_kernels(Link.uniform(spans=1), memory=20).paper.max_delay
    40
    """

    link: Link
    memory: int
    paper: KernelSet
    refined: KernelSet
    cross_channel: Mapping[float, KernelSet] = field(default_factory=dict)
    sampling: Sampling = field(default_factory=Sampling)

    @cached_property
    def _bank(self) -> KernelBank:
        window = self.refined["x_x_x"].shape[1]
        bank = bank_for_one_link(self.memory, window, self.sampling.resolution)
        held = dict(zip(_own(bank, self.link), (self.paper, self.refined), strict=True))
        for distance, kernels in self.cross_channel.items():
            held[_band(bank, self.link, distance).pairs[0]] = kernels
        bank.stored = held.get
        return bank

    def with_neighbours(
        self, offsets_ghz: Iterable[float], threads: int = 1, progress: Progress | None = None
    ) -> "Kernels":
        """These kernels, and those of neighbours with the link's symbol rate.

        Parameters
        ----------
        offsets_ghz : iterable of float
            The neighbours' distances in GHz. Their signs do not matter.
        threads : int, default 1
            How many threads compute. The result does not depend on it.
        progress : callable, optional
            Called now and then with the fraction that is done.

        Returns
        -------
        Kernels

        Raises
        ------
        InputError
            If a neighbour is so far away that its kernels would take too long.

        Examples
        --------
        >>> from megn_lib import Link, compute_kernels
        >>> list(compute_kernels(Link.uniform(spans=1)).with_neighbours([-50, 50]).cross_channel)
        [50.0]
        """
        distances = {round(abs(float(offset_ghz)), 6) for offset_ghz in offsets_ghz}
        missing = sorted(distances - {0, *self.cross_channel})
        bank = replace(self._bank, threads=threads)
        pairs = {distance: _band(bank, self.link, distance).pairs[0] for distance in missing}
        bank.fill(pairs.values(), progress)
        added = {distance: bank[pair] for distance, pair in pairs.items()}
        return replace(self, cross_channel={**self.cross_channel, **added})


def bank_for_one_link(
    memory: int, window: int = PAPER_MEMORY, resolution: float = 1.0
) -> KernelBank:
    require_integer("memory", memory, 0, MAX_MEMORY)
    require_integer("window", window, 1, MAX_WINDOW)
    require_number("resolution", resolution, 0.25, 8)
    return KernelBank(
        paper_memory=memory,
        window=window,
        resolution=resolution,
        shares_gamma=False,
        widens_window=True,
    )


def _band(bank: KernelBank, link: Link, *neighbours_ghz: float) -> Band:
    """Of channels with the link's own pulse, at a power that moves no gain."""
    own = Slot(symbol_rate_gbd=link.symbol_rate_gbd, roll_off=link.roll_off)
    slots = own, *(replace(own, offset_ghz=offset_ghz) for offset_ghz in neighbours_ghz)
    return bank.band(bank.reduced(link)[0], slots, (0,), power_w=1e-9)


def _own(bank: KernelBank, link: Link) -> list[Request]:
    """The paper's and the refined kernels of a lone channel."""
    (medium,) = _band(bank, link).own_media
    return [bank.paper(medium), bank.refined(medium)]


def compute_kernels(
    link: Link,
    *,
    memory: int = PAPER_MEMORY,
    window: int = PAPER_MEMORY,
    resolution: float = 1.0,
    threads: int = 1,
    progress: Progress | None = None,
) -> Kernels:
    """Compute a link's kernels once, to try many signals, powers or receivers on them.

    Parameters
    ----------
    link : Link
        The link. The integrals' grid is chosen from it.
    memory : int, default 50
        How many delays the paper's models sum. The refined model always covers them all.
    window : int, default 50
        The longest gap, in symbols, at which three-symbol terms are resolved.
    resolution : float, default 1
        Scales the sampling of the integrals. Raise it to check that they have converged.
    threads : int, default 1
        How many threads compute. The result does not depend on it.
    progress : callable, optional
        Called now and then with the fraction that is done.

    Returns
    -------
    Kernels

    Raises
    ------
    InputError
        If an argument is out of range, or the link's memory is so long that the kernels would
        take hours.

    Examples
    --------
    >>> from megn_lib import Ccdm, Link, compute_kernels, predict
    >>> kernels = compute_kernels(Link.uniform(spans=1))
    >>> [round(predict(kernels, Ccdm(blocklength=n)).eta["refined"]) for n in (20, 100)]
    [65, 96]
    """
    bank = replace(bank_for_one_link(memory, window, resolution), threads=threads)
    require_affordable(link)
    bank.fill(own := _own(bank, link), progress)
    paper, refined = (bank[request] for request in own)
    return Kernels(link, memory, paper, refined, sampling=Sampling.scaled(resolution))
