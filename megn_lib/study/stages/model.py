"""Every model, for some signals at some settings."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import InputError, warn
from megn_lib.kernels.bank import PAPER_MEMORY, KernelBank
from megn_lib.kinds import IidRecipe, MatchedRecipe
from megn_lib.link.transceiver import Transceiver
from megn_lib.model.curve import OperatingCurve
from megn_lib.model.paper import TERMS
from megn_lib.model.predict import Predictor
from megn_lib.model.prediction import MODELS, SELF_CHANNEL_ONLY, TRACKED, Prediction
from megn_lib.study.columns import ANSWERS, RESULT_COLUMNS
from megn_lib.study.parquet import table_of, warning_columns
from megn_lib.study.stages.covariances import SummarySource, load_summary
from megn_lib.study.stages.kernels import stored_kernels
from megn_lib.study.stages.shaping import limit_bits, matched_summary
from megn_lib.study.task import Task
from megn_lib.system import System

TERMS_OF = {"megn": TERMS, "megn_approx": ("spt1", "xpt1", "xp")}
PSD_COLUMNS = ["setting", "signal", "model", "frequency_ghz", "psd"]
ROW_TYPES = {"setting": int, "signal": int, "is_point": bool, "under_test": bool} | RESULT_COLUMNS


@dataclass(frozen=True)
class Case:
    """A system, and the transceivers and launch powers with which it is evaluated."""

    system: System[int | None]
    """A signal is a place among the spec's, or None for each swept one in turn."""
    conditions: tuple[tuple[Transceiver, float | None], ...]
    kernels: tuple[str, ...]


@dataclass(frozen=True)
class ModelSpec:
    cases: tuple[Case, ...]
    signals: tuple[SummarySource, ...]
    swept_signals: int
    """The first so many. Only neighbours carry the rest."""
    memory: int
    window: int
    resolution: float
    every_channel: bool
    limited: int | None = None
    """The place of the i.i.d. signal whose rows get the limit of energy shaping."""

    @property
    def inputs(self) -> dict[str, list[str]]:
        return inputs_of((path for case in self.cases for path in case.kernels), self.signals)


def inputs_of(kernels: Iterable[str], signals: Iterable[SummarySource]) -> dict[str, list[str]]:
    """The stored tables that a spec names, by their roles."""
    stored = (signal for signal in signals if isinstance(signal, str))
    return {"kernels": list(dict.fromkeys(kernels)), "covariances": list(dict.fromkeys(stored))}


def study_bank(window: int, resolution: float) -> KernelBank:
    """As `predict` does, it widens the window for a signal that needs it. A shorter window than
    the usual one is taken to be meant, for speed."""
    return KernelBank(window=window, resolution=resolution, widens_window=window >= PAPER_MEMORY)


class Point(NamedTuple):
    setting: int
    """It counts the conditions of all cases."""
    signal: int
    system: System[SignalSummary]
    curve: OperatingCurve
    """The same object for the points that differ in their launch power alone."""
    predictor: Predictor


def load_summaries(spec: ModelSpec, task: Task[Any]) -> list[SignalSummary]:
    return [load_summary(source, spec.window, task) for source in spec.signals]


def points_of(spec: ModelSpec, task: Task[Any], summaries: list[SignalSummary]) -> Iterator[Point]:
    first_setting = 0
    for kernels, cases in groupby(spec.cases, key=lambda case: case.kernels):
        bank = study_bank(spec.window, spec.resolution)
        predictor = Predictor(replace(bank, stored=stored_kernels(task, kernels)), spec.memory)
        for case in cases:
            among = range(len(case.system.slots) * spec.every_channel)
            for signal in range(spec.swept_signals):
                places = case.system.carrying(signal)
                carrying = places.map_signals(lambda n: summaries[n or 0])
                known: dict[Transceiver, tuple[System, OperatingCurve]] = {}
                for setting, (transceiver, dbm) in enumerate(case.conditions, first_setting):
                    if transceiver not in known:
                        system = replace(carrying, transceiver=transceiver, launch_power_dbm=dbm)
                        if isinstance(recipe := spec.signals[signal], MatchedRecipe):
                            system = system.carrying(matched_summary(system, predictor, recipe))
                        known[transceiver] = system, predictor.curve(system, among)
                    system, curve = known[transceiver]
                    at_power = replace(system, launch_power_dbm=dbm)
                    yield Point(setting, signal, at_power, curve, predictor)
            first_setting += len(case.conditions)


def evaluate(task: Task[ModelSpec], summaries: list[SignalSummary]) -> tuple[pa.Table, pa.Table]:
    """The tables of η and of the spectra."""
    spec, optima, spectra = task.spec, lru_cache(64)(_optima), []
    with_spectra = set(_plainest_settings(spec))
    rows: list[dict[str, Any]] = []
    for setting, signal, system, curve, predictor in points_of(spec, task, summaries):
        own, place = curve.at(system.launch_power_dbm), {"setting": setting, "signal": signal}
        limit = {}
        if signal == spec.limited and isinstance(recipe := spec.signals[signal], IidRecipe):
            limit["effective"] = {"limit_bits": limit_bits(system, predictor, recipe.pmf)}
        rows += (
            row | optima(curve).get(row["model"], {}) | limit.get(row["model"], {})
            for row in model_rows(own, system, system.under_test, place | {"is_point": True})
        )
        for channel, answer in enumerate(predictor.every(system) if spec.every_channel else ()):
            rows += model_rows(answer, system, channel, place | {"is_point": False})
        warn(*own.caveats)
        if setting in with_spectra:
            curves = ((model, own.psd[model]) for model in MODELS if model in own.psd)
            spectra += [(setting, signal, model, own.frequency_ghz, psd) for model, psd in curves]
    *labels, frequencies, psds = zip(*spectra, strict=True)
    owner = np.repeat(np.arange(len(psds)), list(map(len, psds)))
    columns = [
        *(pa.array(label).take(owner) for label in labels),
        *map(np.concatenate, (frequencies, psds)),
    ]
    return table_of(rows, ROW_TYPES), pa.table(columns, names=PSD_COLUMNS)


def _plainest_settings(spec: ModelSpec) -> Iterator[int]:
    """Each case's first without back-propagation, which changes the spectra, or else its first."""
    start = 0
    for case in spec.cases:
        yield start + int(np.argmin([bool(one.backprop_steps) for one, _ in case.conditions]))
        start += len(case.conditions)


def _optima(curve: OperatingCurve) -> dict[str, dict[str, float]]:
    with suppress(InputError):  # not every line has a best power
        relative_db = curve.system.slot.relative_power_db
        powers = {model: curve.best_power_dbm(model) + relative_db for model in MODELS}
        return {
            model: {"optimal_snr_db": curve.snr_db(None, model), "optimal_power_dbm": dbm}
            for model, dbm in powers.items()
        }
    return {}


def model_rows(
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
        "used_backprop_scale": p.backprop_scale,
        "offset_ghz": slot.offset_ghz,
        "channel_symbol_rate_gbd": slot.symbol_rate_gbd,
        "channel_roll_off": slot.roll_off,
        **warning_columns(p.caveats),
    }
    own_columns: dict[str, dict[str, Any]] = {
        "effective": {f"eta_{part}": eta for part, eta in p.effective_parts.items()}
        | {f"noise_{name}": noise for name, noise in p.noise.items()}
        | {name: getattr(p, name) for name in ANSWERS}
        | {"worst_subcarrier_snr_db": min(p.subcarrier_snr_db)}
        | {"is_at_output_limit": p.is_at_output_limit, "assumptions": "\n".join(p.assumptions)},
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
