"""A user's function in place of the receiver's DSP."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from megn_lib.arrays import ComplexArray
from megn_lib.errors import InputError
from megn_lib.simulation.result import Stages
from megn_lib.user_code import call_text, load_function, require_signature, running

Function = str | Callable[..., Any]


class Dsp:
    """`function(stages, **parameters)`, given as a callable or as "file.py:name"."""

    def __init__(self, function: Function, parameters: Mapping[str, Any] | None = None) -> None:
        self.parameters = dict(parameters or {})
        if isinstance(function, partial) and not function.args:  # so that errors name them
            self.parameters, function = function.keywords | self.parameters, function.func
        try:
            self.function = load_function(function)
            require_signature(self.function, ("stages",), self.parameters)
        except InputError as error:
            raise InputError(error.problem, "receiver") from error.__cause__

    def __call__(self, stages: Stages) -> ComplexArray:
        """Its symbols, by [frame, subcarrier, polarization, symbol]."""
        shape, call = stages.sent.shape, call_text(self.function, self.parameters, "stages")
        with running(call):
            returned = self.function(stages, **self.parameters)
        wanted = f"allowed is an array like `stages.sent`, of the shape {shape}"
        if getattr(returned, "shape", None) != shape:
            got = f"the shape {returned.shape}" if hasattr(returned, "shape") else repr(returned)
            raise InputError(f"{call} returned {got:.60}; {wanted}", "receiver")
        symbols = np.asarray(returned)
        if symbols.dtype.kind not in "iufc" or not np.isfinite(symbols).all():
            raise InputError(f"{call} returned values that are no numbers; {wanted}", "receiver")
        if np.any(stages.sent.any(axis=(0, 2)) & ~symbols.any(axis=(0, 2))):
            raise InputError(f"{call} left a polarization or a subcarrier all zero", "receiver")
        return np.ascontiguousarray(symbols.swapaxes(2, 3), dtype=complex)
