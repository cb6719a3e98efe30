"""DoWhy's models. Every read of a private attribute of a model or its graph is in this file."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

from dowhy import CausalModel
from dowhy.causal_graph import CausalGraph as DowhyGraph

from ..aliases import Names
from ..errors import GraphError, OptadjError, silenced, warn
from ..files.graphs.reading import read_graph
from ..files.text import decode, read_bytes
from ..graph.attributes import FLAGS, NODE_KEYS, truth
from ..graph.causal_graph import CausalGraph, assemble
from ..graph.marks import Marks
from ..graph.names import listed, suggestion
from ..graph.sweeps import as_ints, mask_of, members
from .networkx import from_networkx, node_attributes, refuse_dot_defaults, stands_for_edge
from .versions import check_version

_ADVICE = (
    "Call optadj_plugin.register() before the model is built, or build it with "
    "graph=optadj_plugin.load_graph(text).to_networkx()."
)


class DerivedModifiers(list[Hashable]):
    """Effect modifiers that were read off the graph. DoWhy stores them where it stores the user's."""


class ModelModifiers(list[Hashable]):
    """Effect modifiers that the user named to the model, and not in the call that they reach."""


@dataclass(frozen=True)
class _Source:
    """What a model was given, of which DoWhy keeps only a part."""

    text: str | None
    hidden: Names
    columns: frozenset[Hashable] | None
    modifiers: Names
    arcs: frozenset[tuple[Hashable, Hashable]]


# The named modifiers of models that were built with nothing patched, as they were when first seen.
_first_seen: WeakKeyDictionary[Any, Names] = WeakKeyDictionary()


def keep_source(dowhy_graph: Any, given: Any, modifiers: Names, columns: Iterable[Hashable] | None) -> None:
    """Note on a new DoWhy graph what it was made from."""
    given = given if isinstance(given, str) or hasattr(given, "nodes") else getattr(given, "graph", None)
    text = _text_of(given) if isinstance(given, str) else None
    hidden = []
    if hasattr(given, "nodes"):
        hidden = [name for name, row in given.nodes(data=True) if truth(row.get("observed")) is False]
    columns = None if columns is None else frozenset(columns)
    dowhy_graph._optadj_source = _Source(
        text, tuple(hidden), columns, modifiers, _arcs(digraph_of(dowhy_graph))
    )


def _text_of(given: str) -> str | None:
    """The text itself, or what the file holds now. It may be overwritten before the model is used."""
    if not os.path.isfile(given):
        return given
    try:
        return decode(read_bytes(given), None) + "\n"
    except OptadjError:
        return None


def from_dowhy(source: Any) -> CausalGraph:
    if isinstance(source, CausalModel):
        graph = _from_dowhy_graph(source._graph, source._treatment, source._outcome)
        warn_if_edges_differ(graph, digraph_of(source))
        # DoWhy lets a modifier be a column that the graph does not have.
        named = [name for name in named_modifiers(source) if name in graph.index]
        modifiers = tuple(dict.fromkeys([*graph.marks.modifiers, *named]))
        return graph.marked(modifiers=modifiers, notes=graph.notes + _note_on_modifiers(source))
    if isinstance(source, DowhyGraph):
        return _from_dowhy_graph(source, source.treatment_name, source.outcome_name)
    raise GraphError(
        f"Cannot read a graph from DoWhy's {type(source).__name__}. Give a CausalModel or a gcm model."
    )


def _from_dowhy_graph(dowhy_graph: Any, treatment: list[Hashable], outcome: list[Hashable]) -> CausalGraph:
    digraph = digraph_of(dowhy_graph)
    source = getattr(dowhy_graph, "_optadj_source", None)
    observed = {name for name, row in digraph.nodes(data=True) if truth(row.get("observed")) is not False}
    if source is None:
        return from_digraph(digraph, treatment, outcome, observed)
    if source.text is None or source.arcs != _arcs(digraph):
        return from_digraph(digraph, treatment, outcome, observed.difference(source.hidden))
    try:
        graph = read_graph(source.text)
    except GraphError:
        return from_digraph(digraph, treatment, outcome, observed)
    if any(name not in graph.index for name in [*treatment, *outcome]):
        return from_digraph(digraph, treatment, outcome, observed)
    if added := [name for name in digraph if name in observed and name not in graph.index]:
        # These are the columns that `missing_nodes_as_confounders` made common causes.
        wider = graph.marked(uncertain=()).to_networkx()
        wider.add_edges_from((name, end) for name in added for end in digraph[name])
        with silenced():  # Reading the text has raised the doubts.
            graph = from_networkx(wider).marked(notes=graph.notes, uncertain=graph.uncertain_edges)
    observed = observed.union(source.columns or ())
    return replace(graph, marks=_asked(graph.marks, graph.nodes, treatment, outcome, observed))


def from_digraph(
    digraph: Any,
    treatment: Collection[Hashable],
    outcome: Collection[Hashable],
    observed: Iterable[Hashable] | None = None,
) -> CausalGraph:
    """Convert the arguments of DoWhy's functional interface."""
    check_version("dowhy")
    seen = set(digraph if observed is None else observed)
    if type(digraph).__module__.startswith("pgmpy"):
        from .pgmpy import from_pgmpy

        graph = from_pgmpy(digraph)
    else:
        _refuse_what_was_lost(digraph)
        rows = [_as_written(row) for row in node_attributes(digraph)]
        for name, row in zip(digraph, rows, strict=True):
            # DoWhy identifies an effect whether or not its treatment and outcome have columns.
            if name in treatment or name in outcome:
                row.pop("observed", None)
        graph = from_networkx(digraph, attributes=rows)
    return replace(graph, marks=_asked(graph.marks, graph.nodes, treatment, outcome, seen))


def warn_if_edges_differ(graph: CausalGraph, digraph: Any) -> None:
    """DoWhy draws the edges that it holds, and its other methods use them."""
    helpers = {name for name in digraph if name not in graph.index and stands_for_edge(digraph, name)}
    theirs = {arc for arc in _arcs(digraph) if arc[0] not in helpers}
    as_helpers = {frozenset(digraph[name]) for name in helpers}
    ours = set(graph.edges)
    doubted = set(map(frozenset, graph.uncertain_edges))
    theirs = {arc for arc in theirs if frozenset(arc) not in doubted}
    only_ours = [f"{tail} -> {head}" for tail, head in ours - theirs]
    only_ours += [f"{one} -- {other}" for one, other in graph.undirected_edges]
    only_ours += [
        " <-> ".join(map(str, ends)) for ends in graph.bidirected_edges if frozenset(ends) not in as_helpers
    ]
    only_theirs = [f"{tail} -> {head}" for tail, head in theirs - ours]
    if only_ours or only_theirs:
        warn(
            f"The graph is read as it is written, which is not as DoWhy holds it. Only here: "
            f"{listed(sorted(only_ours)) or 'no edge'}. Only in DoWhy: "
            f"{listed(sorted(only_theirs)) or 'no edge'}. If the first is what you mean, "
            "graph=optadj_plugin.load_graph(text).to_networkx() gives it to DoWhy too. If not, remove the "
            "attributes that change those edges, such as dir or style."
        )


def _asked(
    marks: Marks,
    nodes: Names,
    treatment: Iterable[Hashable],
    outcome: Iterable[Hashable],
    seen: set[Hashable],
) -> Marks:
    treatment = tuple(dict.fromkeys(treatment))
    outcome = tuple(dict.fromkeys(outcome))
    seen = seen.union(treatment, outcome)
    latent = tuple(dict.fromkeys([*marks.latent, *(name for name in nodes if name not in seen)]))
    return replace(marks, treatment=treatment, outcome=outcome, latent=latent)


def _as_written(attributes: dict[str, Any]) -> dict[str, Any]:
    """pydot gives a mark that stands alone, such as ``[selected]``, the value None."""
    row = {}
    for key, value in attributes.items():
        word = str(key).lower()
        if isinstance(value, str) and not value:
            continue  # pygraphviz's word for no value.
        if value is None and word in FLAGS:
            row[FLAGS[word]] = True
        elif value is None and word not in NODE_KEYS:
            raise GraphError(f"{key!r} is no known mark. {suggestion(word, FLAGS.values())}")
        else:
            row.setdefault(word, value)
    return row


def digraph_of(source: Any) -> Any:
    """The networkx graph inside a CausalModel, or inside its CausalGraph."""
    return (source._graph if isinstance(source, CausalModel) else source)._graph


def estimand_type_of(model: Any) -> Any:
    return model._estimand_type


def data_of(model: Any) -> Any:
    return model._data


def derived_modifiers(graph: CausalGraph) -> DerivedModifiers:
    """DoWhy's effect modifiers: the marked ones, and causes of the outcome unrelated to the treatment."""
    treatments = graph.vertices(graph.treatment, "treatment")
    outcomes = graph.vertices(graph.outcome, "outcome")
    unrelated = ~(graph.parents.reach(treatments) | graph.children.reach(treatments))
    causes = graph.parents.reach(graph.tails[mask_of(graph.size, outcomes)[graph.heads]])
    found = graph.names(members((causes & unrelated)[: len(graph.nodes)]))
    return DerivedModifiers(dict.fromkeys([*found, *graph.marks.modifiers]))


def derive_modifiers_as_written(model: Any) -> DerivedModifiers | None:
    """Those of the graph as we read it, whose doubts identification has raised. None if we cannot read it."""
    try:
        with silenced():
            return derived_modifiers(from_dowhy(model._graph))
    except GraphError:
        return None


def derive_modifiers_as_held(dowhy_graph: Any, treatment: Names, outcome: Names) -> DerivedModifiers:
    """Those of the edges that DoWhy holds, which are the ones that it would find by listing paths."""
    digraph = digraph_of(dowhy_graph)
    index = {name: vertex for vertex, name in enumerate(digraph)}
    tails, heads = (as_ints(index[edge[end]] for edge in digraph.edges) for end in (0, 1))
    marked = tuple(name for name, row in digraph.nodes(data=True) if "effectmodifier" in row)
    marks = Marks(treatment=treatment, outcome=outcome, modifiers=marked)
    return derived_modifiers(assemble(index, tails, heads, marks))


def named_modifiers(model: Any) -> Names:
    """The effect modifiers that the user gave to the model, which DoWhy's getter overwrites."""
    dowhy_graph = model._graph
    if hasattr(dowhy_graph, "_optadj_source"):
        return tuple(dowhy_graph._optadj_source.modifiers)
    if dowhy_graph not in _first_seen:
        stored = model._effect_modifiers
        # With identify_vars=True, DoWhy sets these two and derives modifiers if none are named.
        has_derived = hasattr(model, "_common_causes") and hasattr(model, "_instruments")
        derived = isinstance(stored, DerivedModifiers) or (has_derived and _may_be_derived(model))
        _first_seen[dowhy_graph] = () if derived else tuple(stored or ())
    return _first_seen[dowhy_graph]


def _may_be_derived(model: Any) -> bool:
    """Whether a model that was built with nothing patched holds just the modifiers that DoWhy derives."""
    if hasattr(model._graph, "_optadj_source"):
        return False
    stored = model._effect_modifiers
    if not stored or isinstance(stored, DerivedModifiers):
        return False
    try:
        with silenced():
            graph = from_dowhy(model._graph)
    except GraphError:
        return False
    return not graph.marks.modifiers and set(stored) == set(derived_modifiers(graph))


def _note_on_modifiers(model: Any) -> tuple[str, ...]:
    if not _may_be_derived(model):
        return ()
    taken = (
        "named, so the set holds them" if named_modifiers(model) else "derived, so the set need not hold them"
    )
    return (
        f"The model does not say whether you named its effect modifiers {listed(model._effect_modifiers)} or "
        f"DoWhy derived them. They are taken as {taken}. A model that is built after register() says which.",
    )


def _arcs(digraph: Any) -> frozenset[tuple[Hashable, Hashable]]:
    return frozenset((tail, head) for tail, heads in digraph.adjacency() for head in heads)


def _refuse_what_was_lost(digraph: Any) -> None:
    # DoWhy hands dagitty text to a DOT parser, which takes whatever is between "<-" and ">" for a name.
    # pygraphviz, which leaves these three keys on a graph, also drops the angle brackets.
    pattern = "-(.*-)?" if digraph.graph.keys() >= {"graph", "node", "edge"} else "<-(.*-)?>"
    for name in digraph:
        if isinstance(name, str) and "-" in name[:2] and re.fullmatch(pattern, name, re.DOTALL):
            lost = "a bidirected edge" if name.strip("<>") == "-" else "an edge written with <-"
            raise GraphError(
                f"The graph has a node named {name!r}: DoWhy has lost {lost} while reading the text, so "
                f"any answer could be biased. {_ADVICE}"
            )
    refuse_dot_defaults(digraph, "DoWhy", _ADVICE)
