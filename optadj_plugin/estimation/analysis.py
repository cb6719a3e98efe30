"""The choices that every estimate takes, checked before any data is read."""

from __future__ import annotations

from typing import Any, NamedTuple, get_args

from ..core.query.arguments import count, one_of, positive
from ..inputs import Method

METHODS = get_args(Method)


class Analysis(NamedTuple):
    method: str
    draws: int
    confidence: float


def checked_analysis(method: Any, n_bootstrap: Any, confidence: Any) -> Analysis:
    one_of(method, "method", METHODS)
    return Analysis(method, count(n_bootstrap, "n_bootstrap", 2), positive(confidence, "confidence", 1))
