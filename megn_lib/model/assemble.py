"""From kernels and covariances to a prediction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from megn_lib.arrays import RealArray
from megn_lib.covariances.statistics import Covariances
from megn_lib.errors import InputError, warn
from megn_lib.kernels.compute import Kernels, distance_ghz
from megn_lib.kernels.islands import Islands
from megn_lib.link.link import Link
from megn_lib.model import validity
from megn_lib.model.cross_channel import cross_channel_eta
from megn_lib.model.paper import TERMS, paper_psds
from megn_lib.model.prediction import MODELS, SELF_CHANNEL_ONLY, Prediction
from megn_lib.model.refined import refined_psd
from megn_lib.model.snr import optimal_power_dbm, snr_db
from megn_lib.units import dbm_to_w, from_db

Parts = dict[str, dict[str, float]]


@dataclass(frozen=True)
class Carrier:
    """A channel as the model sees it."""

    covariances: Covariances
    offset_ghz: float = 0.0
    relative_power_db: float = 0.0


def assemble(
    kernels: Kernels,
    carriers: Sequence[Carrier],
    under_test: int,
    *,
    memory: int,
    launch_power_dbm: float | None = None,
) -> Prediction:
    """Evaluate every model for one of `carriers`, and warn of what strains them."""
    link, own = kernels.link, carriers[under_test]
    neighbours = [
        Carrier(
            other.covariances,
            other.offset_ghz - own.offset_ghz,
            other.relative_power_db - own.relative_power_db,
        )
        for index, other in enumerate(carriers)
        if index != under_test
    ]
    psds = _self_channel_psds(kernels, own.covariances, memory)
    parts = _eta_parts(kernels, psds, neighbours)
    eta = {model: sum(parts[model].values()) for model in MODELS}
    power_dbm = _launch_powers_dbm(link, eta, launch_power_dbm, own.relative_power_db)

    frequency, band_psds = _over_the_band(kernels, psds)
    edi_window = round(link.memory_symbols) + 1
    prediction = Prediction(
        eta=eta,
        snr_db={m: snr_db(eta[m], link.ase_power_w, power) for m, power in power_dbm.items()},
        launch_power_dbm=power_dbm,
        eta_parts=parts,
        terms={term: kernels.paper.integrate(psds[term]) for term in TERMS},
        frequency_ghz=frequency * link.symbol_rate_gbd,
        psd=band_psds,
        ase_power_w=link.ase_power_w,
        offset_ghz=own.offset_ghz,
        energy_dispersion_index=own.covariances.energy_dispersion_index(edi_window),
        edi_window_symbols=edi_window,
        standard_error=_standard_errors(kernels, own.covariances, neighbours, memory),
    )
    validity.check_memory(kernels, own.covariances, memory)
    validity.check_window(kernels, own.covariances, prediction)
    validity.check_delays(own.covariances, kernels.refined.max_delay)
    validity.check_standard_error(prediction)
    validity.check_power(link, prediction)
    if neighbours:
        for other in neighbours:
            walk_off = kernels.cross_channel[distance_ghz(other.offset_ghz)].max_delay
            validity.check_delays(other.covariances, walk_off)
        relative_total = 1 + sum(from_db(other.relative_power_db) for other in neighbours)
        offsets = [carrier.offset_ghz for carrier in carriers]
        validity.check_multi_channel_products(prediction)
        validity.check_bandwidth(
            link, max(offsets) - min(offsets), relative_total * dbm_to_w(power_dbm["refined"])
        )
    return prediction


def _self_channel_psds(kernels: Kernels, own: Covariances, memory: int) -> dict[str, RealArray]:
    return paper_psds(kernels.paper, own, memory) | {"refined": refined_psd(kernels.refined, own)}


def _eta_parts(kernels: Kernels, psds: dict[str, RealArray], neighbours: list[Carrier]) -> Parts:
    parts: Parts = {}
    for model in MODELS:
        kernel_set = kernels.refined if model == "refined" else kernels.paper
        parts[model] = {"self_channel": kernel_set.integrate(psds[model])}
    by_neighbour = [
        (
            from_db(other.relative_power_db) ** 2,
            cross_channel_eta(
                kernels.cross_channel[distance_ghz(other.offset_ghz)], other.covariances
            ),
        )
        for other in neighbours
    ]
    layout = tuple((other.offset_ghz, other.relative_power_db) for other in neighbours)
    multi_channel = _multi_channel_eta(kernels.link, layout) if neighbours else 0.0
    for model in MODELS:
        if model not in SELF_CHANNEL_ONLY:
            parts[model]["cross_channel"] = math.fsum(w * eta[model] for w, eta in by_neighbour)
            parts[model]["multi_channel"] = multi_channel
    return parts


@lru_cache(maxsize=16)
def _multi_channel_eta(link: Link, neighbours: tuple[tuple[float, float], ...]) -> float:
    """The same for every signal, so a sweep computes it once."""
    offsets_ghz, powers_db = np.array([(0, 0), *neighbours]).T
    offsets = offsets_ghz / link.symbol_rate_gbd
    return Islands(link, np.abs(offsets).max()).total(offsets, 10 ** (powers_db / 10))


def _launch_powers_dbm(
    link: Link, eta: dict[str, float], asked_dbm: float | None, relative_db: float
) -> dict[str, float]:
    if asked_dbm is None and not eta["refined"] > 0:
        raise InputError(
            "a link with γ = 0 has no optimal power; give a launch power", "launch_power_dbm"
        )
    powers = {}
    for model, value in eta.items():
        if value < 0:
            warn(f"`{model}` gives a negative η for this signal, so it has no SNR")
        elif asked_dbm is None:
            powers[model] = optimal_power_dbm(value, link.ase_power_w)
        else:
            powers[model] = asked_dbm + relative_db
    return powers


def _standard_errors(
    kernels: Kernels, own: Covariances, neighbours: list[Carrier], memory: int
) -> dict[str, float] | None:
    """η is all but linear in the moments, so its scatter over the replicates gives its error."""
    count = max(len(c.replicates) for c in [own, *(other.covariances for other in neighbours)])
    if count == 0:
        return None

    def replicate(covariances: Covariances, index: int) -> Covariances:
        return covariances.replicates[index] if covariances.replicates else covariances

    samples = []
    for index in range(count):
        others = [replace(n, covariances=replicate(n.covariances, index)) for n in neighbours]
        psds = _self_channel_psds(kernels, replicate(own, index), memory)
        parts = _eta_parts(kernels, psds, others)
        samples.append([sum(parts[model].values()) for model in MODELS])
    errors = np.std(samples, axis=0, ddof=1) / math.sqrt(count)
    return dict(zip(MODELS, errors.tolist(), strict=True))


def _over_the_band(
    kernels: Kernels, psds: dict[str, RealArray]
) -> tuple[RealArray, dict[str, RealArray]]:
    """Mirror the half band, with the paper's PSDs moved onto the refined model's frequencies."""
    upper = kernels.refined.frequencies
    frequency = np.concatenate([-upper[upper > 0][::-1], upper])
    return frequency, {
        name: np.interp(
            np.abs(frequency), upper if name == "refined" else kernels.paper.frequencies, psd
        )
        for name, psd in psds.items()
    }
