"""The proper back-door graph, and separation in its moral graph without ever building that.

A set of ancestors is a valid adjustment set exactly if it holds no forbidden variable and separates
treatment from outcome in the moral graph. Two vertices are neighbours there if they share a family (a
vertex and its parents), so a search that opens each family once takes linear time.

References
----------
van der Zander, Liskiewicz and Textor (2019), "Separators and adjustment sets in causal graphs".
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ...aliases import Ints, Mask
from ...graph.sweeps import Adjacency, as_ints, joined, mask_of, members
from ..query.query import Query, refuse_uncertain_edges


class Flood(NamedTuple):
    """How far a search of the moral graph got."""

    region: Mask
    """The starts, and what they reach without entering a wall."""
    boundary: Mask
    """The walls next to the region."""


@dataclass(frozen=True, eq=False)
class BackdoorGraph:
    """The query's graph without the first edge of each causal path that the effect runs along."""

    query: Query
    is_treatment: Mask
    causal: Mask
    """On such a path, the treatments aside."""
    forbidden: Mask
    """The treatments, and the descendants of causal vertices; for a direct effect, of the outcome."""
    usable: Mask
    """What a valid set may hold: measurable, not forbidden, not an outcome."""
    kept: Mask
    """The ancestors of treatments, outcomes, required variables and selection nodes."""

    @property
    def candidates(self) -> Mask:
        return self.usable & self.kept

    @property
    def sinks(self) -> Ints:
        """What a valid set separates from the outcomes."""
        query = self.query
        return joined(query.treatments, query.selection) if query.population == "all" else query.treatments

    @property
    def required(self) -> Mask:
        """What every set is conditioned on: the required variables, and the selection nodes that count."""
        required = mask_of(len(self.kept), self.query.required)
        required[self.query.conditioned] = True
        return required

    @property
    def needs_outside_data(self) -> bool:
        """Whether a set's distribution among the selected cannot stand in for the whole population's."""
        query = self.query
        if query.population != "all" or not len(query.selection):
            return False
        if query.graph.pattern:
            return True  # The members need not agree on the test below.
        parents = Adjacency.from_arcs(len(self.kept), *self.edges[::-1])
        return bool((parents.reach(query.outcomes) & parents.reach(query.selection)).any())

    @cached_property
    def edges(self) -> tuple[Ints, Ints]:
        """The tails and heads of all edges, kept or not."""
        graph = self.query.graph
        stays = ~(self.is_treatment[graph.tails] & self.causal[graph.heads])
        return graph.tails[stays], graph.heads[stays]

    def edges_into(self, kept: Mask) -> Iterator[tuple[int, int]]:
        """The (parent, child) of each edge whose child is among these vertices."""
        tails, heads = self.edges
        return zip(tails[kept[heads]].tolist(), heads[kept[heads]].tolist(), strict=True)

    def keeping(self, vertices: Ints) -> BackdoorGraph:
        """This graph with further vertices, and their ancestors, kept."""
        return replace(self, kept=self.kept | self.query.graph.parents.reach(vertices, within=~self.kept))

    def flood(self, starts: Ints, walls: Mask) -> Flood:
        """Search the moral graph of the kept vertices from ``starts``, stopping at ``walls``."""
        graph = self.query.graph
        down = graph.children.offsets.data
        children = graph.children.heads.data
        up = graph.parents.offsets.data
        parents = graph.parents.heads.data
        is_wall = walls.data
        is_treatment = self.is_treatment.data
        causal = self.causal.data
        unopened = bytearray(self.kept.data)
        seen = bytearray(graph.size)
        region: list[int] = starts.tolist()
        boundary: list[int] = []
        for vertex in region:
            seen[vertex] = True
        for vertex in region:
            for child in (vertex, *children[down[vertex] : down[vertex + 1]]):
                if not unopened[child] or (is_treatment[vertex] and causal[child]):
                    continue
                unopened[child] = False
                for member in (child, *parents[up[child] : up[child + 1]]):
                    if not seen[member] and not (is_treatment[member] and causal[child]):
                        seen[member] = True
                        (boundary if is_wall[member] else region).append(member)
        return Flood(mask_of(graph.size, as_ints(region)), mask_of(graph.size, as_ints(boundary)))

    def around_outcome(self, walls: Mask) -> Flood | None:
        """The flood from the outcomes, or None if the walls let it through to a sink."""
        flood = self.flood(self.query.outcomes, walls)
        return None if flood.region[self.sinks].any() else flood


def backdoor_graph(query: Query) -> BackdoorGraph:
    graph = query.graph
    # Its arcs leave the uncertain edges out, so an analysis that forgot them would take them for absent.
    refuse_uncertain_edges(graph, "This analysis")
    treatments = query.treatments
    outcomes = query.outcomes
    is_treatment = mask_of(graph.size, treatments)
    leads_to_outcome = graph.parents.reach(outcomes, within=~is_treatment)
    if query.effect == "direct":
        causal = mask_of(graph.size, outcomes) & mask_of(graph.size, graph.heads[is_treatment[graph.tails]])
        forbidden = graph.children.reach(outcomes) | is_treatment
    else:
        causal = graph.children.reach(treatments, within=leads_to_outcome) & ~is_treatment
        forbidden = graph.children.reach(members(causal)) | is_treatment
    usable = query.measurable
    usable[query.selection] = query.population == "selected"
    usable &= ~forbidden
    usable[outcomes] = False
    others = graph.parents.reach(
        joined(treatments, query.required, query.selection), within=~leads_to_outcome
    )
    return BackdoorGraph(query, is_treatment, causal, forbidden, usable, leads_to_outcome | others)
