"""DoWhy's estimates as the subject of a picture or a page. This module does not import DoWhy."""

from __future__ import annotations

from typing import Any, Protocol

from ..errors import OptadjError
from ..estimation.results.estimates import EffectEstimate
from ..messages import compose


class DowhyEstimate(Protocol):
    """DoWhy's estimate by the method ``backdoor.optadj``."""

    effect_estimate: EffectEstimate
    has_models_graph: bool


def unwrap_estimate(result: Any, *, needs_graph: bool = False) -> Any:
    """The `EffectEstimate` inside one of DoWhy's estimates. Anything else is returned as it is."""
    if not any(each.__name__ == "CausalEstimate" for each in type(result).__mro__):
        return result
    if not hasattr(result, "effect_estimate"):
        raise OptadjError(
            "Of DoWhy's estimates, only one by the method 'backdoor.optadj' has a picture and a report. For "
            "the adjustment set alone, give estimate.target_estimand.adjustment."
        )
    if needs_graph and not result.has_models_graph:
        raise OptadjError(
            "A report says that the set is valid in the graph. This estimate's set is not, or lacks a "
            "required variable, or comes from one of DoWhy's own estimands, which hold no graph. "
            + compose("Identify with the method 'optadj', and name the variables to keep in `required=`.")
        )
    return result.effect_estimate
