"""Whether the distribution of the observed variables determines P(y | do(x), z), by any method at all.

A *district* is a group of observed variables that latent common causes join. The effect is a product with one
factor for each district among the outcome's ancestors. Each factor must be obtained from the factor of the
larger district around it, by summing out the variables that are not its ancestors, and splitting what is left
into districts again. The effect is identified if and only if that succeeds for every factor.

References
----------
Tian and Pearl (2002), "A general identification condition for causal effects".
Shpitser and Pearl (2006), "Identification of conditional interventional distributions".
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import networkx as nx

Nodes = set[Hashable]


def is_identified(dag: Any, latent: Nodes, do: Nodes, outcomes: Nodes, evidence: Nodes) -> bool:
    """``dag`` is a networkx graph that has the latent variables as nodes."""
    dag = nx.DiGraph(dag.subgraph(_find_ancestors(dag, do | outcomes | evidence, set(dag))))

    # Where observing a variable says no more than setting it, set it. The other evidence joins the outcomes.
    for name in list(evidence):
        cut = nx.restricted_view(dag, (), [*dag.in_edges(do), *dag.out_edges(name)])
        if nx.is_d_separator(cut, outcomes, {name}, (do | evidence) - {name}):
            do, evidence = do | {name}, evidence - {name}
    outcomes = outcomes | evidence

    ancestors = _find_ancestors(dag, outcomes, set(dag) - do)
    acting = {name for name in do if not ancestors.isdisjoint(dag.successors(name))}
    if (outcomes | acting) & latent:
        return False
    around = {name: each for each in _split_into_districts(dag, latent, set(dag) - latent) for name in each}
    return all(
        _is_factor_identified(dag, latent, district, around[next(iter(district))])
        for district in _split_into_districts(dag, latent, ancestors - latent)
    )


def _is_factor_identified(dag: Any, latent: Nodes, district: Nodes, around: Nodes) -> bool:
    while True:
        ancestors = _find_ancestors(dag, district, around | latent) - latent
        if ancestors == district:
            return True
        if ancestors == around:
            return False
        around = next(each for each in _split_into_districts(dag, latent, ancestors) if district <= each)


def _find_ancestors(dag: Any, starts: Nodes, within: Nodes) -> Nodes:
    """The starts, and each variable of ``within`` that has a directed path to one of them inside it."""
    found = set(starts)
    stack = list(starts)
    while stack:
        parents = within.intersection(dag.predecessors(stack.pop())) - found
        found |= parents
        stack += parents
    return found


def _split_into_districts(dag: Any, latent: Nodes, observed: Nodes) -> list[Nodes]:
    members = _find_ancestors(dag, observed, latent)
    confounding = nx.Graph(edge for edge in dag.in_edges(members) if edge[0] in latent)
    confounding.add_nodes_from(observed)
    return [group - latent for group in nx.connected_components(confounding)]
