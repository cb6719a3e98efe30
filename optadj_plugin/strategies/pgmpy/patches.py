"""What `register` replaces in pgmpy. docs/pgmpy.md has the same list as a table."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial, wraps
from typing import Any

from pgmpy.base import DAG

from ...adapters.pgmpy import SUPPORTED
from ...options import kept_options
from ..extending import extend
from ..patching import Patch, arguments_of
from .identification import VARIANTS, Variants
from .query import answer
from .regression import estimate_average_effect


def patches(default: bool, options: Mapping[str, Any], *, keep_estimators: bool) -> list[Patch]:
    """``keep_estimators`` is about DoWhy's estimators, and changes nothing here."""
    setup = Patch(
        "pgmpy.identification:Adjustment.__init__", ("variant",), partial(_adjustment_setup, default, options)
    )
    if not default:
        return [setup]
    return [
        setup,
        Patch(
            "pgmpy.inference:CausalInference.query",
            ("variables", "do", "evidence", "adjustment_set", "inference_algo"),
            _query,
        ),
        Patch(
            "pgmpy.inference:CausalInference.estimate_ate",
            ("X", "Y", "data", "estimand_strategy", "estimator_type", "kwargs"),
            partial(_estimate_ate, options),
        ),
        # Frontdoor checks its conditions with a plain Adjustment(), and must keep its answers.
        Patch(
            "pgmpy.identification.frontdoor:Adjustment",
            ("variant",),
            lambda original: partial(original, variant="minimal"),
        ),
    ]


def _adjustment_setup(default: bool, registered: Mapping[str, Any], original: Any) -> Any:
    @wraps(original)
    def __init__(self: Any, variant: str = "optadj" if default else "minimal", **options: Any) -> None:
        if variant in VARIANTS:
            original(self, variant)
            self.supported_graph_types = SUPPORTED
        else:
            original(self, variant, **options)
        extend(self, Variants, "pgmpy")
        self.registered_options = dict(registered)
        self.own_options = kept_options("Adjustment", options) if variant in VARIANTS else {}

    return __init__


def _query(original: Any) -> Any:
    @wraps(original)
    def query(self: Any, *args: Any, **kwargs: Any) -> Any:
        call = arguments_of(original, self, *args, **kwargs)
        factor = None
        if call["inference_algo"] in ("ve", "bp"):
            factor = answer(
                self.model, *(call[name] for name in ("variables", "do", "evidence", "adjustment_set"))
            )
        return original(self, *args, **kwargs) if factor is None else factor

    return query


def _estimate_ate(registered: Mapping[str, Any], original: Any) -> Any:
    @wraps(original)
    def estimate_ate(self: Any, *args: Any, **kwargs: Any) -> Any:
        call = arguments_of(original, self, *args, **kwargs)
        if call["estimator_type"] != "linear" or not isinstance(self.model, DAG):
            return original(self, *args, **kwargs)
        return estimate_average_effect(self, call, registered)

    return estimate_ate
