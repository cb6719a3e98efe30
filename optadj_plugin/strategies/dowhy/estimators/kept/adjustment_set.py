"""The set that an estimator adjusts for, once its data and its effect modifiers are known.

An estimator that reads modifiers conditions on them, so the set must hold them and stay valid. The user's
estimand is never changed: where the set differs, the estimator gets a copy.
"""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .....adapters.dowhy import DerivedModifiers
from .....aliases import NameList, Say
from .....core.answers.result import AdjustmentResult, query_of, require_own_data
from .....core.criteria import CRITERIA
from .....core.query.query import Query
from .....core.questions.checks import check
from .....core.solver import solve
from .....errors import GraphError, NoAdjustmentSetError
from .....graph.names import listed, quoted
from ...identification.estimand import StageSets
from ...missing_values import preferring_complete


def adjusted_for(estimand: Any, data: Any, modifiers: NameList, say: Say) -> tuple[Any, NameList]:
    """The estimand to fit, and those of the modifiers that its set holds.

    `DerivedModifiers` are dropped where no valid set can hold them. For any other that is an error.
    """
    if is_stage(estimand):
        return _for_stage(estimand, modifiers, say)
    if not adjusts(estimand):
        return estimand, modifiers
    first = estimand.adjustment
    require_own_data(first)
    known = query_of(first).graph.index
    current = estimand.get_adjustment_set()
    foreign = [name for name in dict.fromkeys([*current, *modifiers]) if name not in known]
    if foreign:
        say(f"{quoted(foreign)} is not in the graph, so it may not be valid to adjust for it.")

    # A refuter adds a column of its own to the set, which does not make that set a script's.
    if {name for name in current if name in known} != set(first):
        _warn_if_invalid(query_of(first), [*current, *modifiers], say)
        return _with_set(estimand, [*current, *modifiers], first), modifiers

    result = _holding(first, modifiers, say)
    if result.criterion in CRITERIA:
        result = preferring_complete(result, data, partial(_solved_at_any_price, result.criterion), say)
    kept = [name for name in modifiers if name in result.variables or name not in known]
    if result is first and set(kept) <= set(current):
        return estimand, kept
    return _with_set(estimand, [*result, *foreign], result), kept


def adjusts(estimand: Any) -> bool:
    """Whether the estimand is ours, and its estimator is to use one of its adjustment sets."""
    method = estimand.identifier_method or "backdoor"
    return getattr(estimand, "adjustment", None) is not None and method.startswith(("backdoor", "general"))


def is_stage(estimand: Any) -> bool:
    return isinstance(estimand.backdoor_variables, StageSets)


def _for_stage(estimand: Any, modifiers: NameList, say: Say) -> tuple[Any, NameList]:
    if isinstance(modifiers, DerivedModifiers) or not modifiers:
        return estimand, []
    say(f"The two stages are not checked to stay valid given the modifiers {listed(modifiers)}.")
    return _with_set(estimand, [*estimand.get_adjustment_set(), *modifiers], None), modifiers


def _warn_if_invalid(query: Query, variables: NameList, say: Say) -> None:
    graph = query.graph
    names = [name for name in dict.fromkeys(variables) if name in graph.index]
    # The script has a column for each of its variables, whatever the graph calls latent.
    all_observed = replace(query, latent=np.arange(graph.size) >= len(graph.nodes))
    verdict = check(all_observed, graph.vertices(names, "the set"))
    if not verdict:
        say(
            f"The set {{{listed(names)}}} that this estimate conditions on is not valid. It is used as it "
            f"was given, so the estimate is not a causal effect. {verdict.reason}"
        )


def _holding(first: AdjustmentResult, modifiers: NameList, say: Say) -> AdjustmentResult:
    """The best valid set that holds the modifiers."""
    query = query_of(first)
    wanted = [name for name in modifiers if name in query.graph.index]
    if set(wanted) <= set(first):
        return first
    criterion = first.criterion
    if criterion not in CRITERIA:
        # Such a set was not chosen for being small, so all of it stays.
        criterion = "min_size"
        query = query.requiring(query.graph.vertices(first, "the set"))
    derived = isinstance(modifiers, DerivedModifiers)
    if derived:
        marked = query.graph.marked(modifiers=tuple(wanted))
        result = _solved_at_any_price(criterion, replace(query, graph=marked))
    else:
        result = _requiring(query, wanted, criterion)

    added = set(result).difference(first)
    if added.difference(wanted) or (added and query.costs.stated):
        advice = " To use that set alone, pass effect_modifiers=[]." if derived else ""
        say(
            f"This estimator conditions on the effect modifiers {listed(wanted)}, so it adjusts for "
            f"{{{listed(result.variables)}}}, at a cost of {result.cost}, in place of "
            f"{{{listed(first.variables)}}}.{advice}"
        )
    return result


def _requiring(query: Query, modifiers: NameList, criterion: str) -> AdjustmentResult:
    wanted = query.graph.vertices(modifiers, "effect_modifiers")
    problem = f"No valid adjustment set can hold the effect modifiers {quoted(modifiers)}."
    hidden = wanted[~query.measurable[wanted]]
    if len(hidden):
        names = quoted(query.graph.names(hidden))
        raise NoAdjustmentSetError(f"{problem} {names} is latent, cannot be measured or has missing values.")
    try:
        return _solved_at_any_price(criterion, query.requiring(wanted))
    except (GraphError, NoAdjustmentSetError) as error:
        path = getattr(error, "open_path", None)
        raise NoAdjustmentSetError(f"{problem} {error}", open_path=path) from None


def _solved_at_any_price(criterion: str, query: Query) -> AdjustmentResult:
    # The data is there already, so a missing price must not stop the estimate.
    return solve(replace(query, costs=query.costs.free_if_unknown()), criterion)


def _with_set(estimand: Any, variables: NameList, result: AdjustmentResult | None) -> Any:
    twin = deepcopy(estimand)
    twin.use(list(dict.fromkeys(variables)))
    twin.adjustment = result
    return twin
