"""The optimal power, known early enough to name the simulations after it."""

from megn_lib.covariances.compute import compute_covariances
from megn_lib.kernels.amplitudes import Form
from megn_lib.kernels.band import plan_band
from megn_lib.kernels.bank import KernelBank
from megn_lib.kernels.cross_channel import pair_kernels
from megn_lib.kernels.grid import Sampling
from megn_lib.kernels.self_channel import Extent, self_channel_kernels
from megn_lib.link.comb import Slot
from megn_lib.link.line import follows_power
from megn_lib.link.link import Link
from megn_lib.model.cross_channel import cross_channel_eta
from megn_lib.model.optimum import optimal_power_dbm, rough_optimum_dbm
from megn_lib.model.refined import refined_psd
from megn_lib.signals.iid import Constellation
from megn_lib.units import dbm_to_w

DRAFT = Sampling(nodes_per_panel=1, rows_per_e_fold=8)
"""Good to about 1% of η, which is 0.015 dB of power."""


def draft_optimum_dbm(
    bank: KernelBank, link: Link, slots: tuple[Slot, ...], under_test: int
) -> float:
    """The first-order optimum for the paper's i.i.d. symbols without a tracker, to 0.1 dB.

    It is one power for all signals, and does not depend on which of them are in the sweep. As a
    rounded number in the job's spec it keeps the simulations independent of the model's code.
    """
    power_w = dbm_to_w(rough_optimum_dbm(link, slots) if follows_power(link) else 0)
    reduced, gamma_factor = bank.reduced(link)
    eta = gamma_factor**2 * bank.memo(_draft_eta, reduced, slots, under_test, power_w)
    noise_w = float(bank.line(link, slots, power_w).ase_powers_w[under_test])
    return round(optimal_power_dbm(eta, noise_w) - slots[under_test].relative_power_db, 1)


def _draft_eta(link: Link, slots: tuple[Slot, ...], under_test: int, power_w: float) -> float:
    iid = compute_covariances(Constellation.from_pmf())
    band = plan_band(link, slots, [under_test], power_w)
    own = (
        self_channel_kernels(node, Extent(2, 1), form=Form.REFINED, sampling=DRAFT)
        for node in band.own_links
    )
    own_etas = [kernels.integrate(refined_psd(kernels, iid)) for kernels in own]
    pair_etas = [cross_channel_eta(pair_kernels(p, DRAFT), iid)["refined"] for p in band.pairs]
    pair_weights = band.pair_weights(under_test).sum(axis=0)
    return float(band.own_weights(under_test) @ own_etas + pair_weights @ pair_etas)
