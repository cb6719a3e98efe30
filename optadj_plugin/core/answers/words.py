"""The sentences about a set or a list of sets, for the command, notebooks and the report alike."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from ...aliases import Ints
from ...graph.names import in_full, listed
from ...graph.sweeps import mask_of
from ...messages import compose
from ..query.costs import Cost, Costs, exact
from ..query.query import Query
from ..separation.absences import Absences
from ..separation.backdoor import BackdoorGraph, backdoor_graph
from ..separation.paths import no_worse, open_path
from .answer import Answer
from .claims import describe_ancestors, describe_rivals, state_guarantee
from .display import Display
from .uncertainty import describe_doubt, give_reason

_MOST_EXPLAINED = 8
_MOST_ROWS = 40
_MOST_COUNTED = 5000
_STEPS_FOR_REASONS = 100_000

# By whether the set with the variable is no worse than the set without it, and the other way round.
_EFFECT_ON_VARIANCE = {
    (True, True): "does not change the variance",
    (True, False): "can only lower the variance",
    (False, True): "can only raise the variance",
    (False, False): "may raise or lower the variance",
}


def explanation(result: Answer) -> Display:
    query = result._query
    # Each reason costs a search of the graph.
    most = max(_MOST_EXPLAINED, min(_MOST_ROWS, _STEPS_FOR_REASONS // query.graph.size))
    closing = [f"Reasons are given for the first {most} variables."] if len(result.variables) > most else []
    return Display(
        lead=headline(result),
        remarks=[*notes(result), *in_reading(query.graph.notes)],
        header=("Variable", "Cost", "Why"),
        rows=bill(result, most),
        line_of=lambda name, cost, reason: f"{name} (cost {cost}): {reason}",
        closing=[*closing, *reliance(result)],
    )


def reliance(result: Answer) -> list[str]:
    """A line on how much the set trusts the graph, where that can be examined."""
    query = result._query
    if why_not_examined(query):
        return []
    risk = "An edge or an unmeasured confounder that the graph omits could make the set invalid."
    if query.graph.size <= _MOST_COUNTED:
        count = count_critical_edges(result)
        edges = (
            "one edge that the graph omits" if count == 1 else f"any of {count:,} edges that the graph omits"
        )
        risk = (
            f"The set would be invalid if {edges} existed. An omitted confounder could also make it invalid."
            if count
            else "A confounder that the graph omits could make the set invalid."
        )
    return [compose("{risk} For details, see `critical_assumptions()`.", risk=risk)]


def count_critical_edges(result: Answer) -> int:
    query = result._query
    return Absences(backdoor_graph(query), query.graph.vertices(result.variables, "the result")).count()


def why_not_examined(query: Query) -> str | None:
    if query.graph.pattern:
        return f"Absent edges are examined in a DAG or an ADMG, not in a {query.graph.kind.upper()}."
    if query.graph.uncertain_edges:
        return compose("Absent edges are not examined in a graph with uncertain edges (`uncertain=`).")
    if query.graph.loops:
        return compose("Absent edges are not examined in a graph with feedback (`feedback=True`).")
    if query.others:
        return "Absent edges are examined in one graph, but this set is for several."
    if query.effect == "natural":
        return compose("Absent edges are not examined for `effect='natural'`.")
    return None


def headline(result: Answer) -> str:
    chosen = in_full(result.variables) or "nothing (the empty set is valid)"
    return f"For {result._query.description}, adjust for {chosen}. Cost per subject: {cost_of(result)}."


def cost_of(result: Answer) -> str:
    return result._query.costs.shown(result.cost)


def adjusted_for(result: Answer) -> str:
    """The set of an estimate, with its cost if there are prices."""
    names = in_full(result.variables) or "nothing"
    return f"{names} (cost {cost_of(result)})" if result._query.costs.stated else names


def in_reading(guesses: Iterable[str]) -> list[str]:
    return ["Note on the input: " + guess for guess in guesses]


def verdict_on(variables: Sequence[Hashable], valid: bool, reason: str) -> str:
    subject = f"{{{in_full(variables)}}}" if variables else "The empty set"
    return f"{subject} is {'valid' if valid else 'not valid'}. {reason}"


_ORDERS = {"min_cost": "cheapest", "budget": "cheapest", "min_size": "smallest"}


def listing(sets: Sequence[Answer], complete: bool, heading: str | None = None) -> Display:
    if heading is None:
        # The first set carries the criterion of the ranking, unless the optimal set is not minimal.
        order = _ORDERS.get(sets[0].criterion if sets else "")
        heading = f"Valid sets, {order} first:" if order else "Valid sets, in the order that was asked for:"
    closing = [coverage(sets, complete)]
    if any(each.needs_outside_data for each in sets):
        closing.insert(0, "Outside data is needed for the distribution of each set in the whole population.")
    return Display(
        lead=heading,
        header=("Cost", "Set"),
        rows=[(cost_of(each), in_full(each.variables)) for each in sets],
        line_of=lambda cost, names: f"cost {cost}: {{{names}}}",
        closing=[*closing, *in_reading(sets[0]._query.graph.notes if sets else ())],
    )


def coverage(sets: Sequence[Answer], complete: bool) -> str:
    if not complete:
        return "The list is incomplete: the search stopped at its limit, and there may be more sets."
    if not sets:
        return "The list is complete."
    query = sets[0]._query
    if sets[0].criterion == "budget":
        return (
            f"The list is complete among the {describe_ancestors(query)}: by the graphical comparison of "
            f"variances, any other affordable {describe_rivals(query)} is at best as good as one of these."
        )
    return f"The list is complete: there is no other minimal {describe_rivals(query)}."


def ranges_of(ranges: Mapping[Hashable, tuple[Cost, Cost]], costs: Costs) -> Display:
    return Display(
        lead="The set remains a cheapest one if any single price changes within its range:",
        header=("Variable", "From", "To"),
        rows=[
            (str(name), costs.shown(low), "any price" if high == math.inf else costs.shown(high))
            for name, (low, high) in ranges.items()
        ],
        line_of=lambda name, low, high: f"{name}: {low} to {high}",
    )


def notes(result: Answer) -> list[str]:
    return [*state_guarantee(result), *caveats(result)]


def caveats(result: Answer) -> list[str]:
    """What a reader must know of the set, whatever it was chosen for."""
    query = result._query
    lines = _disagreement(result)
    if query.effect == "natural":
        lines.append(
            "The mediators must be measured too, and the cost does not include them: "
            f"{in_full(query.graph.names(query.mediators))}."
        )
    if query.graph.pattern:
        lines.append(
            "The set is valid in every DAG that the graph represents. Paths are shown in one of them."
        )
    lines += describe_doubt(result)
    if result.needs_outside_data:
        lines.append(
            "Outside data is needed: the effect within each stratum of the set must be averaged over the "
            "set's distribution in the whole population, which the selected sample does not give."
        )
    elif len(query.selection):
        lines.append(
            "The selected sample is enough; no outside data is needed."
            if query.population == "all"
            else "This is the effect among the selected, which may differ from that in the whole population."
        )
    if query.effect == "direct" and not result.has_causal_path:
        lines.append(
            "There is no edge from the treatment to the outcome: the graph implies no direct effect."
        )
    elif not result.has_causal_path:
        lines.append("There is no causal path: the graph implies no effect of the treatment on the outcome.")
    return lines


def _disagreement(result: Answer) -> list[str]:
    if not result.costs_alone:
        return []
    lines = [f"The set is valid in all {len(result.costs_alone)} graphs."]
    for number, alone in enumerate(result.costs_alone, 1):
        if alone is None:
            lines.append(f"For graph {number} alone, the least cost is not known.")
        else:
            costs = result._query.costs
            extra = costs.shown(costs.as_cost(exact(result.cost) - exact(alone)))
            saving = "the same" if exact(alone) == exact(result.cost) else f"{extra} less"
            lines.append(
                f"For graph {number} alone, the least cost is {costs.shown(alone)}, which is {saving}."
            )
    return lines


def bill(result: Answer, most: int) -> list[tuple[str, str, str]]:
    """The name, cost and reason of the first variables, and of each fee."""
    query = result._query
    graph = query.graph
    backdoors = [] if graph.uncertain_edges else [backdoor_graph(each) for each in query.stages]
    chosen = graph.vertices(result.variables, "the result")
    rows = [
        (
            str(graph.nodes[vertex]),
            query.costs.shown(query.costs.values[vertex]),
            "required" if vertex in query.required else _reason(result, backdoors, chosen, vertex),
        )
        for vertex in chosen[:most].tolist()
    ]
    for fee in query.costs.fees_of(chosen):
        covered = listed(graph.names(np.intersect1d(fee.members, chosen)))
        rows.append((str(fee.name), query.costs.shown(fee.cost), f"a fee, paid once for {covered}"))
    return rows


def _reason(result: Answer, backdoors: list[BackdoorGraph], chosen: Ints, vertex: int) -> str:
    query = result._query
    rest = chosen[chosen != vertex]
    if query.graph.uncertain_edges:
        return give_reason(query, rest)
    for number, backdoor in enumerate(backdoors, 1):
        if path := open_path(backdoor, mask_of(len(backdoor.kept), rest)):
            return f"blocks {path} in graph {number}" if query.others else f"blocks {path}"
    if query.effect == "natural" or len(query.treatments) > 1 or result.needs_outside_data:
        # No theorem turns the graphical comparison into one of variances here.
        return "is not needed for validity"
    helps, harms = (
        all(
            no_worse(each, mask_of(each.graph.size, one), mask_of(each.graph.size, other))
            for each in query.stages
        )
        for one, other in ((chosen, rest), (rest, chosen))
    )
    return f"is not needed for validity, and {_EFFECT_ON_VARIANCE[helps, harms]}"
