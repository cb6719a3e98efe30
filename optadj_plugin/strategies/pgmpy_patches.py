"""What `register` replaces in pgmpy. docs/pgmpy.md has the same list as a table."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial, wraps
from typing import Any

from .pgmpy import OptimalAdjustment, adopt
from .pgmpy_query import answer
from .registry import Patch, arguments_of

# The variants that are answered, and the options that each fixes.
_VARIANTS: dict[str, dict[str, str]] = {"optadj": {}, "minimal_variance": {"criterion": "min_variance"}}


def patches(default: bool, options: Mapping[str, Any]) -> list[Patch]:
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
            partial(_query, options),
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
        if variant in _VARIANTS:
            original(self, variant)
            adopt(self, OptimalAdjustment(**{**registered, **_VARIANTS[variant], **options}))
        else:
            original(self, variant, **options)

    return __init__


def _query(registered: Mapping[str, Any], original: Any) -> Any:
    @wraps(original)
    def query(self: Any, *args: Any, **kwargs: Any) -> Any:
        call = arguments_of(original, self, *args, **kwargs)

        def observe(variables: list[Any], evidence: dict[Any, Any]) -> Any:
            return original(self, variables, evidence=evidence, inference_algo=call["inference_algo"])

        factor = None
        if call["adjustment_set"] is None:
            factor = answer(self.model, call["variables"], call["do"], call["evidence"], observe, registered)
        return original(self, *args, **kwargs) if factor is None else factor

    return query
