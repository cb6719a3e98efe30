"""Refuters, interpreters and samplers, which scripts wrote for the set that DoWhy would have chosen."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping
from copy import copy
from typing import Any

import numpy as np
from dowhy.causal_refuters import placebo_treatment_refuter
from dowhy.utils.api import parse_state

from ....adapters.dowhy import DerivedModifiers
from ....core.answers.result import query_of
from ....errors import OptadjError, warn
from ....graph.names import listed, quoted
from ....messages import compose
from ..estimators.kept.adjustment_set import adjusts
from ..estimators.mended.regression.estimator import Regression

# A value that is further than this from the estimate lies outside its 95% confidence interval.
_MOST_STANDARD_ERRORS_APART = 2


def require_members(estimand: Any, argument: str, names: Any, also: Collection[Hashable] = ()) -> None:
    """Refuse those of the graph's variables that the set lacks. Any other name is DoWhy's to judge."""
    if not adjusts(estimand) or not isinstance(names, str | list):
        return
    members = estimand.get_adjustment_set()
    known = query_of(estimand.adjustment).graph.index
    # In DoWhy's required_variables a minus sign leaves a variable out.
    named = [name if name in known else str(name).removeprefix("-") for name in parse_state(names)]
    if outside := [name for name in named if name in known and name not in members and name not in also]:
        raise OptadjError(
            f"{argument} names {quoted(outside)}, but the adjustment set is {{{listed(members)}}}. Name one "
            + compose(
                "of its members, or add the variable to the set with `required={names}` in `register()` or "
                "`identify_effect()`.",
                names=outside,
            )
        )


def check_refuter(refuter: Any, arguments: Mapping[str, Any]) -> None:
    estimand = refuter._target_estimand
    estimate = refuter._estimate
    benchmarks = arguments.get("benchmark_common_causes")
    require_members(
        getattr(estimate, "target_estimand", None) or estimand, "benchmark_common_causes", benchmarks
    )
    require_members(estimand, "cat_feats", arguments.get("cat_feats"))
    of_interest = getattr(refuter, "_variables_of_interest", ())
    require_members(estimand, "required_variables", arguments.get("required_variables"), of_interest)

    _warn_if_placebo_is_constant(refuter, arguments)

    analysis = arguments.get("simulation_method")
    estimator = getattr(estimate, "estimator", None)
    if analysis in ("linear-partial-R2", "e-value") and isinstance(estimator, Regression):
        refuter._estimate = _prepare_for_sensitivity(estimate, analysis)


def _warn_if_placebo_is_constant(refuter: Any, arguments: Mapping[str, Any]) -> None:
    """DoWhy draws the placebo of a column of floats from a normal distribution of standard deviation 0."""
    if not isinstance(refuter, placebo_treatment_refuter.PlaceboTreatmentRefuter):
        return
    is_constant = getattr(placebo_treatment_refuter, "DEFAULT_STD_DEV_OF_NORMAL", None) == 0
    is_drawn = arguments.get("placebo_type") not in ("permute", placebo_treatment_refuter.PlaceboType.PERMUTE)
    treatment = refuter._treatment_name[0]
    if is_constant and is_drawn and "float" in refuter._data[treatment].dtype.name:
        warn(
            f"The column {treatment!r} holds floats, so DoWhy's placebo is 0 in every row, and this "
            "refutation and its p-value mean nothing. Pass placebo_type='permute'."
        )


def _prepare_for_sensitivity(estimate: Any, analysis: str) -> Any:
    """DoWhy's sensitivity analyses refuse modifiers, and most read the treatment's one coefficient."""
    if estimate.estimator._effect_modifier_names and not estimate.estimator.has_derived_modifiers:
        return estimate
    estimator = estimate._fit.detached()
    if analysis == "e-value" and estimator.is_linear:
        estimator._effect_modifier_names = DerivedModifiers() if estimator.has_derived_modifiers else []
        same = copy(estimate)
        same.estimator = same._fit = estimator
        return same
    estimator.is_repeat = True
    estimator.fit(estimate._data, effect_modifier_names=[])
    constant = estimator.estimate_effect(
        estimate._data, estimate.treatment_value, estimate.control_value, "ate"
    )
    if estimator.average is None:
        return constant
    margin = _MOST_STANDARD_ERRORS_APART * np.max(estimate.get_standard_error())
    if abs(constant.value - estimate.value) > margin:
        warn(
            f"This sensitivity analysis is of a regression with a constant effect, which gives "
            f"{constant.value:.4g}. The estimate lets the effect vary, and is {estimate.value:.4g}."
        )
    return constant


def require_types(estimand: Any, typed: Iterable[Hashable]) -> None:
    """A sampler needs the type of each member of the set."""
    members = estimand.get_adjustment_set()
    if untyped := [name for name in members if name not in typed]:
        raise OptadjError(
            f"The adjustment set is {{{listed(members)}}}, and variable_types lacks {quoted(untyped)}. Add "
            + compose("it there, or name the variables to adjust for in `required=` of `register()`.")
        )
