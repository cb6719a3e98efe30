"""DoWhy's models. Every read of a DoWhy private attribute is in this file."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import Any

from dowhy import CausalModel
from dowhy.causal_graph import CausalGraph as DowhyGraph
from dowhy.gcm import ProbabilisticCausalModel

from ..core.graph import CausalGraph, Marks
from ..core.other_designs import effect_modifiers
from ..errors import GraphError
from .networkx import from_networkx


class DerivedModifiers(list[Hashable]):
    """Effect modifiers that were read off the graph. DoWhy stores them where it stores the user's."""


def from_dowhy(source: Any) -> CausalGraph:
    if isinstance(source, CausalModel):
        treatment, outcome = treatment_and_outcome(source)
        graph = from_digraph(digraph_of(source), treatment, outcome)
        modifiers = tuple(dict.fromkeys([*graph.marks.modifiers, *_named_modifiers(source, graph)]))
        return graph.marked(modifiers=modifiers)
    if isinstance(source, DowhyGraph):
        return from_digraph(digraph_of(source), source.treatment_name, source.outcome_name)
    if isinstance(source, ProbabilisticCausalModel):
        from . import load_graph

        return load_graph(source.graph)
    raise GraphError(
        f"Cannot read a graph from DoWhy's {type(source).__name__}. Give a CausalModel or a gcm model."
    )


def from_digraph(
    digraph: Any,
    treatment: Iterable[Hashable],
    outcome: Iterable[Hashable],
    observed: Iterable[Hashable] | None = None,
) -> CausalGraph:
    """Convert the arguments of DoWhy's functional interface."""
    _refuse_lost_edges(digraph)
    seen = set(digraph if observed is None else observed)

    def amend(marks: Marks) -> Marks:
        return replace(
            marks,
            treatment=tuple(dict.fromkeys(treatment)),
            outcome=tuple(dict.fromkeys(outcome)),
            latent=tuple(dict.fromkeys([*marks.latent, *(name for name in digraph if name not in seen)])),
            costs={name: _unquoted(cost) for name, cost in marks.costs.items()},
        )

    if type(digraph).__module__.startswith("pgmpy"):
        from .pgmpy import from_pgmpy

        graph = from_pgmpy(digraph)
        return replace(graph, marks=amend(graph.marks))
    return from_networkx(digraph, amend)


def digraph_of(source: Any) -> Any:
    """The networkx graph inside a CausalModel, or inside its CausalGraph."""
    return (source._graph if isinstance(source, CausalModel) else source)._graph


def treatment_and_outcome(model: Any) -> tuple[list[Hashable], list[Hashable]]:
    return list(model._treatment), list(model._outcome)


def estimand_type_of(model: Any) -> Any:
    return model._estimand_type


def _named_modifiers(model: Any, graph: CausalGraph) -> list[Hashable]:
    if isinstance(model._effect_modifiers, DerivedModifiers):
        return []
    # DoWhy lets a modifier be a column that the graph does not have.
    named = [name for name in model._effect_modifiers if name in graph.index]
    if named and hasattr(model, "_instruments"):
        # `identify_vars=True` leaves that attribute, and derives the modifiers if the user named none.
        ends = graph.vertices(graph.treatment, "treatment"), graph.vertices(graph.outcome, "outcome")
        if set(named) == set(graph.names(effect_modifiers(graph, *ends))):
            return []
    return named


def _refuse_lost_edges(digraph: Any) -> None:
    # DoWhy hands dagitty text to a DOT parser, which takes whatever is between "<-" and ">" for a name.
    for name in digraph:
        if isinstance(name, str) and name.startswith("<-") and name.endswith(">"):
            lost = "a bidirected edge" if name == "<->" else "an edge written with <-"
            raise GraphError(
                f"The graph has a node named {name!r}: DoWhy has lost {lost} while reading the text, so "
                "any answer could be biased. To keep the edge, build the model with "
                "graph=optadj_plugin.load_graph(text).to_networkx()."
            )


def _unquoted(cost: Any) -> Any:
    """DoWhy's DOT readers leave every attribute as text."""
    if not isinstance(cost, str):
        return cost
    try:
        number = Decimal(cost.strip('"'))
    except InvalidOperation:
        return cost
    return int(number) if cost.strip('"').isdecimal() else number
