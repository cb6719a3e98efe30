"""A result in words: what is guaranteed, and why each variable is there."""

from __future__ import annotations

from html import escape

from ..graph.names import listed
from ..graph.sweeps import mask_of
from .answer import Answer
from .backdoor import backdoor_graph
from .paths import open_path
from .query import Query

_MOST_EXPLAINED = 8

# For each criterion: what always holds, and the claim about variance.
_CLAIMS = {
    "min_cost": ("no valid set is cheaper", "none as cheap has a lower asymptotic variance"),
    "min_size": ("no valid set is smaller", "none as small has a lower asymptotic variance"),
    "minimal": ("it needs every variable", "no other minimal set has a lower asymptotic variance"),
    "min_variance": ("the set is valid", "no valid set has a lower asymptotic variance"),
    "maximal": ("the set is valid", "no valid set has a lower asymptotic variance"),
    "listed": ("the set is valid and needs every variable", "none as cheap has a lower asymptotic variance"),
    "budget": ("the set is valid and affordable", "no affordable set of ancestors beats it graphically"),
    "trade_off": ("the set is valid", "no set of ancestors as cheap beats it graphically"),
}


def as_text(result: Answer, query: Query) -> str:
    reasons = [f"  {name} (cost {cost}): {reason}" for name, cost, reason in _reasons(result, query)]
    return "\n".join([_headline(result, query), *_notes(result, query), *reasons, *_rest(result, "  ")])


def as_html(result: Answer, query: Query) -> str:
    def safe(text: str) -> str:
        # Notebooks typeset what stands between dollar signs, unless a tag separates them.
        return escape(text).replace("$", "<span>$</span>")

    rows = [
        f"<tr>{''.join(f'<td>{safe(cell)}</td>' for cell in row)}</tr>" for row in _reasons(result, query)
    ]
    notes = "<br>".join(map(safe, [*_rest(result, ""), *_notes(result, query)]))
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{safe(_headline(result, query))}</caption>'
        "<thead><tr><th>Variable</th><th>Cost</th><th>Why</th></tr></thead>"
        f'<tbody>{"".join(rows)}</tbody><tfoot><tr><td colspan="3">{notes}</td></tr></tfoot></table>'
    )


def _headline(result: Answer, query: Query) -> str:
    chosen = listed(result.variables) or "nothing (the empty set is valid)"
    return f"For {query.description}, adjust for {chosen}. Total cost: {result.cost}."


def _notes(result: Answer, query: Query) -> list[str]:
    certain, variance = _CLAIMS[result.criterion]
    if result.guaranteed:
        notes = [f"Guaranteed ({result.criterion}): {certain}, and {variance}."]
    else:
        if len(result.treatment) > 1:
            reason = "the theorem covers one treatment"
        elif result.needs_outside_data:
            reason = "the variance also depends on the outside data"
        elif result.criterion == "budget":
            reason = "the search stopped at its limit"
        elif result.criterion in ("maximal", "listed"):
            reason = "it was not chosen for its variance"
        else:
            reason = "this graph may have no best set"
        notes = [f"Certain ({result.criterion}): {certain}. Not guaranteed: {variance}; {reason}."]
    if result.criterion == "min_cost" and (query.costs.values[query.costs.known] == 0).any():
        notes.append("With costs of zero, variance is compared among sets of ancestors of the query.")
    if query.graph.pattern:
        notes.append(
            "The set is valid in every DAG that the graph stands for. Paths are shown in one of them."
        )
    if result.needs_outside_data:
        notes.append(
            "Outside data is needed: the effect within each stratum of the set must be averaged over the "
            "set's distribution in the whole population, which the selected sample does not give."
        )
    elif len(query.selection):
        notes.append(
            "The selected sample is enough; no outside data is needed."
            if query.population == "all"
            else "This is the effect among the selected, which may differ from that in the whole population."
        )
    if query.effect == "direct" and not result.has_causal_path:
        notes.append(
            "There is no edge from the treatment to the outcome: the graph implies no direct effect."
        )
    elif not result.has_causal_path:
        notes.append("There is no causal path: the graph implies no effect of the treatment on the outcome.")
    return notes + [f"In reading the graph: {note}" for note in query.graph.notes[:_MOST_EXPLAINED]]


def _reasons(result: Answer, query: Query) -> list[tuple[str, str, str]]:
    graph, backdoor = query.graph, backdoor_graph(query)
    chosen = graph.vertices(result.variables, "the result")
    rows = []
    for vertex in chosen[:_MOST_EXPLAINED].tolist():
        if vertex in query.required:
            reason = "required"
        else:
            path = open_path(backdoor, mask_of(graph.size, chosen[chosen != vertex]))
            reason = f"blocks {path}" if path else "adds precision; the set is valid without it"
        rows.append((str(graph.nodes[vertex]), str(query.costs.values[vertex]), reason))
    return rows


def _rest(result: Answer, indent: str) -> list[str]:
    more = len(result.variables) - _MOST_EXPLAINED
    return [f"{indent}... and {more:,} more"] if more > 0 else []
