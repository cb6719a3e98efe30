"""The one builder. Every source hands it nodes, edges with their two ends, and attributes, as written."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

from ..aliases import VertexPair
from ..errors import GraphError, warn
from ..messages import compose
from .attributes import as_number, read_marks
from .causal_graph import CausalGraph, assemble
from .ends import ARROWS, BACKWARD, BIDIRECTED, CIRCLE, END_KEYS, FORWARD, HEAD, UNDIRECTED, Ends, drawn_ends
from .marks import Marks
from .sweeps import as_ints

EDGE_KEYS = END_KEYS | {"beta"}
"""The edge attributes that mean something here."""

Amend = Callable[[Marks], Marks]
"""Adds what a source keeps outside the node attributes."""


class GraphBuilder:
    """Decides what a source's nodes and edges mean. A repeated edge counts once."""

    def __init__(self, format: str, *, y_down: bool = False) -> None:
        self.format = format
        self.y_down = y_down
        self.kind: str | None = None
        """What the source says that it is, if it says so."""
        self.may_be_ancestral = False
        """Whether the source writes an ADMG and a MAG alike."""
        self.doubts_undirected = False
        """Whether an edge without a direction is uncertain, and not one of a partially directed graph."""
        self.index: dict[Hashable, int] = {}
        self.attributes: dict[Hashable, dict[str, Any]] = {}
        self._edges: dict[Ends, dict[VertexPair, Any]] = {ends: {} for ends in ARROWS}
        self._notes: dict[str, str] = {}

    def add_node(self, name: Hashable, attributes: Mapping[str, Any] | None = None) -> int:
        if attributes:
            self.attributes.setdefault(name, {}).update(attributes)
        return self.index.setdefault(name, len(self.index))

    def add_edge(
        self, first: Hashable, ends: Ends, second: Hashable, attributes: Mapping[str, Any] | None = None
    ) -> None:
        pair = (self.add_node(first), self.add_node(second))
        beta = None
        if attributes:
            edge = f"The edge {first} {ARROWS[ends]} {second}"
            drawn = drawn_ends(ends, attributes, lambda doubt: self.warn(f"{edge} {doubt}.", doubt))
            if drawn is None:
                self.note(f"{edge} is invisible, so it is left out, as is any other such edge.", "invisible")
                return
            ends = drawn
            beta = as_number(attributes.get("beta"))
        if ends != FORWARD:
            if ends != BACKWARD and pair[0] == pair[1]:
                raise GraphError(f"The edge {first} {ARROWS[ends]} {second} joins a variable to itself.")
            if ends[0] == ends[1]:
                pair = min(pair), max(pair)
            elif ends[0] == HEAD:
                ends = (ends[1], HEAD)
                pair = (pair[1], pair[0])
        known = self._edges[ends].get(pair)
        if known is not None and beta is not None and known != beta:
            self.warn(
                f"The edge between {first} and {second} has two path coefficients (beta); {known} is kept.",
                "betas",
            )
        self._edges[ends][pair] = beta if known is None else known

    def note(self, guess: str, topic: str = "") -> None:
        """Record a guess, to be shown with the answer. Each topic is recorded once."""
        self._notes.setdefault(topic or guess, guess)

    def warn(self, doubt: str, topic: str = "") -> None:
        """Record a guess that may well be wrong, and warn of it."""
        if (topic or doubt) not in self._notes:
            self.note(doubt, topic)
            warn(doubt)

    def roots(self) -> set[int]:
        """The vertices that no arrow enters."""
        return set(self.index.values()).difference(head for _, head in self._edges[FORWARD])

    def build(self, amend: Amend = lambda marks: marks, *, kind: str | None = None) -> CausalGraph:
        nodes = tuple(self.index)
        edges = self._edges
        kind = kind or self.kind
        circles = [
            (first, ARROWS[ends], second) for ends in edges if CIRCLE in ends for first, second in edges[ends]
        ]
        if self.may_be_ancestral and edges[BIDIRECTED] and not (kind or circles or edges[UNDIRECTED]):
            self.warn(
                "The graph is read as an ADMG, in which an arrow implies no unmeasured confounding "
                "unless <-> says so. "
                + compose(
                    "If it is a MAG or a PAG, pass `kind='mag'`; to confirm this reading, `kind='admg'`."
                )
            )

        def betas(ends: Ends) -> dict[tuple[Hashable, Hashable], Any]:
            given = ((pair, beta) for pair, beta in edges[ends].items() if beta is not None)
            return {(nodes[first], nodes[second]): beta for (first, second), beta in given}

        marked = [name for name in nodes if name in self.attributes]
        marks = replace(
            read_marks(marked, [self.attributes[name] for name in marked]),
            coefficients=betas(FORWARD),
            covariances=betas(BIDIRECTED),
            format=self.format,
            notes=tuple(self._notes.values()),
        )
        if self.y_down:
            marks = replace(marks, positions={name: (x, -y) for name, (x, y) in marks.positions.items()})
        arcs, undirected = list(edges[FORWARD]), list(edges[UNDIRECTED])
        if self.doubts_undirected:
            arcs = [arc for arc in arcs if (min(arc), max(arc)) not in edges[UNDIRECTED]]
            marks = replace(
                marks, uncertain=tuple((nodes[first], nodes[second]) for first, second in undirected)
            )
            undirected = []
        return assemble(
            self.index,
            as_ints(tail for tail, _ in arcs),
            as_ints(head for _, head in arcs),
            amend(marks),
            bidirected=list(edges[BIDIRECTED]),
            undirected=undirected,
            circles=circles,
            kind=kind,
        )
