"""Which of a bank's kernels a system needs. Each of its subcarriers counts as a channel."""

from collections.abc import Sequence

from megn_lib.kernels.backpropagation import BackPropagated
from megn_lib.kernels.band import Band
from megn_lib.kernels.bank import KernelBank, Request
from megn_lib.kernels.powers import only_tilts
from megn_lib.link.line import follows_power
from megn_lib.model.optimum import rough_optimum_dbm
from megn_lib.system import System, split_subcarriers
from megn_lib.units import dbm_to_w


def band_of(
    bank: KernelBank,
    system: System,
    among: Sequence[int],
    power_dbm: float | None,
    nodes_at_dbm: float | None = None,
) -> Band:
    """For the channels `among`, or else the one under test."""
    split, members = bank.memo(split_subcarriers, system)
    link, _ = bank.reduced(system.link)
    tested = tuple(n for index in among or [system.under_test] for n in members[index])
    usual_w = 1e-3
    if link.nonlinear_phase_rad_per_w and not only_tilts(link):
        usual_w = dbm_to_w(rough_optimum_dbm(link, system.slots))
    nodes_at_w = None if nodes_at_dbm is None else dbm_to_w(nodes_at_dbm)
    return bank.band(link, split.slots, tested, dbm_to_w(power_dbm or 0), nodes_at_w, usual_w)


def as_received(
    bank: KernelBank, system: System, band: Band, members: Sequence[int], scale: float
) -> Band | BackPropagated:
    if steps := system.transceiver.backprop_steps:
        return bank.memo(BackPropagated, band, tuple(members), steps, scale, bank.memo)
    return band


def kernel_requests(bank: KernelBank, system: System, among: Sequence[int] = ()) -> list[Request]:
    """What symmetric signals will ask of `bank`, as far as can be told before the optimal power."""
    power_dbm, tested = system.launch_power_dbm, among or [system.under_test]
    if power_dbm is None and follows_power(system.link):
        power_dbm = rough_optimum_dbm(system.link, system.slots)
    whole = band_of(bank, system, tested, power_dbm)
    _, members = bank.memo(split_subcarriers, system)
    bands = dict.fromkeys(as_received(bank, system, whole, members[index], 1.0) for index in tested)
    own = [form(m) for band in bands for m in band.own_media for form in (bank.paper, bank.refined)]
    places = [bank.neighbourhood(whole, system.slots, index)[0] for index in tested]
    return list(dict.fromkeys([*own, *(pair for band in bands for pair in band.pairs), *places]))
