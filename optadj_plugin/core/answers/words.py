"""A result in words: what is guaranteed, and why each variable is there."""

from __future__ import annotations

from html import escape

import numpy as np

from ...graph.names import listed
from ...graph.sweeps import Ints, mask_of
from ..query.costs import exact
from ..query.query import Query
from ..separation.backdoor import BackdoorGraph, backdoor_graph
from ..separation.paths import open_path
from .answer import Answer

_MOST_EXPLAINED = 8

# For each criterion: what always holds, and the claim about variance.
_CLAIMS = {
    "min_cost": ("no valid set is cheaper", "none as cheap has a lower asymptotic variance"),
    "min_size": ("no valid set is smaller", "none as small has a lower asymptotic variance"),
    "minimal": ("it needs every variable", "no other minimal set has a lower asymptotic variance"),
    "min_variance": ("the set is valid", "no valid set has a lower asymptotic variance"),
    "maximal": ("the set is valid", "no valid set has a lower asymptotic variance"),
    "listed": ("the set is valid and needs every variable", "none as cheap has a lower asymptotic variance"),
    "study": ("the set is valid", "no valid set has a lower asymptotic variance"),
    "budget": ("the set is valid and affordable", "no affordable set of ancestors beats it graphically"),
    "trade_off": ("the set is valid", "no set of ancestors as cheap beats it graphically"),
}


def as_text(result: Answer, query: Query) -> str:
    lines = [f"  {name} (cost {cost}): {reason}" for name, cost, reason in bill(result, query)]
    return "\n".join(
        [headline(result, query), *notes(result, query), *_read(query), *lines, *_rest(result, "  ")]
    )


def as_html(result: Answer, query: Query) -> str:
    def safe(text: str) -> str:
        # Notebooks typeset what stands between dollar signs, unless a tag separates them.
        return escape(text).replace("$", "<span>$</span>")

    rows = [f"<tr>{''.join(f'<td>{safe(cell)}</td>' for cell in row)}</tr>" for row in bill(result, query)]
    footer = "<br>".join(map(safe, [*_rest(result, ""), *notes(result, query), *_read(query)]))
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{safe(headline(result, query))}</caption>'
        "<thead><tr><th>Variable</th><th>Cost</th><th>Why</th></tr></thead>"
        f'<tbody>{"".join(rows)}</tbody><tfoot><tr><td colspan="3">{footer}</td></tr></tfoot></table>'
    )


def headline(result: Answer, query: Query) -> str:
    chosen = listed(result.variables) or "nothing (the empty set is valid)"
    return f"For {query.description}, adjust for {chosen}. Total cost: {result.cost}."


def notes(result: Answer, query: Query) -> list[str]:
    certain, variance = _CLAIMS[result.criterion]
    if not result.proved:
        bound = "" if result.lower_bound is None else f", but none costs less than {result.lower_bound}"
        lines = [
            f"Not proved ({result.criterion}): the set is valid. The search met its limit, so a better one "
            f"may exist{bound}."
        ]
    elif result.guaranteed:
        lines = [f"Guaranteed ({result.criterion}): {certain}, and {variance}."]
    else:
        if len(result.treatment) > 1:
            reason = "the theorem covers one treatment"
        elif result.needs_outside_data:
            reason = "the variance also depends on the outside data"
        elif result.criterion == "budget":
            reason = "the search stopped at its limit"
        elif result.criterion == "study":
            reason = "it was chosen for the cost of the whole study"
        elif result.criterion in ("maximal", "listed"):
            reason = "it was not chosen for its variance"
        else:
            reason = "this graph may have no best set"
        lines = [f"Certain ({result.criterion}): {certain}. Not guaranteed: {variance}; {reason}."]
    if result.criterion == "min_cost" and (query.costs.values[query.costs.known] == 0).any():
        lines.append("With costs of zero, variance is compared among sets of ancestors of the query.")
    lines += _disagreement(result)
    if query.graph.pattern:
        lines.append(
            "The set is valid in every DAG that the graph stands for. Paths are shown in one of them."
        )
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


def _read(query: Query) -> list[str]:
    return [f"In reading: {note}" for note in query.graph.notes[:_MOST_EXPLAINED]]


def _disagreement(result: Answer) -> list[str]:
    if not result.costs_alone:
        return []
    lines = [f"The set is valid in all {len(result.costs_alone)} graphs."]
    for number, alone in enumerate(result.costs_alone, 1):
        if alone is None:
            lines.append(f"Graph {number} alone has no proved cheapest set at these prices.")
        else:
            extra = result._query.costs.as_cost(exact(result.cost) - exact(alone))
            lines.append(f"Graph {number} alone would cost {alone}, so the disagreement costs {extra}.")
    return lines


def bill(result: Answer, query: Query, most: int = _MOST_EXPLAINED) -> list[tuple[str, str, str]]:
    """The name, cost and reason of the first variables, and of each fee."""
    graph, backdoors = query.graph, [backdoor_graph(each) for each in (query, *query.others)]
    chosen = graph.vertices(result.variables, "the result")
    rows = [
        (
            str(graph.nodes[vertex]),
            str(query.costs.values[vertex]),
            "required" if vertex in query.required else _reason(backdoors, chosen[chosen != vertex]),
        )
        for vertex in chosen[:most].tolist()
    ]
    for fee in query.costs.fees_of(chosen):
        rows.append(
            (
                str(fee.name),
                str(fee.cost),
                f"a fee, paid once for {listed(graph.names(np.intersect1d(fee.members, chosen)))}",
            )
        )
    return rows


def _reason(backdoors: list[BackdoorGraph], rest: Ints) -> str:
    for number, backdoor in enumerate(backdoors, 1):
        if path := open_path(backdoor, mask_of(len(backdoor.kept), rest)):
            return f"blocks {path}" + f" in graph {number}" * (len(backdoors) > 1)
    return "adds precision; the set is valid without it"


def _rest(result: Answer, indent: str) -> list[str]:
    more = len(result.variables) - _MOST_EXPLAINED
    return [f"{indent}... and {more:,} more"] if more > 0 else []
