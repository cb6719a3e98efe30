"""Telling DoWhy's own classes and methods from those that the user supplied."""

from __future__ import annotations

import inspect
from typing import Any

from dowhy.causal_estimator import CausalEstimator

from ....extending import find_original_class


def is_dowhys(cls: type) -> bool:
    return cls.__module__.startswith("dowhy.")


def is_users(method: Any) -> bool:
    """Whether a method is neither DoWhy's nor ours. Its ``__module__`` may be that of one it wraps."""
    module = getattr(method, "__globals__", {}).get("__name__", "")
    return not module.startswith(("dowhy.", "optadj_plugin."))


def is_stock(estimator: Any) -> bool:
    """Whether the estimator's class is DoWhy's, and no method is replaced on the class or on the object."""
    cls = find_original_class(estimator)
    if not is_dowhys(cls):
        return False
    methods = dict(inspect.getmembers(cls, inspect.isfunction))
    # DoWhy's own copies hide one method behind a flag, which is no part of the user's.
    is_replaced = any(callable(vars(estimator).get(name)) for name in methods)
    return not (is_replaced or any(map(is_users, methods.values())))


def list_inner_estimators(estimator: Any) -> list[Any]:
    """The two stages of a two-stage regression, the two models of the doubly robust estimator, and so on."""
    return [each for each in vars(estimator).values() if isinstance(each, CausalEstimator)]
