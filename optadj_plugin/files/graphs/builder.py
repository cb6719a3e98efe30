"""The builder that file readers use: it enforces the limit on edges, and reports skipped attributes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from ...graph.builder import EDGE_KEYS, GraphBuilder
from ...graph.doubts import ROLE_WORDS, describe_unread_mark, find_meaningful_attribute
from ...graph.ends import TELLING, Ends
from ..limits import check_edges


class FileBuilder(GraphBuilder):
    _announced = 0
    _made = 0
    picked = False
    """Whether the reader has obeyed ``pick``."""

    def expect_edges(self, count: int) -> None:
        """Announce edges that are still to be made, so that ``{...} -> {...}`` is refused at once."""
        self._announced += count
        check_edges(self._announced)

    def add_node(self, name: Hashable, attributes: Mapping[str, Any] | None = None) -> int:
        if attributes and (doubt := describe_unread_mark(name, attributes)):
            self.warn(doubt, "unread mark")
        return super().add_node(name, attributes)

    def add_edge(
        self, first: Hashable, ends: Ends, second: Hashable, attributes: Mapping[str, Any] | None = None
    ) -> None:
        self._made += 1
        check_edges(self._made)
        if attributes and (unread := find_meaningful_attribute(attributes, EDGE_KEYS, TELLING | ROLE_WORDS)):
            self.warn(
                f"The edge between {first} and {second} has {unread}, which is not read. An edge's kind "
                "belongs in the attribute 'type', and a mark on a variable.",
                "unread kind",
            )
        super().add_edge(first, ends, second, attributes)

    def has_edges_of(self, other: FileBuilder) -> bool:
        vertices = [self.index.get(name, -1) for name in other.index]
        return all(
            (vertices[first], vertices[second]) in self._edges[ends]
            or (ends[0] == ends[1] and (vertices[second], vertices[first]) in self._edges[ends])
            for ends, pairs in other._edges.items()
            for first, second in pairs
        )
