"""The one internal graph: a DAG on integer vertices, with names and roles beside it.

A bidirected edge becomes a nameless latent parent of its two ends. These helper vertices are numbered
after the variables. A partially directed graph is stored as one of the DAGs that it stands for.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from ..errors import GraphError
from .attributes import HELPER, ROLE_KEYS
from .marks import Marks
from .names import Names, brief, chained, suggestion
from .pdag import Pair, Pattern
from .sweeps import Adjacency, Ints, as_ints, joined

Edges = tuple[tuple[Hashable, Hashable], ...]


@dataclass(frozen=True, eq=False, repr=False)
class CausalGraph:
    """An immutable causal graph, reusable over queries. Get one from `load_graph`.

    Attributes
    ----------
    nodes : tuple
        The variables, in the order of the source.
    edges, bidirected_edges, undirected_edges : tuple of pairs
    treatment, outcome, latent, required : tuple
        The variables that the source marks so.
    """

    nodes: Names
    index: Mapping[Hashable, int]
    tails: Ints
    heads: Ints
    children: Adjacency
    pattern: Pattern | None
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
        return len(self.tails) - (self.size - len(self.nodes))

    @cached_property
    def parents(self) -> Adjacency:
        return Adjacency.from_arcs(self.size, self.heads, self.tails)

    @property
    def edges(self) -> Edges:
        loose = self.pattern.undirected if self.pattern else frozenset()
        arcs = zip(self.tails.tolist(), self.heads.tolist(), strict=True)
        return self._named(
            arc for arc in arcs if arc[0] < len(self.nodes) and (min(arc), max(arc)) not in loose
        )

    @property
    def bidirected_edges(self) -> Edges:
        return self._named(self.children[helper] for helper in range(len(self.nodes), self.size))

    @property
    def undirected_edges(self) -> Edges:
        return self._named(sorted(self.pattern.undirected)) if self.pattern else ()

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

    def to_networkx(self) -> Any:
        """A new ``networkx.DiGraph`` that DoWhy takes, with each bidirected edge as a latent parent.

        Roles, costs and positions become node attributes, so `load_graph` reads the same graph back.
        """
        import networkx as nx

        if self.pattern:
            first, second = self.undirected_edges[0]
            raise GraphError(
                f"A DiGraph cannot hold undirected edges such as {first} -- {second}. "
                "Orient them, or pass this graph to optimal_adjustment_set as it is."
            )
        result, marks = nx.DiGraph(), self.marks
        result.add_nodes_from(self.nodes)
        result.add_edges_from(self.edges)
        for role, (key, *_) in ROLE_KEYS.items():
            result.add_nodes_from(getattr(marks, role), **{key: True})
        result.add_nodes_from(self.latent, observed="no", latent=True)
        values = marks.costs, marks.positions, marks.labels, marks.prevalences
        for key, by_name in zip(("cost", "pos", "label", "prevalence"), values, strict=True):
            nx.set_node_attributes(result, dict(by_name), key)
        nx.set_edge_attributes(result, dict(marks.coefficients), "beta")
        for first, second in self.bidirected_edges:
            helper = f"U_{first}_{second}"
            while helper in result:
                helper += "_"
            beta = {"beta": marks.covariances[first, second]} if (first, second) in marks.covariances else {}
            result.add_node(helper, observed="no", latent=True, **{HELPER: True})
            result.add_edges_from([(helper, first), (helper, second)], **beta)
        return result

    def marked(self, **changes: Any) -> CausalGraph:
        """The same graph with some fields of its `Marks` replaced."""
        return replace(self, marks=replace(self.marks, **changes))

    def vertices(self, names: Iterable[Hashable], role: str) -> Ints:
        """The vertices of the given names. ``role`` says, in an error, where a name came from."""
        try:
            return as_ints(map(self.index.__getitem__, names))
        except KeyError as error:
            name = error.args[0]
            message = f"{brief(name)} in {role} is not a variable of the graph."
            raise GraphError(f"{message} {suggestion(name, self.nodes)}") from None

    def names(self, vertices: Ints) -> Names:
        return tuple(map(self.nodes.__getitem__, vertices.tolist()))

    def _named(self, pairs: Iterable[Sequence[int]]) -> Edges:
        return tuple((self.nodes[first], self.nodes[second]) for first, second in pairs)

    def __repr__(self) -> str:
        return f"CausalGraph({len(self.nodes):,} variables, {self.edge_count:,} edges)"

    def structure(self) -> dict[str, Any]:
        """The edges as `assemble` takes them."""
        count, tails, heads = len(self.nodes), self.tails, self.heads
        certain = tails < count
        undirected = sorted(self.pattern.undirected) if self.pattern else []
        if undirected:
            certain &= ~np.isin(
                np.minimum(tails, heads) * np.int64(count) + np.maximum(tails, heads),
                np.dot(undirected, (count, 1)),
            )
        bidirected = [tuple(self.children[helper]) for helper in range(count, self.size)]
        return {
            "tails": tails[certain],
            "heads": heads[certain],
            "bidirected": bidirected,
            "undirected": undirected,
        }


def assemble(
    index: dict[Hashable, int],
    tails: Ints,
    heads: Ints,
    marks: Marks,
    *,
    bidirected: Sequence[Pair] = (),
    undirected: Sequence[Pair] = (),
) -> CausalGraph:
    """Check distinct edges between numbered names, and freeze them."""
    nodes = tuple(index)
    size = len(nodes) + len(bidirected)
    if bidirected and undirected:
        raise GraphError(
            "The graph has both bidirected and undirected edges, as a MAG or a PAG has; these are not "
            "supported. Give a DAG, an ADMG (-> and <->) or a CPDAG (-> and --)."
        )
    if bidirected:
        tails = joined(tails, np.arange(len(nodes), size).repeat(2))
        heads = joined(heads, np.ravel(bidirected))
    children = Adjacency.from_arcs(size, tails, heads)
    cycle = None if (tails < heads).all() else children.find_cycle()
    if cycle:
        shown = chained([nodes[vertex] for vertex in cycle], ["->"] * (len(cycle) - 1))
        raise GraphError(f"The graph has a cycle: {shown}. A causal graph must be acyclic.")
    pattern = None
    if undirected:
        pattern = Pattern(nodes, zip(tails.tolist(), heads.tolist(), strict=True), undirected)
        tails, heads = (as_ints(ends) for ends in zip(*pattern.member, strict=True))
        children = Adjacency.from_arcs(size, tails, heads)
    return CausalGraph(nodes, MappingProxyType(index), tails, heads, children, pattern, marks)
