"""What is proved of a set, in words. Each claim names the sets that it was compared with."""

from __future__ import annotations

from typing import NamedTuple

from ...graph.names import listed
from ..query.query import Query
from .answer import Answer


class _Claim(NamedTuple):
    always: str
    variance: str
    doubt: str = "this graph may have no best set"
    """Why the claim about variance may not hold, where the query itself is no reason."""


_LOWEST = "no {rival} has a lower asymptotic variance"
_AS_CHEAP = "none as cheap has a lower asymptotic variance"
_UNRANKED = "the set was not chosen for its variance"
_CLAIMS = {
    "min_cost": _Claim("no {rival} is cheaper", _AS_CHEAP),
    "min_size": _Claim("no {rival} is smaller", "none as small has a lower asymptotic variance"),
    "minimal": _Claim("{minimal}", "no other minimal {rival} has a lower asymptotic variance"),
    "min_variance": _Claim("the set is valid", _LOWEST),
    "cautious": _Claim("the set is valid", _LOWEST, "the set was chosen to guard against a missing edge"),
    "maximal": _Claim("the set is valid", _LOWEST, _UNRANKED),
    "listed": _Claim("{minimal}", _LOWEST, _UNRANKED),
    "study": _Claim("the set is valid", _LOWEST, "the set was chosen for the cost of the whole study"),
    "budget": _Claim(
        "the set is valid and within the budget",
        "the graphical comparison of variances prefers no affordable {rival} among the {ancestors}",
        "the search stopped at its work limit",
    ),
    "trade_off": _Claim(
        "the set is valid",
        "the graphical comparison of variances prefers no equally cheap {rival} among the {ancestors}",
    ),
}


def describe_rivals(query: Query) -> str:
    """What a set must be to be compared with the answer, as a noun in the singular."""
    conditions = ["is valid in all the graphs"] if query.others else []
    if query.graph.uncertain_edges:
        conditions.append("is valid in every reading of the uncertain edges")
    noun = "set" if conditions else "valid set"
    if len(query.required):
        conditions.append(f"includes {listed(query.graph.names(query.required))}")
    if query.costs.infinite[: len(query.graph.nodes)].any():
        conditions.append("can be measured")
    return f"{noun} that {' and '.join(conditions)}" if conditions else noun


def describe_ancestors(query: Query) -> str:
    """The variables from which a cheapest set is drawn."""
    ends = ["the treatment", "the outcome"]
    if len(query.required):
        ends.append("the required variables")
    if len(query.selection):
        ends.append("the selection variables")
    return f"ancestors of {', '.join(ends[:-1])} and {ends[-1]}"


def has_free_variables(query: Query) -> bool:
    return bool((query.costs.values[query.costs.known] == 0).any())


def state_guarantee(result: Answer) -> list[str]:
    query = result._query
    if not result.proved:
        return [_state_unproved(result)]
    claim = _CLAIMS[result.criterion]
    optional = "variable that is not required" if len(query.required) else "variable"
    phrases = {
        "rival": describe_rivals(query),
        "ancestors": describe_ancestors(query),
        "minimal": f"the set is valid and needs every {optional}",
    }
    always = claim.always.format(**phrases)
    variance = claim.variance.format(**phrases)
    is_among_ancestors = result.criterion == "min_cost" and has_free_variables(query)
    if result.guaranteed:
        variance += f" among the sets of {phrases['ancestors']}" if is_among_ancestors else ""
        line = f"Guaranteed ({result.criterion}): {always}, and {variance}."
    elif query.effect == "natural" and result.unbeaten:
        line = (
            f"Proved ({result.criterion}): {always}. The graphical comparison of variances prefers none that "
            "ties with it, for the mediators and the outcome together."
        )
    else:
        doubt = _find_doubt(result) or claim.doubt
        return [f"Proved ({result.criterion}): {always}. It is not proved that {variance}, because {doubt}."]
    if is_among_ancestors:
        return [
            line,
            f"Some variables cost nothing. A free one that is not among the {phrases['ancestors']} may lower "
            "the variance further, and was not compared.",
        ]
    return [line]


def _state_unproved(result: Answer) -> str:
    better = "smaller" if result.criterion == "min_size" else "cheaper"
    line = (
        f"Not proved ({result.criterion}): the set is valid, but the search met its work limit, so a "
        f"{better} one may exist"
    )
    if result.lower_bound is None:
        return f"{line}."
    return f"{line}; none costs less than {result._query.costs.shown(result.lower_bound)}."


def _find_doubt(result: Answer) -> str | None:
    if result._query.graph.uncertain_edges and result.unbeaten is None and len(result.treatment) == 1:
        return "the variances were not compared in every reading"
    if result.unbeaten is False:
        return "the search could not compare all the sets that tie with this one"
    if result._query.effect == "natural":
        return "no theorem covers the variance of natural effects"
    if len(result.treatment) > 1:
        return "the theorem covers only one treatment"
    if result.needs_outside_data:
        return "the variance also depends on the outside data"
    return None
