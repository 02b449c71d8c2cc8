"""A link's kernels, at full memory so that one job serves every M and every signal."""

from megn_lib.kernels.grid import Sampling, full_memory
from megn_lib.kernels.kernel_set import KernelSet
from megn_lib.kernels.self_channel import Extent, self_channel_kernels
from megn_lib.study.link_spec import link_from_spec
from megn_lib.study.plan import Spec


def link_kernels(spec: Spec, threads: int) -> dict[str, KernelSet]:
    link, sampling = link_from_spec(spec["link"]), Sampling.scaled(spec["resolution"])
    extent = Extent(full_memory(link), spec["window"])
    return {
        form: self_channel_kernels(
            link, extent, receiver=receiver, sampling=sampling, threads=threads
        )
        for form, receiver in (("paper", False), ("refined", True))
    }
