"""Nonlinear interference of shaped, correlated symbols in optical fibre.

The public API is `__all__`. Its names load on first use, so that `megn --help` and the
workflow's jobs import only what they need.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from megn_lib.datasheets import Mode, read_back_to_back, read_modes
    from megn_lib.designer.design import design
    from megn_lib.designer.result import Design
    from megn_lib.errors import InputError, MegnWarning
    from megn_lib.fitting.fit import fit
    from megn_lib.fitting.result import Fit
    from megn_lib.kernels.compute import Kernels, compute_kernels
    from megn_lib.link.amplifiers import Amplifier, Roadm
    from megn_lib.link.link import Link
    from megn_lib.link.pump import Pump
    from megn_lib.link.span import Span
    from megn_lib.loading import read_constellation, read_symbols
    from megn_lib.model.predict import predict, predict_channels
    from megn_lib.model.prediction import Prediction
    from megn_lib.model.tracker.phase_noise import PhaseNoise
    from megn_lib.networks.line_table import line_table
    from megn_lib.networks.spreadsheet import read_route
    from megn_lib.selection.cost import SelectionCost
    from megn_lib.selection.sequence import select
    from megn_lib.shaping.gradient import FormatNli
    from megn_lib.shaping.limit import ShapingLimit, shaping_limit
    from megn_lib.shaping.matched import MatchedShaper, match_shaper
    from megn_lib.shaping.points import OptimisedFormat, optimise_points
    from megn_lib.signals.ccdm import Ccdm
    from megn_lib.signals.channel import Channel
    from megn_lib.signals.ess import Ess
    from megn_lib.signals.feedback import FeedbackShaper
    from megn_lib.signals.iid import Constellation, Gaussian
    from megn_lib.signals.python import PythonSignal
    from megn_lib.signals.sequence import Symbols
    from megn_lib.simulation.result import Simulation, Stages
    from megn_lib.simulation.simulate import simulate, simulate_stages, simulate_symbols
    from megn_lib.system import System

__version__ = "0.3.0"

__all__ = [
    "Amplifier",
    "Ccdm",
    "Channel",
    "Constellation",
    "Design",
    "Ess",
    "FeedbackShaper",
    "Fit",
    "FormatNli",
    "Gaussian",
    "InputError",
    "Kernels",
    "Link",
    "MatchedShaper",
    "MegnWarning",
    "Mode",
    "OptimisedFormat",
    "PhaseNoise",
    "Prediction",
    "Pump",
    "PythonSignal",
    "Roadm",
    "SelectionCost",
    "ShapingLimit",
    "Simulation",
    "Span",
    "Stages",
    "Symbols",
    "System",
    "compute_kernels",
    "design",
    "fit",
    "line_table",
    "match_shaper",
    "optimise_points",
    "predict",
    "predict_channels",
    "read_back_to_back",
    "read_constellation",
    "read_modes",
    "read_route",
    "read_symbols",
    "select",
    "shaping_limit",
    "simulate",
    "simulate_stages",
    "simulate_symbols",
]

_HOMES = {
    "shaping.gradient": ("FormatNli",),
    "shaping.points": ("optimise_points", "OptimisedFormat"),
    "signals.feedback": ("FeedbackShaper",),
    "shaping.matched": ("match_shaper", "MatchedShaper"),
    "shaping.limit": ("shaping_limit", "ShapingLimit"),
    "signals.python": ("PythonSignal",),
    "networks.line_table": ("line_table",),
    "networks.spreadsheet": ("read_route",),
    "fitting.result": ("Fit",),
    "fitting.fit": ("fit",),
    "datasheets": ("Mode", "read_back_to_back", "read_modes"),
    "designer.design": ("design",),
    "designer.result": ("Design",),
    "selection.cost": ("SelectionCost",),
    "selection.sequence": ("select",),
    "errors": ("InputError", "MegnWarning"),
    "kernels.compute": ("Kernels", "compute_kernels"),
    "link.amplifiers": ("Amplifier", "Roadm"),
    "link.pump": ("Pump",),
    "link.link": ("Link",),
    "link.span": ("Span",),
    "model.predict": ("predict", "predict_channels"),
    "model.prediction": ("Prediction",),
    "model.tracker.phase_noise": ("PhaseNoise",),
    "loading": ("read_constellation", "read_symbols"),
    "signals.ccdm": ("Ccdm",),
    "signals.channel": ("Channel",),
    "signals.ess": ("Ess",),
    "signals.iid": ("Constellation", "Gaussian"),
    "signals.sequence": ("Symbols",),
    "simulation.simulate": ("simulate_stages", "simulate", "simulate_symbols"),
    "simulation.result": (
        "Stages",
        "Simulation",
    ),
    "system": ("System",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
