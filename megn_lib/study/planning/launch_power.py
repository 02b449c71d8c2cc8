"""The optimal power, known early enough to name the simulations after it."""

import math

from megn_lib.covariances.compute import compute_covariances
from megn_lib.kernels.compute import distance_ghz
from megn_lib.kernels.cross_channel import cross_channel_kernels
from megn_lib.kernels.grid import Sampling
from megn_lib.kernels.self_channel import Extent, self_channel_kernels
from megn_lib.link.link import Link
from megn_lib.model.cross_channel import cross_channel_eta
from megn_lib.model.refined import refined_psd
from megn_lib.model.snr import optimal_power_dbm
from megn_lib.signals.iid import Constellation
from megn_lib.study.planning.sweep import Comb
from megn_lib.units import from_db

DRAFT = Sampling(nodes_per_panel=1, rows_per_e_fold=8)
"""Good to about 1% of η, which is 0.015 dB of power."""


def draft_optimum_dbm(link: Link, comb: Comb) -> float:
    """The launch power that is best for the paper's i.i.d. symbols, to 0.1 dB.

    It is one power for all signals, and does not depend on which of them are in the sweep. As a
    rounded number in the job's spec it keeps the simulations independent of the model's code.
    """
    iid = compute_covariances(Constellation.from_pmf())
    kernels = self_channel_kernels(link, Extent(2, 1), receiver=True, sampling=DRAFT)
    own_ghz, own_db = comb.offsets_ghz[comb.under_test], comb.powers_db[comb.under_test]
    distances = [distance_ghz(offset - own_ghz) for offset in comb.offsets_ghz]
    by_distance = {
        distance: cross_channel_eta(cross_channel_kernels(link, distance, sampling=DRAFT), iid)[
            "refined"
        ]
        for distance in set(distances) - {0}
    } | {0: kernels.integrate(refined_psd(kernels, iid))}
    pairs = zip(distances, comb.powers_db, strict=True)
    eta = math.fsum(by_distance[distance] * from_db(db - own_db) ** 2 for distance, db in pairs)
    return round(optimal_power_dbm(eta, link.ase_power_w) - own_db, 1)
