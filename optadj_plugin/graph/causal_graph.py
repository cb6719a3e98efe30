"""The one internal graph: a DAG on integer vertices, with names and roles beside it.

A bidirected edge becomes a nameless latent parent of its two ends. These helper vertices are numbered
after the variables. A partially directed graph or a PAG is stored as one of the graphs that it stands for.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from types import MappingProxyType
from typing import Any

import numpy as np

from ..aliases import Ints, Names, VertexPair
from ..errors import GraphError
from ..messages import Mention, Message, compose
from .ancestral import Ancestral
from .attributes import HELPER, ROLE_KEYS
from .ends import ARROWS, BIDIRECTED, CIRCLE, ENDS, FORWARD, UNDIRECTED
from .marks import Marks
from .names import brief, chained, suggestion
from .pdag import Pattern
from .sweeps import Adjacency, as_ints, joined

Edges = tuple[tuple[Hashable, Hashable], ...]

DRAWING = "drawing"
"""The attribute of a networkx graph that holds its groups and loops."""

_allows_cycles = ContextVar("allows_cycles", default=False)


@dataclass(frozen=True, eq=False, repr=False)
class CausalGraph:
    """An immutable causal graph, reusable over queries. Get one from `load_graph`.

    Attributes
    ----------
    nodes : tuple
        The variables, in the order of the source.
    kind : {"dag", "admg", "pdag", "mag", "pag"}
    edges, bidirected_edges, undirected_edges : tuple of pairs
        With feedback or groups, they are those of the graph that is searched.
    uncertain_edges : tuple of pairs
        The edges that may be absent or run either way.
    groups : mapping
        The members of each node that stands for several variables.
    loops : tuple of tuples
        The nodes of each loop that is read as feedback.
    all_edges : tuple of (name, arrow, name)
        Every edge, those of a PAG with circles too.
    treatment, outcome, latent, required, selection : tuple
        The variables that the source marks so.
    labels : mapping
        The label of each variable that has one.
    format : str
        What the graph was read from.
    notes : tuple of str
        Every guess that was made in reading it.
    """

    nodes: Names
    index: Mapping[Hashable, int]
    tails: Ints
    heads: Ints
    children: Adjacency
    pattern: Pattern | Ancestral | None
    marks: Marks

    def __post_init__(self) -> None:
        self.tails.flags.writeable = self.heads.flags.writeable = False

    @property
    def size(self) -> int:
        """The number of vertices, helpers included."""
        return self.children.size

    @property
    def edge_count(self) -> int:
        """The number of edges, of which a helper's two arcs make one."""
        return len(self.tails) - (self.size - len(self.nodes)) + len(self.marks.uncertain)

    @cached_property
    def parents(self) -> Adjacency:
        return Adjacency.from_arcs(self.size, self.heads, self.tails)

    @property
    def kind(self) -> str:
        return self.pattern.kind if self.pattern else "admg" if self.size > len(self.nodes) else "dag"

    @property
    def edges(self) -> Edges:
        tails, heads = self._certain_arcs()
        return self._named(zip(tails.tolist(), heads.tolist(), strict=True))

    @property
    def bidirected_edges(self) -> Edges:
        return self._named(self.children[helper] for helper in range(len(self.nodes), self.size))

    @property
    def undirected_edges(self) -> Edges:
        return self._named(self._undirected())

    @property
    def uncertain_edges(self) -> Edges:
        return self.marks.uncertain

    @property
    def uncertain_pairs(self) -> list[VertexPair]:
        """The uncertain edges by their vertices. A group's first member stands for it."""
        firsts = {name: members[0] for name, members in self.marks.groups.items()}
        return [
            (self.index[firsts.get(one, one)], self.index[firsts.get(other, other)])
            for one, other in self.marks.uncertain
        ]

    @property
    def groups(self) -> Mapping[Hashable, Names]:
        return self.marks.groups

    @property
    def loops(self) -> tuple[Names, ...]:
        return self.marks.loops

    @cached_property
    def drawn_names(self) -> Names:
        """For each variable the node that was drawn, which is itself or its group."""
        groups = self.marks.find_groups()
        return tuple(groups.get(name, name) for name in self.nodes)

    def with_fellows(self, vertices: Iterable[int]) -> Ints:
        """The variables, and the other members of their groups."""
        return self.vertices([self.drawn_names[vertex] for vertex in vertices], "the group")

    def expand_arc(self, tail: int, head: int) -> list[VertexPair]:
        """An uncertain edge at a group runs the same way for all its members."""
        return list(product(self.with_fellows([tail]).tolist(), self.with_fellows([head]).tolist()))

    def settled(self, arcs: Sequence[VertexPair]) -> CausalGraph:
        """This graph with these arcs in place of its uncertain edges. They are not checked for a cycle."""
        expanded = [each for arc in arcs for each in self.expand_arc(*arc)]
        tails = joined(self.tails, as_ints(tail for tail, _ in expanded))
        heads = joined(self.heads, as_ints(head for _, head in expanded))
        children = Adjacency.from_arcs(self.size, tails, heads)
        marks = replace(self.marks, uncertain=())
        return CausalGraph(self.nodes, self.index, tails, heads, children, None, marks)

    @cached_property
    def possible_arcs(self) -> list[VertexPair]:
        """The directions of the uncertain edges that close no cycle with the arrows."""
        pairs = self.uncertain_pairs
        below = {end: self.children.reach(as_ints([end])) for end in {end for pair in pairs for end in pair}}
        return [(tail, head) for pair in pairs for tail, head in (pair, pair[::-1]) if not below[head][tail]]

    @cached_property
    def in_both_directions(self) -> CausalGraph:
        """A graph with cycles, which has every path that any reading of the uncertain edges has."""
        return self.settled(self.possible_arcs) if self.marks.uncertain else self

    @property
    def all_edges(self) -> tuple[tuple[Hashable, str, Hashable], ...]:
        without_direction = (*self.undirected_edges, *self.uncertain_edges)
        plain = (("->", self.edges), ("<->", self.bidirected_edges), ("--", without_direction))
        return (
            *((first, arrow, second) for arrow, edges in plain for first, second in edges),
            *(
                (self.nodes[first], arrow, self.nodes[second])
                for first, arrow, second in self._with_circles()
            ),
        )

    @property
    def treatment(self) -> Names:
        return self.marks.treatment

    @property
    def outcome(self) -> Names:
        return self.marks.outcome

    @property
    def latent(self) -> Names:
        return self.marks.latent

    @property
    def required(self) -> Names:
        return self.marks.required

    @property
    def selection(self) -> Names:
        return self.marks.selection

    @property
    def labels(self) -> Mapping[Hashable, str]:
        return self.marks.labels

    @property
    def format(self) -> str:
        return self.marks.format

    @property
    def notes(self) -> tuple[str, ...]:
        return self.marks.notes

    def to_networkx(self) -> Any:
        """A new ``networkx.DiGraph`` that DoWhy takes, with each bidirected edge as a latent parent.

        Roles, costs and positions become node attributes, so `load_graph` reads the same graph back.
        """
        import networkx as nx

        if isinstance(self.pattern, Ancestral):
            raise GraphError(
                f"A DiGraph cannot say that it is a {self.kind.upper()}. Pass this graph as it is."
            )
        if self.pattern:
            first, second = self.undirected_edges[0]
            raise GraphError(
                f"A DiGraph cannot hold undirected edges such as {first} -- {second}. "
                "Orient them, or pass this graph to optimal_adjustment_set as it is."
            )
        if self.uncertain_edges:
            first, second = self.uncertain_edges[0]
            raise GraphError(
                f"A DiGraph cannot hold uncertain edges such as {first} -- {second}. Leave them out of the "
                + compose("graph, and name them in `uncertain=`.")
            )
        result = nx.DiGraph()
        marks = self.marks
        result.add_nodes_from(self.nodes)
        result.add_edges_from(self.edges)
        for role, (key, *_) in ROLE_KEYS.items():
            result.add_nodes_from(getattr(marks, role), **{key: True})
        result.add_nodes_from(self.latent, observed="no", latent=True)
        values = marks.costs, marks.positions, marks.labels, marks.prevalences, marks.sds
        for key, by_name in zip(("cost", "pos", "label", "prevalence", "sd"), values, strict=True):
            nx.set_node_attributes(result, dict(by_name), key)
        nx.set_edge_attributes(result, dict(marks.coefficients), "beta")
        for first, second in self.bidirected_edges:
            helper = f"U_{first}_{second}"
            while helper in result:
                helper += "_"
            beta = {"beta": marks.covariances[first, second]} if (first, second) in marks.covariances else {}
            result.add_node(helper, observed="no", latent=True, **{HELPER: True})
            result.add_edges_from([(helper, first), (helper, second)], **beta)
        if marks.drawn_edges:
            kept = {key: marks.as_dict()[key] for key in ("groups", "loops", "drawn_edges", "notes")}
            of_groups = {name: cost for name, cost in marks.costs.items() if name in marks.groups}
            result.graph[DRAWING] = {"marks": kept, "costs": of_groups, "edges": set(result.edges)}
        return result

    def marked(self, **changes: Any) -> CausalGraph:
        """The same graph with some fields of its `Marks` replaced."""
        return replace(self, marks=replace(self.marks, **changes))

    def vertices(self, names: Iterable[Hashable], role: str) -> Ints:
        """The vertices of the given names. ``role`` says, in an error, where a name came from.

        The name of a group stands for its members.
        """
        if groups := self.marks.groups:
            names = dict.fromkeys(member for name in names for member in groups.get(name, [name]))
        try:
            return as_ints(map(self.index.__getitem__, names))
        except KeyError as error:
            name = error.args[0]
            # A role of one word is an option, such as "latent"; any other is a phrase, such as "the set".
            source = Mention(role) if role.isidentifier() else role
            hint = suggestion(name, (*self.nodes, *groups))
            message = Message(f"{brief(name)} in ", source, f" is not a variable of the graph. {hint}")
            raise GraphError(message) from None

    def names(self, vertices: Ints) -> Names:
        return tuple(map(self.nodes.__getitem__, vertices.tolist()))

    def _named(self, pairs: Iterable[Sequence[int]]) -> Edges:
        return tuple((self.nodes[first], self.nodes[second]) for first, second in pairs)

    def __repr__(self) -> str:
        return f"CausalGraph({len(self.nodes):,} variables, {self.edge_count:,} edges)"

    def structure(self) -> dict[str, Any]:
        """The edges as `assemble` takes them."""
        tails, heads = self._certain_arcs()
        return {
            "tails": tails,
            "heads": heads,
            "bidirected": [tuple(self.children[helper]) for helper in range(len(self.nodes), self.size)],
            "undirected": self._undirected(),
            "circles": self._with_circles(),
            "kind": self.kind,
        }

    def _certain_arcs(self) -> tuple[Ints, Ints]:
        certain = self.tails < len(self.nodes)
        if self.pattern:
            arcs = zip(self.tails.tolist(), self.heads.tolist(), strict=True)
            certain &= np.array([arc not in self.pattern.uncertain for arc in arcs], bool)
        return self.tails[certain], self.heads[certain]

    def _undirected(self) -> list[VertexPair]:
        return sorted(self.pattern.undirected) if isinstance(self.pattern, Pattern) else []

    def _with_circles(self) -> list[tuple[int, str, int]]:
        uncertain = self.pattern.uncertain if isinstance(self.pattern, Ancestral) else {}
        pairs = ((sorted(arc) if ends[1] == CIRCLE else arc, ends) for arc, ends in uncertain.items())
        return sorted((first, ARROWS[ends], second) for (first, second), ends in pairs)


@contextmanager
def allowing_cycles(is_allowed: bool = True) -> Iterator[None]:
    """Let every reader return a graph with cycles, which one of the `transformations` must then remove."""
    token = _allows_cycles.set(is_allowed)
    try:
        yield
    finally:
        _allows_cycles.reset(token)


def assemble(
    index: dict[Hashable, int],
    tails: Ints,
    heads: Ints,
    marks: Marks,
    *,
    bidirected: Sequence[VertexPair] = (),
    undirected: Sequence[VertexPair] = (),
    circles: Sequence[tuple[int, str, int]] = (),
    kind: str | None = None,
) -> CausalGraph:
    """Check distinct edges between numbered names, and freeze them. Only a MAG needs its ``kind`` said."""
    nodes = tuple(index)
    size = len(nodes) + len(bidirected)
    children = Adjacency.from_arcs(size, tails, heads)
    may_have_cycles = _allows_cycles.get() and not (undirected or circles or kind)
    cycle = None if may_have_cycles or (tails < heads).all() else children.find_cycle()
    if cycle:
        shown = chained([nodes[vertex] for vertex in cycle], ["->"] * (len(cycle) - 1))
        raise GraphError(
            f"The graph has a cycle: {shown}. A causal graph must be acyclic. "
            + compose(
                "If you doubt one of these arrows, name its ends in the query's `uncertain=`. If the "
                "variables do affect each other, load the graph with `feedback=True`, or draw one variable "
                "for each time."
            )
        )

    pattern: Pattern | Ancestral | None = None
    if circles or kind in ("mag", "pag"):
        if marks.uncertain or marks.drawn_edges:
            raise GraphError("A MAG or a PAG cannot have uncertain edges, feedback or groups.")
        plain = (
            (FORWARD, zip(tails.tolist(), heads.tolist(), strict=True)),
            (BIDIRECTED, bidirected),
            (UNDIRECTED, undirected),
        )
        edges = [(first, ends, second) for ends, pairs in plain for first, second in pairs]
        edges += [(first, ENDS[arrow], second) for first, arrow, second in circles]
        pattern = Ancestral("mag" if kind == "mag" else "pag", nodes, edges)
    elif bidirected and undirected:
        raise GraphError(
            "The graph has both bidirected and undirected edges, which is not supported. They occur in a MAG "
            "under selection, and where structure learning meets conflicting tests. Give an ADMG "
            "(-> and <->) or a CPDAG (-> and --)."
        )
    elif undirected:
        pattern = Pattern(nodes, zip(tails.tolist(), heads.tolist(), strict=True), undirected)
    if pattern:
        tails = as_ints(tail for tail, _ in pattern.member)
        heads = as_ints(head for _, head in pattern.member)
    if bidirected:
        tails = joined(tails, np.arange(len(nodes), size).repeat(2))
        heads = joined(heads, np.ravel(bidirected))
    if pattern or bidirected:
        children = Adjacency.from_arcs(size, tails, heads)
    return CausalGraph(nodes, MappingProxyType(index), tails, heads, children, pattern, marks)


def read_as(graph: CausalGraph, kind: str) -> CausalGraph:
    """The same edges as another kind of graph."""
    index = {name: vertex for vertex, name in enumerate(graph.nodes)}
    return assemble(index, marks=graph.marks, **{**graph.structure(), "kind": kind})
