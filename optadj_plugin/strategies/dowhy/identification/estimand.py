"""Building DoWhy's estimand, with all that its default method gives and none of its searches."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Iterable, Mapping
from copy import deepcopy
from functools import partial
from typing import Any

from dowhy.causal_identifier import (
    EstimandType,
    IdentifiedEstimand,
    construct_adjustment_estimand,
    construct_frontdoor_estimand,
    construct_iv_estimand,
)
from dowhy.causal_identifier.auto_identifier import construct_mediation_estimand

from ....adapters.dowhy import derived_modifiers
from ....core.answers.result import AdjustmentResult, warn_of_outside_data
from ....core.query.query import Query, affected_by
from ....core.questions.designs import mentioning_designs
from ....core.solver import solve
from ....errors import NoAdjustmentSetError, OptadjError, warn
from ....graph.causal_graph import CausalGraph
from ....graph.names import listed
from ....options import criterion_of, read_query
from ...patching import is_patched
from ..missing_values import preferring_complete
from .named_methods import EFFICIENT, NATURAL_METHODS, choose
from .numbered_sets import Numbered
from .other_sets import instruments, largest_frontdoor_set

logger = logging.getLogger(__name__)

NATURAL = (EstimandType.NONPARAMETRIC_NDE, EstimandType.NONPARAMETRIC_NIE)
# SymPy prints a vector in quadratic time: ten seconds for 2,000 names.
_MOST_PRINTED = 100
# A graph can have exponentially many sets, and each is found only when it is asked for. Ten fill a screen.
_MOST_NUMBERED_PRINTED = 10


class StageSets(dict[str, list[Hashable]]):
    """The adjustment sets of one stage of a front door or of a mediation."""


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

    def __str__(self, only_target_estimand: bool = False, show_all_backdoor_sets: bool = False) -> str:
        if show_all_backdoor_sets and self.estimands:
            for number in range(2, _MOST_NUMBERED_PRINTED + 1):
                if f"backdoor{number}" not in self.estimands:
                    break
        return str(super().__str__(only_target_estimand, show_all_backdoor_sets))

    def use(self, variables: list[Hashable]) -> None:
        """Make these the adjustment set of the current identifier method."""
        method = self.identifier_method or "backdoor"
        sets = self.backdoor_variables
        default = self.default_backdoor_id
        if method.startswith("general"):
            sets = self.general_adjustment_variables
            default = self.default_adjustment_set_id
        formula = adjustment_formula(self.treatment_variable, self.outcome_variable, variables)
        for key in (
            (method, default) if method in ("backdoor", "general_adjustment") and default else (method,)
        ):
            sets[key] = variables
            self.estimands[key] = formula


def options_for(kind: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that identify one of DoWhy's types of estimand."""
    if EstimandType(kind) in NATURAL:
        return {**options, "effect": "natural"}
    others = {name: value for name, value in options.items() if name != "mediators"}
    return {**others, "effect": "direct"} if EstimandType(kind) == EstimandType.NONPARAMETRIC_CDE else others


def estimand_for(
    graph: CausalGraph,
    identifier: Any,
    options: Mapping[str, Any],
    method: str = "default",
    data: Any = None,
    kind: Any = None,
) -> OptimalEstimand:
    """The estimand for the treatment and outcome that the graph marks, on complete columns of ``data``."""
    is_natural = options.get("effect") == "natural"
    if is_natural and kind not in NATURAL:
        raise OptadjError(
            "In DoWhy, ask for the natural effects with the estimand_type 'nonparametric-nde' or '-nie'."
        )
    query = read_query(
        graph, None, None, {"uncertain": options.get("uncertain")} if is_natural else options, by_ids=True
    )
    treatment = list(graph.treatment)
    outcome = list(graph.outcome)
    if not affected_by(query.graph, query.treatments)[query.outcomes].any():
        logger.warning("There is no directed path from treatment to outcome, so the effect is zero.")
        return OptimalEstimand(identifier, treatment, outcome, no_directed_path=True)
    if is_natural:
        estimand = OptimalEstimand(identifier, treatment, outcome, kind, estimands={"mediation": None})
        return _with_mediation(estimand, graph, options, method, data)

    estimand = OptimalEstimand(
        identifier,
        treatment,
        outcome,
        estimand_type=EstimandType.NONPARAMETRIC_CDE
        if query.effect == "direct"
        else EstimandType.NONPARAMETRIC_ATE,
        estimands=dict.fromkeys(["backdoor", "iv", "frontdoor", "general_adjustment"]),
        backdoor_variables={},
        general_adjustment_variables={},
    )
    try:
        chosen = partial(choose, method=method, criterion=criterion_of(options))
        with mentioning_designs(query):
            result = chosen(query)
        _add_adjustment(estimand, result if data is None else preferring_complete(result, data, chosen))
    except NoAdjustmentSetError as error:
        if method in EFFICIENT:
            raise
        logger.warning("%s", error)
        estimand.adjustment_error = error.with_traceback(None)
    is_known = graph.pattern is None and not query.graph.uncertain_edges
    if is_known and query.effect == "total" and not len(query.selection):
        _add_other_designs(estimand, query)
    if estimand.adjustment is not None and not is_patched("dowhy"):
        _warn_of_unpatched_faults(query, estimand.adjustment)
    return estimand


def _with_mediation(
    estimand: OptimalEstimand, graph: CausalGraph, options: Mapping[str, Any], method: str, data: Any
) -> OptimalEstimand:
    estimand.backdoor_variables = {}
    choose = partial(solve, criterion=NATURAL_METHODS[method] or criterion_of(options))
    try:
        result = choose(read_query(graph, None, None, options, by_ids=True))
        result = result if data is None else preferring_complete(result, data, choose)
    except NoAdjustmentSetError as error:
        warn(f"The natural effects are not identified, so there will be no estimate. {error}")
        estimand.adjustment_error = error.with_traceback(None)
        return estimand
    estimand.adjustment = result
    estimand.default_backdoor_id = "backdoor1"
    estimand.mediator_variables = list(result.mediators)
    groups = (result.treatment, result.outcome, _printable(list(result.mediators)))
    estimand.estimands["mediation"] = _formula(
        partial(construct_mediation_estimand, estimand.estimand_type), *groups
    )
    estimand.backdoor_variables = StageSets(backdoor1=list(result), backdoor=list(result))
    estimand.mediation_first_stage_confounders = StageSets(backdoor1=list(result), backdoor=list(result))
    second = [*result.treatment, *result]
    estimand.mediation_second_stage_confounders = StageSets(backdoor1=second, backdoor=list(second))
    return estimand


def _add_adjustment(estimand: OptimalEstimand, result: AdjustmentResult) -> None:
    estimand.adjustment = result
    warn_of_outside_data(result)
    formula_of = partial(adjustment_formula, list(result.treatment), list(result.outcome))
    formula = formula_of(result.variables)
    estimand.default_backdoor_id = "backdoor1"
    estimand.default_adjustment_set_id = "general1"
    # As in DoWhy, the two keys of each kind share one list.
    backdoor = list(result)
    general = list(result)
    estimand.backdoor_variables = Numbered({"backdoor1": backdoor, "backdoor": backdoor}, result, list)
    estimand.estimands = Numbered(estimand.estimands, result, formula_of)
    estimand.general_adjustment_variables = {"general1": general, "general_adjustment": general}
    for name in (*estimand.backdoor_variables, *estimand.general_adjustment_variables):
        estimand.estimands[name] = formula


def _add_other_designs(estimand: OptimalEstimand, query: Query) -> None:
    ends = estimand.treatment_variable, estimand.outcome_variable
    if found := list(query.graph.names(instruments(query))):
        estimand.instrumental_variables = found
        estimand.estimands["iv"] = _formula(construct_iv_estimand, *ends, _printable(found))
    if found := list(query.graph.names(largest_frontdoor_set(query))):
        estimand.frontdoor_variables = found
        estimand.estimands["frontdoor"] = _formula(construct_frontdoor_estimand, *ends, _printable(found))
        # The front-door criterion says that these two sets serve the two stages.
        estimand.mediation_first_stage_confounders = StageSets(backdoor1=[], backdoor=[])
        estimand.mediation_second_stage_confounders = StageSets(
            backdoor1=list(ends[0]), backdoor=list(ends[0])
        )


def _warn_of_unpatched_faults(query: Query, result: AdjustmentResult) -> None:
    graph = query.graph
    chosen = set(result)
    hidden = set(graph.latent)
    if outside := [name for name in derived_modifiers(graph) if name not in chosen and name not in hidden]:
        warn(
            f"DoWhy's estimate_effect takes {listed(outside)} for effect modifiers, which this set lacks, "
            "and its regressions are biased then. Call optadj_plugin.register() first, or pass "
            "effect_modifiers=[] to estimate_effect."
        )
    if len(graph.marks.costs) == len(graph.nodes) and all(cost == 1 for cost in graph.marks.costs.values()):
        warn(
            "Every node has the attribute cost=1. DoWhy's own efficient-* methods write that over the "
            "graph's costs, unless optadj_plugin.register() was called first."
        )


def _printable(names: list[Hashable]) -> list[Hashable]:
    return names if len(names) <= _MOST_PRINTED else [listed(names)]


def _formula(construct: Any, *groups: Iterable[Hashable]) -> Any:
    # DoWhy joins the names into text, and fails on any that is not a string.
    return construct(*([str(name) for name in group] for group in groups))


def adjustment_formula(
    treatment: list[Hashable], outcome: list[Hashable], variables: Iterable[Hashable]
) -> Any:
    return _formula(construct_adjustment_estimand, treatment, outcome, variables)
