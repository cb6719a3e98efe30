"""Refuters, interpreters and samplers, which scripts wrote for the set that DoWhy would have chosen."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

from dowhy.causal_refuters import placebo_treatment_refuter
from dowhy.utils.api import parse_state

from ....core.answers.result import query_of
from ....errors import OptadjError, warn
from ....graph.names import listed, quoted
from ....messages import compose
from ..estimators.kept.adjustment_set import adjusts
from ..estimators.kept.propensity_scores import Scores
from ..estimators.mended.base import LastingEstimate
from ..estimators.optadj_estimator import OptadjEstimator
from .sensitivity import prepare_for_e_value, prepare_for_sensitivity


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


def prepare_for_refuter(estimate: Any, arguments: Mapping[str, Any]) -> Any:
    """The estimate that a refuter is to read, whose estimator still holds that estimate's question."""
    if isinstance(estimate, LastingEstimate) and not estimate.is_latest:
        estimate = estimate.as_made()
    if arguments.get("simulation_method") == "linear-partial-R2":
        return prepare_for_sensitivity(estimate, reads_coefficient=True)
    if arguments.get("simulation_method") == "e-value":
        return prepare_for_e_value(estimate)
    return estimate


def check_refuter(
    refuter: Any, data: Any, estimand: Any, estimate: Any, arguments: Mapping[str, Any]
) -> None:
    benchmarks = arguments.get("benchmark_common_causes")
    require_members(
        getattr(estimate, "target_estimand", None) or estimand, "benchmark_common_causes", benchmarks
    )
    require_members(estimand, "cat_feats", arguments.get("cat_feats"))
    of_interest = getattr(refuter, "_variables_of_interest", ())
    require_members(estimand, "required_variables", arguments.get("required_variables"), of_interest)
    if isinstance(refuter, placebo_treatment_refuter.PlaceboTreatmentRefuter):
        _warn_if_placebo_is_constant(data, estimand.treatment_variable[0], arguments)
        estimator = getattr(estimate, "estimator", None)
        if isinstance(estimator, Scores) and estimator.get_new_estimator_object(estimand).takes_column(data):
            warn(
                "DoWhy gives the placebo the real treatment's propensity scores, which stand in the column "
                f"{estimator.propensity_score_column!r}, so its effect can be far from 0 though nothing is "
                "wrong. Delete that column from the data before you refute."
            )
        if isinstance(estimator, OptadjEstimator) and estimator.is_ratio:
            warn(
                "DoWhy tests the placebo's effect against 0, but a ratio is 1 if there is no effect. So this "
                "p-value means nothing. Compare the new effect with 1."
            )


def _warn_if_placebo_is_constant(data: Any, treatment: Hashable, arguments: Mapping[str, Any]) -> None:
    """DoWhy draws the placebo of a column of floats from a normal distribution of standard deviation 0."""
    is_constant = getattr(placebo_treatment_refuter, "DEFAULT_STD_DEV_OF_NORMAL", None) == 0
    is_drawn = arguments.get("placebo_type") not in ("permute", placebo_treatment_refuter.PlaceboType.PERMUTE)
    if is_constant and is_drawn and "float" in data[treatment].dtype.name:
        warn(
            f"The column {treatment!r} holds floats, so DoWhy's placebo is 0 in every row, and this "
            "refutation and its p-value mean nothing. Pass placebo_type='permute'."
        )


def require_types(estimand: Any, typed: Iterable[Hashable]) -> None:
    """A sampler needs the type of each member of the set."""
    members = estimand.get_adjustment_set()
    if untyped := [name for name in members if name not in typed]:
        raise OptadjError(
            f"The adjustment set is {{{listed(members)}}}, and variable_types lacks {quoted(untyped)}. Add "
            + compose("it there, or name the variables to adjust for in `required=` of `register()`.")
        )
