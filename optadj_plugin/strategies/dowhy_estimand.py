"""Building DoWhy's estimand, with all that its default method gives and none of its searches."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Iterable, Mapping
from copy import deepcopy
from typing import Any

from dowhy.causal_identifier import (
    EstimandType,
    IdentifiedEstimand,
    construct_adjustment_estimand,
    construct_frontdoor_estimand,
    construct_iv_estimand,
)

from ..api import read_setting
from ..core.graph import CausalGraph
from ..core.names import listed
from ..core.other_designs import instruments, largest_frontdoor_set
from ..core.query import Query, affected_by, make_query
from ..core.result import AdjustmentResult
from ..core.solver import solve
from ..errors import NoAdjustmentSetError
from .options import split_criterion

logger = logging.getLogger(__name__)

_MOST_PRINTED = 100


class OptimalEstimand(IdentifiedEstimand):  # type: ignore[misc]
    """DoWhy's estimand, with the reasons for its back-door set."""

    adjustment: AdjustmentResult | None = None
    adjustment_error: NoAdjustmentSetError | None = None

    def __deepcopy__(self, memo: dict[int, Any]) -> OptimalEstimand:
        # DoWhy's own method rebuilds the base class from some of the fields.
        twin = object.__new__(type(self))
        for name, value in vars(self).items():
            setattr(twin, name, value if name == "identifier" else deepcopy(value))
        return twin


def estimand_for(graph: CausalGraph, identifier: Any, options: Mapping[str, Any]) -> OptimalEstimand:
    """The estimand for the treatment and outcome that the graph marks."""
    criterion, rest = split_criterion(options)
    query = make_query(read_setting(graph, **rest), None, None)
    treatment, outcome = list(graph.treatment), list(graph.outcome)
    if not affected_by(graph, query.treatments)[query.outcomes].any():
        logger.warning("There is no directed path from treatment to outcome, so the effect is zero.")
        return OptimalEstimand(identifier, treatment, outcome, no_directed_path=True)

    estimand = OptimalEstimand(
        identifier,
        treatment,
        outcome,
        estimand_type=EstimandType.NONPARAMETRIC_ATE,
        estimands=dict.fromkeys(["backdoor", "iv", "frontdoor", "general_adjustment"]),
        backdoor_variables={},
        general_adjustment_variables={},
    )
    try:
        _add_adjustment(estimand, solve(query, criterion))
    except NoAdjustmentSetError as error:
        logger.warning("%s", error)
        estimand.adjustment_error = error.with_traceback(None)
    if graph.pattern is None:
        _add_other_designs(estimand, query)
    return estimand


def _add_adjustment(estimand: OptimalEstimand, result: AdjustmentResult) -> None:
    estimand.adjustment = result
    formula = _formula(construct_adjustment_estimand, estimand, result)
    estimand.default_backdoor_id, estimand.default_adjustment_set_id = "backdoor1", "general1"
    # As in DoWhy, the two keys of each kind share one list.
    backdoor, general = list(result), list(result)
    estimand.backdoor_variables = {"backdoor1": backdoor, "backdoor": backdoor}
    estimand.general_adjustment_variables = {"general1": general, "general_adjustment": general}
    for name in (*estimand.backdoor_variables, *estimand.general_adjustment_variables):
        estimand.estimands[name] = formula


def _add_other_designs(estimand: OptimalEstimand, query: Query) -> None:
    if found := list(query.graph.names(instruments(query))):
        estimand.instrumental_variables = found
        estimand.estimands["iv"] = _formula(construct_iv_estimand, estimand, _printable(found))
    if found := list(query.graph.names(largest_frontdoor_set(query))):
        estimand.frontdoor_variables = found
        estimand.estimands["frontdoor"] = _formula(construct_frontdoor_estimand, estimand, _printable(found))
        # The front-door criterion says that these two sets serve the two stages.
        treatment = estimand.treatment_variable
        estimand.mediation_first_stage_confounders = {"backdoor1": [], "backdoor": []}
        estimand.mediation_second_stage_confounders = {
            "backdoor1": list(treatment),
            "backdoor": list(treatment),
        }


def _printable(names: list[Hashable]) -> list[Hashable]:
    # SymPy prints a vector in quadratic time: ten seconds for 2,000 names.
    return names if len(names) <= _MOST_PRINTED else [listed(names)]


def _formula(construct: Any, estimand: OptimalEstimand, variables: Iterable[Hashable]) -> Any:
    # DoWhy joins the names into text, and fails on any that is not a string.
    groups = estimand.treatment_variable, estimand.outcome_variable, variables
    return construct(*([str(name) for name in group] for group in groups))
