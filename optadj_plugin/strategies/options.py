"""The options of `optimal_adjustment_set`, as strategies keep them between calls."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any

from ..core.criteria import check_criterion
from ..core.names import suggestion

OPTIONS = ("costs", "default_cost", "latent", "required", "criterion")


def kept_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Check what can be checked without a graph, and copy the rest so that it can be used many times."""
    for name in options:
        if name not in OPTIONS:
            raise TypeError(f"Unknown option {name!r}. {suggestion(name, OPTIONS)}")
    check_criterion(split_criterion(options)[0])
    return {name: _reusable(value) for name, value in options.items()}


def split_criterion(options: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The criterion, and the options that make up the setting."""
    rest = dict(options)
    return rest.pop("criterion", "min_cost"), rest


def _reusable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value.copy() if isinstance(value, dict) else dict(value)
    if isinstance(value, Iterable) and not isinstance(value, (str, bytes, tuple, frozenset)):
        return copy(value) if hasattr(value, "ndim") else list(value)
    return value
