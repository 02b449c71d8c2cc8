"""Decibels."""

import math


def from_db(value_db: float) -> float:
    return 10 ** (value_db / 10)


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio else -math.inf


def dbm_to_w(power_dbm: float) -> float:
    return from_db(power_dbm) * 1e-3


def w_to_dbm(power_w: float) -> float:
    return to_db(power_w * 1e3)
