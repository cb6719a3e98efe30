"""Checks on plain arguments."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection
from decimal import Decimal
from numbers import Integral, Real
from statistics import NormalDist
from typing import Any

from ...errors import OptadjError
from ...graph.names import brief, folded
from ...manual import point_to_recipe
from ...messages import compose

_LEAST_SIMILARITY = 0.8
"""On difflib's scale. One wrong letter in five scores 0.8, and "max_cost" against "min_cost" scores 0.75."""


def count(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise OptadjError(_must_be(name, f"a whole number of at least {least}", value))
    return int(value)


def positive(value: Any, name: str, below: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, (Real, Decimal)) or not 0 < float(value) < below:
        expected = "a positive number" if below == math.inf else f"between 0 and {below}"
        raise OptadjError(_must_be(name, expected, value))
    return float(value)


def normal_quantile(confidence: Any) -> float:
    """The z of a two-sided interval."""
    return NormalDist().inv_cdf((1 + positive(confidence, "confidence", 1)) / 2)


def one_of(value: Any, name: str, choices: Collection[str], advice: str | None = None) -> None:
    if not isinstance(value, str) or value not in choices:
        expected = f"one of {', '.join(map(repr, choices))}"
        hint = point_to_recipe(str(value)) or _correct_spelling(str(value), choices) or advice
        problem = _must_be(name, expected, value)
        raise OptadjError(problem + " " + hint if hint else problem)


def _correct_spelling(text: str, choices: Collection[str]) -> str | None:
    """A hint for a slip of the keys only, because a word that is merely alike may mean something else.

    "risk_ratio" is no odds ratio, and a prefix turns "treated" into its opposite.
    """
    text = folded(text)[:200]
    unprefixed = [choice for choice in choices if not text[2:].endswith(choice)]
    close = difflib.get_close_matches(text, unprefixed, n=1, cutoff=_LEAST_SIMILARITY)
    return f"Did you mean {brief(close[0])}?" if close else None


def _must_be(option: str, expected: str, value: Any) -> str:
    return compose(
        "`{option}` must be {expected}, not {value}.", option=option, expected=expected, value=brief(value)
    )
