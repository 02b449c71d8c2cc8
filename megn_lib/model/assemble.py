"""The names that the study's stages use until they ask `Predictor`."""

from megn_lib.model.orders import kernel_requests
from megn_lib.model.predict import Predictor

__all__ = ["Model", "kernel_requests"]


class Model(Predictor):
    predict, predict_every = Predictor.one, Predictor.every
