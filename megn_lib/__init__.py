"""Nonlinear interference of shaped, correlated symbols in optical fibre.

The public API is `__all__`. Its names load on first use, so that `megn --help` and the
workflow's jobs import only what they need.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from megn_lib.datasheets import (
        Mode as Mode,
        read_back_to_back as read_back_to_back,
        read_modes as read_modes,
    )
    from megn_lib.designer.design import design as design
    from megn_lib.designer.result import Design as Design
    from megn_lib.errors import InputError as InputError, MegnWarning as MegnWarning
    from megn_lib.fitting.fit import fit as fit
    from megn_lib.fitting.result import Fit as Fit
    from megn_lib.kernels.compute import Kernels as Kernels, compute_kernels as compute_kernels
    from megn_lib.link.amplifiers import Amplifier as Amplifier, Pump as Pump, Roadm as Roadm
    from megn_lib.link.link import Link as Link
    from megn_lib.link.span import Span as Span
    from megn_lib.loading import (
        read_constellation as read_constellation,
        read_symbols as read_symbols,
    )
    from megn_lib.model.predict import predict as predict, predict_channels as predict_channels
    from megn_lib.model.prediction import Prediction as Prediction
    from megn_lib.model.tracker.phase_noise import PhaseNoise as PhaseNoise
    from megn_lib.networks.line_table import line_table as line_table
    from megn_lib.networks.spreadsheet import read_route as read_route
    from megn_lib.selection.cost import SelectionCost as SelectionCost
    from megn_lib.selection.sequence import select as select
    from megn_lib.shaping.gradient import FormatNli as FormatNli
    from megn_lib.shaping.limit import shaping_limit as shaping_limit
    from megn_lib.shaping.matched import match_shaper as match_shaper
    from megn_lib.shaping.points import optimise_points as optimise_points
    from megn_lib.signals.ccdm import Ccdm as Ccdm
    from megn_lib.signals.channel import Channel as Channel
    from megn_lib.signals.ess import Ess as Ess
    from megn_lib.signals.feedback import FeedbackShaper as FeedbackShaper
    from megn_lib.signals.iid import Constellation as Constellation, Gaussian as Gaussian
    from megn_lib.signals.python import PythonSignal as PythonSignal
    from megn_lib.signals.sequence import Symbols as Symbols
    from megn_lib.simulation.result import Simulation as Simulation, Stages as Stages
    from megn_lib.simulation.simulate import (
        simulate as simulate,
        simulate_stages as simulate_stages,
        simulate_symbols as simulate_symbols,
    )
    from megn_lib.system import System as System

__version__ = "0.4.0"

_HOMES = {
    "datasheets": ("Mode", "read_back_to_back", "read_modes"),
    "designer.design": ("design",),
    "designer.result": ("Design",),
    "errors": ("InputError", "MegnWarning"),
    "fitting.fit": ("fit",),
    "fitting.result": ("Fit",),
    "kernels.compute": ("Kernels", "compute_kernels"),
    "link.amplifiers": ("Amplifier", "Pump", "Roadm"),
    "link.link": ("Link",),
    "link.span": ("Span",),
    "loading": ("read_constellation", "read_symbols"),
    "model.predict": ("predict", "predict_channels"),
    "model.prediction": ("Prediction",),
    "model.tracker.phase_noise": ("PhaseNoise",),
    "networks.line_table": ("line_table",),
    "networks.spreadsheet": ("read_route",),
    "selection.cost": ("SelectionCost",),
    "selection.sequence": ("select",),
    "shaping.gradient": ("FormatNli",),
    "shaping.limit": ("shaping_limit",),
    "shaping.matched": ("match_shaper",),
    "shaping.points": ("optimise_points",),
    "signals.ccdm": ("Ccdm",),
    "signals.channel": ("Channel",),
    "signals.ess": ("Ess",),
    "signals.feedback": ("FeedbackShaper",),
    "signals.iid": ("Constellation", "Gaussian"),
    "signals.python": ("PythonSignal",),
    "signals.sequence": ("Symbols",),
    "simulation.result": ("Simulation", "Stages"),
    "simulation.simulate": ("simulate", "simulate_stages", "simulate_symbols"),
    "system": ("System",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
