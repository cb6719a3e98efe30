"""GML: nested lists of keys and values.

networkx's reader turns ``label 007`` into the number 7 and has no bound on nesting or edges, hence this one.
"""

from __future__ import annotations

import html
import re
from collections.abc import Hashable
from typing import Any

from ...graph.causal_graph import CausalGraph
from ...graph.ends import FORWARD
from ...graph.names import brief
from .. import limits
from .scanner import Scanner

# GML has no escapes but HTML's, and only # starts a comment.
_TOKENS = re.compile(
    r'(?P<skip>#[^\n]*)|(?P<quoted>"[^"]*")|(?P<unclosed>")|(?P<word>[^\s\[\]"#]+)|(?P<symbol>\S)'
)
_ENTITY = re.compile(r"&#?\w{1,10};")

Item = tuple[str, int, Any]
"""A key, its offset, and its value: text or a list of items."""


def parse_gml(text: str) -> CausalGraph:
    tokens, builder = Scanner(text, _TOKENS), limits.BoundedBuilder("GML")
    graphs = [item for item in _items(tokens, builder, 0) if item[0] == "graph"]
    if tokens.kind != "end":
        tokens.unexpected("a key")
    if len(graphs) != 1:
        tokens.fail(f"expected one graph [ ... ], found {len(graphs)}.", 0)
    if _record(tokens, graphs[0]).get("directed") != "1":
        tokens.fail(
            "the graph is undirected, so it does not say what causes what. Add 'directed 1'.", graphs[0][1]
        )

    name_of: dict[str, str] = {}
    attributes: dict[Hashable, dict[str, Any]] = {}
    for item in graphs[0][2]:
        if item[0] == "node":
            node = _record(tokens, item, "id")
            name = node.get("label") or node.get("name") or node["id"]
            if node["id"] in name_of or name in attributes:
                tokens.fail(
                    f"a second node has the id {brief(node['id'])} or the name {brief(name)}.", item[1]
                )
            name_of[node["id"]], attributes[name] = name, node
            builder.add_node(name, node)
    for item in graphs[0][2]:
        if item[0] == "edge":
            edge = _record(tokens, item, "source", "target")
            for end in (edge["source"], edge["target"]):
                if end not in name_of:
                    tokens.fail(f"the edge names the id {brief(end)}, which no node has.", item[1])
            builder.add_edge(name_of[edge["source"]], FORWARD, name_of[edge["target"]])
    return builder.build()


def _items(tokens: Scanner, builder: limits.BoundedBuilder, depth: int) -> list[Item]:
    if depth > limits.MAX_DEPTH:
        tokens.fail(f"lists are nested more than {limits.MAX_DEPTH} deep, which is the limit.")
    items: list[Item] = []
    while tokens.kind == "word":
        offset, key = tokens.offset, tokens.advance().lower()
        if not key.isidentifier():
            tokens.fail(f"expected a key, found {brief(key)}.", offset)
        builder.expect_edges(key == "edge")
        if tokens.accept("["):
            items.append((key, offset, _items(tokens, builder, depth + 1)))
            tokens.expect("]")
        else:
            items.append((key, offset, _ENTITY.sub(lambda entity: html.unescape(entity[0]), tokens.name())))
    return items


def _record(tokens: Scanner, item: Item, *needed: str) -> dict[str, Any]:
    """The plain values of a list, by key."""
    kind, offset, items = item
    if not isinstance(items, list):
        tokens.fail(f"expected {kind} [ ... ].", offset)
    record: dict[str, Any] = {}
    for key, at, value in items:
        if isinstance(value, str):
            if record.setdefault(key, value) != value and key in (*needed, "label", "directed"):
                tokens.fail(f"the {kind} has a second {key}.", at)
        elif key == "graphics" and kind == "node":
            drawn = _record(tokens, (key, at, value))
            record.setdefault("pos", (drawn.get("x"), drawn.get("y")))
        elif key in ("node", "edge") and kind != "graph":
            tokens.fail(f"this {key} is inside a {kind}. Is a ']' missing?", at)
    for key in needed:
        if key not in record:
            tokens.fail(f"the {kind} has no {key}.", offset)
    return record
