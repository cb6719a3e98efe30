"""Checks on plain arguments."""

from __future__ import annotations

import math
from collections.abc import Collection
from decimal import Decimal
from numbers import Integral, Real
from statistics import NormalDist
from typing import Any

from ...errors import OptadjError
from ...graph.names import brief, suggestion


def count(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise OptadjError(f"{name} must be a whole number of at least {least}, not {brief(value)}.")
    return int(value)


def positive(value: Any, name: str, below: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, (Real, Decimal)) or not 0 < float(value) < below:
        expected = "a positive number" if below == math.inf else f"between 0 and {below}"
        raise OptadjError(f"{name} must be {expected}, not {brief(value)}.")
    return float(value)


def normal_quantile(confidence: Any) -> float:
    """The z of a two-sided interval."""
    return NormalDist().inv_cdf((1 + positive(confidence, "confidence", 1)) / 2)


def one_of(value: Any, name: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise OptadjError(
            f"{name} must be one of {', '.join(map(repr, choices))}, not {brief(value)}. "
            f"{suggestion(str(value), choices)}"
        )
