"""Every model, for some signals at some settings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import Caveat
from megn_lib.kernels.bank import PAPER_MEMORY, KernelBank
from megn_lib.link.transceiver import Transceiver
from megn_lib.model.assemble import Model
from megn_lib.model.paper import TERMS
from megn_lib.model.prediction import MODELS, SELF_CHANNEL_ONLY, TRACKED, Prediction
from megn_lib.study.columns import RATES, RESULT_COLUMNS
from megn_lib.study.parquet import warning_columns
from megn_lib.study.points import table_of
from megn_lib.study.spec import JobSpec
from megn_lib.study.stages.covariances import SummarySource, load_summary
from megn_lib.study.stages.kernels import stored_kernels
from megn_lib.study.task import Task
from megn_lib.system import System

TERMS_OF = {"megn": TERMS, "megn_approx": ("spt1", "xpt1", "xp")}
ROW_TYPES = {"setting": int, "signal": int, "is_point": bool, "under_test": bool} | RESULT_COLUMNS


@dataclass(frozen=True)
class Case:
    """A system, and the transceivers and launch powers with which it is evaluated."""

    system: System[int | None]
    """A signal is a place among the spec's, or None for each swept one in turn."""
    conditions: tuple[tuple[Transceiver, float | None], ...]
    kernels: tuple[int, ...]
    """Places among the job's `kernels` inputs."""


@dataclass(frozen=True)
class ModelSpec(JobSpec):
    stage = "models"

    cases: tuple[Case, ...]
    signals: tuple[SummarySource, ...]
    swept_signals: int
    """The first so many. Only neighbours carry the rest."""
    memory: int
    window: int
    resolution: float
    every_channel: bool


class Results(NamedTuple):
    """In both tables `setting` counts the conditions of all cases, and `signal` the signals."""

    eta: pa.Table
    psd: pa.Table
    summaries: list[SignalSummary]
    caveats: list[Caveat]


def study_bank(window: int, resolution: float) -> KernelBank:
    """As `predict` does, it widens the window for a signal that needs it. A shorter window than
    the usual one is taken to be meant, for speed."""
    return KernelBank(window=window, resolution=resolution, widens_window=window >= PAPER_MEMORY)


def evaluate(spec: ModelSpec, task: Task[Any]) -> Results:
    summaries = [load_summary(source, spec.window, task) for source in spec.signals]
    rows: list[dict[str, Any]] = []
    spectra, caveats, first_setting = {}, dict[Caveat, None](), 0
    for kernels, cases in groupby(spec.cases, key=lambda case: case.kernels):
        bank = replace(
            study_bank(spec.window, spec.resolution), stored=stored_kernels(task, kernels)
        )
        model = Model(bank, spec.memory)
        for case in cases:
            for signal in range(spec.swept_signals):
                carried = tuple(
                    summaries[signal if own is None else own] for own in case.system.signals
                )
                for setting, (transceiver, dbm) in enumerate(case.conditions, first_setting):
                    given: Any = {
                        "signals": carried,
                        "transceiver": transceiver,
                        "launch_power_dbm": dbm,
                    }
                    system: Any = replace(case.system, **given)
                    own, *every = _answers(model, system, spec.every_channel)
                    place = {"setting": setting, "signal": signal}
                    rows += _rows(own, system, system.under_test, place | {"is_point": True})
                    for channel, answer in enumerate(every):
                        rows += _rows(answer, system, channel, place | {"is_point": False})
                    caveats |= dict.fromkeys(own.caveats)
                    if setting == first_setting:  # the spectra do not depend on the condition
                        spectra[setting, signal] = own
            first_setting += len(case.conditions)
    return Results(table_of(rows, ROW_TYPES), _psd_table(spectra), summaries, list(caveats))


def _answers(model: Model, system: System[SignalSummary], every_channel: bool) -> list[Prediction]:
    if not every_channel:
        return [model.predict(system)]
    return [model.predict(system, range(len(system.slots))), *model.predict_every(system)]


def _rows(
    p: Prediction, system: System, channel: int, place: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """One for each model. A column that is left out stays empty."""
    slot, is_alone = system.slots[channel], len(system.slots) == len(p.subcarrier_snr_db) == 1
    shared = place | {
        "under_test": channel == system.under_test,
        "power_is_optimal": system.launch_power_dbm is None,
        "ase_power_w": p.ase_power_w,
        "rate_bits": p.rate and p.rate.rate_bits,
        "rate_loss_bits": p.rate and p.rate.loss_bits,
        "energy_dispersion_index": p.energy_dispersion_index,
        "length_km": system.link.length_km,
        "channel": channel,
        "used_phase_window": p.phase_window,
        "offset_ghz": slot.offset_ghz,
        "channel_symbol_rate_gbd": slot.symbol_rate_gbd,
        "channel_roll_off": slot.roll_off,
        **warning_columns(p.caveats),
    }
    own_columns: dict[str, dict[str, Any]] = {
        "effective": {f"eta_{part}": eta for part, eta in p.effective_parts.items()}
        | {f"noise_{name}": noise for name, noise in p.noise.items()}
        | {name: getattr(p, name) for name in (*RATES, "eta_without_ase")}
        | {"worst_subcarrier_snr_db": min(p.subcarrier_snr_db)},
        "refined": {"net_capacity_bits": p.net_capacity_bits},
        **{model: {term: p.terms[term] for term in terms} for model, terms in TERMS_OF.items()},
    }
    for model in MODELS if place["is_point"] else TRACKED:
        yield {
            **shared,
            **own_columns.get(model, {}),
            **{f"eta_{part}": eta for part, eta in p.eta_parts[model].items()},
            "model": model,
            "eta": p.eta[model],
            "standard_error": p.standard_error and p.standard_error[model],
            "launch_power_dbm": p.launch_power_dbm.get(model),
            "snr_db": p.snr_db.get(model),
            "snr_01nm_db": p.snr_01nm_db.get(model),
            "noise_growth": p.noise_growth if model in TRACKED else 1,
            "rate_is_bitwise": p.rate_is_bitwise,
            "covers_all_channels": is_alone or model not in SELF_CHANNEL_ONLY,
        }


def _psd_table(answers: dict[tuple[int, int], Prediction]) -> pa.Table:
    """From predictions by setting and signal."""
    places, models, frequencies, psds = zip(
        *(
            (place, model, prediction.frequency_ghz, prediction.psd[model])
            for place, prediction in answers.items()
            for model in MODELS
            if model in prediction.psd
        ),
        strict=True,
    )
    curve = np.repeat(np.arange(len(psds)), list(map(len, psds)))
    setting, signal = np.transpose(places)[:, curve]
    return pa.table(
        {
            "setting": setting,
            "signal": signal,
            "model": pa.array(models).take(curve),
            "frequency_ghz": np.concatenate(frequencies),
            "psd": np.concatenate(psds),
        }
    )
