"""Every model, for every signal on one link and comb."""

import warnings
from dataclasses import dataclass, replace

import pyarrow as pa

from megn_lib.covariances.statistics import Covariances
from megn_lib.errors import MegnWarning
from megn_lib.kernels.compute import Kernels
from megn_lib.model.assemble import Carrier, assemble
from megn_lib.model.paper import TERMS
from megn_lib.model.prediction import MODELS, SELF_CHANNEL_ONLY, Prediction
from megn_lib.signals.source import Rate
from megn_lib.study.covariance_tables import covariances_from_table
from megn_lib.study.kernel_tables import kernels_from_table
from megn_lib.study.link_spec import link_from_spec
from megn_lib.study.parquet import details_of
from megn_lib.study.plan import Spec
from megn_lib.study.points import table_of

TERMS_OF = {"megn": TERMS, "megn_approx": ("spt1", "xpt1", "xp")}


@dataclass(frozen=True)
class StoredSignal:
    covariances: Covariances
    rate: Rate | None
    warnings: list[str]

    @classmethod
    def of(cls, table: pa.Table) -> "StoredSignal":
        details = details_of(table)
        rate = Rate(**details["rate"]) if details["rate"] else None
        return cls(covariances_from_table(table), rate, details["warnings"])


def stored_kernels(spec: Spec, own: pa.Table, neighbours: list[pa.Table]) -> Kernels:
    forms = kernels_from_table(own)
    cross_channel = {
        details_of(table)["parameters"]["offset_ghz"]: kernels_from_table(table)["cross_channel"]
        for table in neighbours
    }
    link = link_from_spec(spec["link"])
    return Kernels(link, spec["memory"], forms["paper"], forms["refined"], cross_channel)


def evaluate(
    spec: Spec, kernels: Kernels, signals: list[StoredSignal]
) -> tuple[pa.Table, pa.Table]:
    """The tables of η and of the PSD.

    A channel's `signal` is an index into `signals`; one without carries each swept signal in turn.
    """
    link, layout, under_test = kernels.link, spec["channels"], spec["under_test"]
    eta_rows, psd_rows = [], []
    for swept in spec["signals"]:
        point = {"symbol_rate_gbd": link.symbol_rate_gbd, "spans": len(link.spans)}
        point |= {"channels": len(layout), **swept["labels"]}
        carried = [signals[channel.get("signal", swept["signal"])] for channel in layout]
        power_dbm = spec["launch_power_dbm"]
        prediction, notes = _predict(spec, kernels, carried, under_test, power_dbm)
        answers = {under_test: (prediction, notes)}
        if spec["every_channel"]:
            if power_dbm is None:
                power_dbm = (
                    prediction.launch_power_dbm["refined"] - layout[under_test]["relative_power_db"]
                )
            for index in range(len(layout)):
                if index != under_test:
                    answers[index] = _predict(spec, kernels, carried, index, power_dbm)
        for index, answer in sorted(answers.items()):
            place = {
                "length_km": float(link.length_km),
                "channel": index,
                "under_test": index == under_test,
            }
            eta_rows += [point | _eta_row(model, *answer, len(layout)) | place for model in MODELS]
        for model in MODELS:
            pairs = zip(prediction.frequency_ghz, prediction.psd[model], strict=True)
            psd_rows += [
                point | {"model": model, "frequency_ghz": f, "psd": psd} for f, psd in pairs
            ]
    return table_of(eta_rows), table_of(psd_rows)


def _predict(
    spec: Spec, kernels: Kernels, carried: list[StoredSignal], index: int, power_dbm: float | None
) -> tuple[Prediction, list[str]]:
    carriers = [
        Carrier(signal.covariances, channel["offset_ghz"], channel["relative_power_db"])
        for signal, channel in zip(carried, spec["channels"], strict=True)
    ]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MegnWarning)
        prediction = assemble(
            kernels, carriers, index, memory=spec["memory"], launch_power_dbm=power_dbm
        )
    notes = [note for signal in carried for note in signal.warnings]
    notes += [str(warning.message) for warning in caught]
    return replace(prediction, rate=carried[index].rate), list(dict.fromkeys(notes))


def _eta_row(model: str, prediction: Prediction, notes: list[str], channels: int) -> dict:
    rate, parts = prediction.rate, prediction.eta_parts[model]
    return {
        "model": model,
        "eta": prediction.eta[model],
        "standard_error": prediction.standard_error and prediction.standard_error[model],
        "launch_power_dbm": prediction.launch_power_dbm.get(model),
        "snr_db": prediction.snr_db.get(model),
        "covers_all_channels": channels == 1 or model not in SELF_CHANNEL_ONLY,
        **{f"eta_{p}": parts.get(p) for p in ("self_channel", "cross_channel", "multi_channel")},
        **{t: prediction.terms[t] if t in TERMS_OF.get(model, ()) else None for t in TERMS},
        "ase_power_w": prediction.ase_power_w,
        "rate_bits": rate and rate.rate_bits,
        "rate_loss_bits": rate and rate.loss_bits,
        "net_capacity_bits": prediction.net_capacity_bits if model == "refined" else None,
        "energy_dispersion_index": prediction.energy_dispersion_index,
        "offset_ghz": prediction.offset_ghz,
        "warnings": "\n".join(notes),
    }
