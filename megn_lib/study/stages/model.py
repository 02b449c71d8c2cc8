"""Every model, for some signals at some settings."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from megn_lib.covariances.summary import SignalSummary
from megn_lib.errors import MegnWarning
from megn_lib.kernels.bank import PAPER_MEMORY, KernelBank
from megn_lib.link.comb import Slot
from megn_lib.link.link import Link
from megn_lib.link.receiver import Receiver
from megn_lib.model.assemble import Model
from megn_lib.model.paper import TERMS
from megn_lib.model.prediction import MODELS, SELF_CHANNEL_ONLY, TRACKED, Prediction
from megn_lib.study.columns import RESULT_COLUMNS
from megn_lib.study.points import table_of
from megn_lib.study.spec import JobSpec
from megn_lib.study.stages.covariances import SummarySource, load_summary
from megn_lib.study.stages.kernels import load_kernels
from megn_lib.study.task import Task

TERMS_OF = {"megn": TERMS, "megn_approx": ("spt1", "xpt1", "xp")}
ROW_TYPES = {"setting": int, "signal": int, "is_point": bool, "under_test": bool} | RESULT_COLUMNS


@dataclass(frozen=True)
class Case:
    """A link and its comb, and the conditions under which it is evaluated."""

    link: Link
    slots: tuple[Slot, ...]
    under_test: int
    carried: tuple[int | None, ...]
    """By slot, a place among the spec's signals. None stands for each swept signal in turn."""
    conditions: tuple[tuple[Receiver, float | None], ...]
    """A receiver and a launch power, or None for the optimum."""
    kernels: tuple[int, ...]
    """Places among the job's `kernels` inputs."""


@dataclass(frozen=True)
class ModelSpec(JobSpec):
    stage = "models"
    local = True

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


def study_bank(window: int, resolution: float) -> KernelBank:
    """As `predict` does, it widens the window for a signal that needs it. A shorter window than
    the usual one is taken to be meant, for speed."""
    return KernelBank(window=window, resolution=resolution, widens_window=window >= PAPER_MEMORY)


def evaluate(spec: ModelSpec, task: Task[Any]) -> Results:
    summaries = [load_summary(source, spec.window, task) for source in spec.signals]
    tables, first_setting = [], 0
    for kernels, cases in groupby(spec.cases, key=lambda case: case.kernels):
        bank = replace(study_bank(spec.window, spec.resolution), sets=load_kernels(task, kernels))
        for case in cases:
            tables.append(
                _case_tables(spec, case, Model(bank, spec.memory), summaries, first_setting)
            )
            first_setting += len(case.conditions)
    eta, psd = map(pa.concat_tables, zip(*tables, strict=True))
    return Results(eta, psd, summaries)


def _case_tables(
    spec: ModelSpec, case: Case, model: Model, summaries: list[SignalSummary], first_setting: int
) -> tuple[pa.Table, pa.Table]:
    """The spectra are the same under every condition, so they are kept for the first alone."""
    rows: list[dict[str, Any]] = []
    spectra = {}
    for signal in range(spec.swept_signals):
        carried = [summaries[signal if own is None else own] for own in case.carried]
        for setting, condition in enumerate(case.conditions, first_setting):
            for answer in _answers(model, case, carried, *condition, spec.every_channel):
                rows += _rows(answer, case, {"setting": setting, "signal": signal})
                if setting == first_setting and answer.is_point:
                    spectra[setting, signal] = answer.prediction
    return table_of(rows, ROW_TYPES), _psd_table(spectra)


class _Answer(NamedTuple):
    channel: int
    is_point: bool
    """Whether it is for eta.parquet, and not one of every channel's."""
    prediction: Prediction
    power_is_optimal: bool
    notes: str


def _answers(
    model: Model,
    case: Case,
    carried: Sequence[SignalSummary],
    receiver: Receiver,
    power_dbm: float | None,
    every_channel: bool,
) -> Iterator[_Answer]:
    """For the channel under test, and then for every channel at one power. As in
    `predict_channels`, that is by default the refined model's optimum."""
    among = range(len(case.slots)) if every_channel else [case.under_test]
    of_signals = [note for summary in dict.fromkeys(carried) for note in summary.notes]

    def answer(index: int, dbm: float | None, is_point: bool = False) -> _Answer:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MegnWarning)
            prediction = model.predict(
                case.link,
                case.slots,
                carried,
                index,
                receiver=receiver,
                launch_power_dbm=dbm,
                among=among,
            )
        notes = dict.fromkeys([*of_signals, *(str(warning.message) for warning in caught)])
        return _Answer(index, is_point, prediction, power_dbm is None, "\n".join(notes))

    yield (own := answer(case.under_test, power_dbm, is_point=True))
    if every_channel:
        optimum_dbm = own.prediction.launch_power_dbm["refined"]
        optimum_dbm -= case.slots[case.under_test].relative_power_db
        yield from (answer(i, optimum_dbm if power_dbm is None else power_dbm) for i in among)


def _rows(answer: _Answer, case: Case, place: dict[str, int]) -> Iterator[dict[str, Any]]:
    """One for each model. A column that is left out stays empty."""
    p, slot = answer.prediction, case.slots[answer.channel]
    shared = place | {
        "is_point": answer.is_point,
        "under_test": answer.channel == case.under_test,
        "power_is_optimal": answer.power_is_optimal,
        "ase_power_w": p.ase_power_w,
        "rate_bits": p.rate and p.rate.rate_bits,
        "rate_loss_bits": p.rate and p.rate.loss_bits,
        "energy_dispersion_index": p.energy_dispersion_index,
        "length_km": case.link.length_km,
        "channel": answer.channel,
        "offset_ghz": slot.offset_ghz,
        "channel_symbol_rate_gbd": slot.symbol_rate_gbd,
        "channel_roll_off": slot.roll_off,
        "warnings": answer.notes,
    }
    own_columns: dict[str, dict[str, Any]] = {
        "effective": {f"eta_{part}": eta for part, eta in p.effective_parts.items()}
        | {"eta_without_ase": p.eta_without_ase, "gmi_bits": p.gmi_bits},
        "refined": {"net_capacity_bits": p.net_capacity_bits},
        **{model: {term: p.terms[term] for term in terms} for model, terms in TERMS_OF.items()},
    }
    for model in MODELS if answer.is_point else TRACKED:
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
            "rate_is_bitwise": p.rate_is_bitwise,
            "covers_all_channels": len(case.slots) == 1 or model not in SELF_CHANNEL_ONLY,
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
