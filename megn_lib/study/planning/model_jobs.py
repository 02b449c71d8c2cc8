"""What a job needs in order to evaluate the model: kernels, covariances, and a spec."""

from functools import cache
from itertools import groupby
from statistics import fmean
from typing import Any

from megn_lib.kinds import AnyRecipe, BlockRecipe
from megn_lib.link.line import follows_power
from megn_lib.study.config.schema import ModelConfig
from megn_lib.study.planning.builder import PlanBuilder
from megn_lib.study.planning.kernel_jobs import KernelJobs
from megn_lib.study.planning.signals import SweptSignal
from megn_lib.study.planning.sweep import Sweep
from megn_lib.study.stages.covariances import CovariancesSpec, EstimatesSpec, SummarySource
from megn_lib.study.stages.model import Case, ModelSpec
from megn_lib.system import System

MOST_STORED_SIGNALS = 100
"""A job takes far longer to start than to summarise a shaper, so more get no jobs of their own."""
Cost = dict[str, Any]
"""A job's `seconds` and `megabytes`."""


class ModelJobs:
    """Each method adds the jobs that are new."""

    def __init__(self, builder: PlanBuilder, config: ModelConfig, signals: int) -> None:
        self.builder, self.config = builder, config
        self.has_many_signals = signals > MOST_STORED_SIGNALS
        self.kernels = KernelJobs(builder, config)
        self.portable, self.covariances = cache(self._portable), cache(self._covariances)

    def _portable(self, signal: SweptSignal) -> AnyRecipe:
        """The recipe as a spec holds it, with each file named by the digest of its contents."""
        return signal.located.with_files(lambda file: self.builder.user_file(file)[1])

    def _covariances(self, signal: SweptSignal) -> str:
        recipe, window, label = self.portable(signal), self.config.window, signal.file_label
        if recipe.is_a_sequence:
            spec = EstimatesSpec(recipe, window, vars(recipe)["max_delay"])
            return self._estimate(spec, label, signal.reading_megabytes)
        megabytes = 100 + 2e-3 * signal.period_symbols
        exact = CovariancesSpec(recipe, window)
        return self.builder.stored("covariances", label, exact, megabytes=megabytes)["table"]

    def emulation(self, signal: SweptSignal, symbols: int, max_delay: int, window: int) -> str:
        spec = EstimatesSpec(self.portable(signal), window, max_delay, symbols)
        return self._estimate(spec, signal.file_label, megabytes=2e-4 * symbols)

    def _estimate(self, spec: EstimatesSpec, label: str, megabytes: float) -> str:
        seconds = 10 + (spec.window / 25) ** 2 + megabytes / 50 + making_seconds(spec.signal)
        cost: Cost = {"seconds": seconds, "megabytes": 150 + megabytes + 0.04 * spec.max_delay}
        return self.builder.stored("estimates", label, spec, **cost)["table"]

    def source(self, signal: SweptSignal) -> SummarySource:
        """Where a job finds a signal."""
        is_worth_a_job = isinstance(signal.recipe, BlockRecipe) and not self.has_many_signals
        if signal.recipe.files or signal.recipe.is_a_sequence or is_worth_a_job:
            return self.covariances(signal)
        return signal.recipe

    def evaluation(self, sweep: Sweep, every_channel: bool = False) -> tuple[ModelSpec, Cost]:
        """The spec for every setting with every signal, and a rough forecast."""
        cases = []
        for (_, kernels), alike in groupby(
            sweep.settings, lambda setting: (setting.setup, self.kernels.of(setting, every_channel))
        ):
            systems = [setting.system for setting in alike]
            places = systems[0].map_signals(lambda own: own and sweep.carried.index(own))
            conditions = tuple((system.transceiver, system.launch_power_dbm) for system in systems)
            cases.append(Case(places, conditions, kernels))
        spec = ModelSpec(
            cases=tuple(cases),
            signals=tuple(map(self.source, sweep.carried)),
            swept_signals=len(sweep.signals),
            memory=self.config.memory,
            window=self.config.window,
            resolution=self.config.resolution,
            every_channel=every_channel,
        )
        return spec, self._cost(sweep, every_channel)

    def _cost(self, sweep: Sweep, every_channel: bool) -> Cost:
        settings, swept = sweep.settings, sweep.signals
        setups = [setting.system for setting in sweep.setups]
        channels = max(len(setup.slots) * (setup.slot.subcarriers or 1) for setup in setups)
        answers = len(settings) * len(swept) * (channels if every_channel else 1)
        signals = sum(
            1e-3 * s.period_symbols + 0.03 * getattr(s.recipe, "max_delay", 10) for s in swept
        )
        kernels = max(self.kernels.megabytes(setup.link) for setup in setups) * min(channels, 4)
        working = answers * fmean(_seconds_per_answer(setting.system) for setting in settings)
        # The kernels at such a line's best power cannot be planned, so the job computes them.
        working += sum(0.3 * len(setup.link.spans) for setup in setups if follows_power(setup.link))
        return {
            "seconds": 2 + len(setups) * (0.2 + 0.02 * len(swept) * channels) + working,
            "megabytes": 100 + kernels + signals + 0.02 * answers + 3e-5 * min(channels, 401) ** 3,
        }


def making_seconds(recipe: AnyRecipe) -> float:
    """A generous allowance, since a shaper in plain Python is slow."""
    return 1e-3 * getattr(recipe, "slots", 0)


def _seconds_per_answer(system: System) -> float:
    carriers = (system.slot.subcarriers or 1) * (3 if system.transceiver.window_is_open else 1)
    solved = len(system.link.spans) * len(system.slots) * follows_power(system.link)
    return 1e-3 * (carriers + solved)
