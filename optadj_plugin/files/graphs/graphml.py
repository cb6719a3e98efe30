"""GraphML, streamed through expat so that limits hold and errors have a line and a column."""

from __future__ import annotations

import re
from typing import NoReturn
from xml.parsers import expat

from ...errors import GraphError
from ...graph.attributes import NODE_KEYS
from ...graph.causal_graph import CausalGraph
from ...graph.ends import FORWARD
from ...graph.names import brief
from .. import limits


def parse_graphml(text: str) -> CausalGraph:
    return _Reader().read(text)


class _Reader:
    def __init__(self) -> None:
        self.parser = expat.ParserCreate("utf-8", namespace_separator=" ")
        self.builder = limits.BoundedBuilder("GraphML")
        self.open: list[tuple[str, dict[str, str]]] = []
        self.text: list[str] = []
        self.node_keys: dict[str, str] = {}
        self.defaults: dict[str, str] = {}
        self.nodes: dict[str, dict[str, str]] = {}
        self.edges: list[tuple[str, str, int]] = []
        self.directed: bool | None = None

    def read(self, text: str) -> CausalGraph:
        parser = self.parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self.text.append
        parser.EntityDeclHandler = lambda *_: self._fail("entity declarations are not allowed")
        # A declaration is only legal at the very start. Blanking it keeps the lines where they are.
        text = re.sub(r"\A\s*<\?xml[^>]*>", lambda found: re.sub(r"\S", " ", found[0]), text)
        try:
            parser.Parse(text.encode(errors="replace"), True)
        except expat.ExpatError as error:
            problem = expat.ErrorString(error.code)
            raise GraphError(f"line {error.lineno}, column {error.offset + 1}: bad XML: {problem}.") from None
        if self.directed is None:
            raise GraphError("The XML has no GraphML <graph>.")

        name_of = self._names()
        for key, name in name_of.items():
            self.builder.add_node(name, {**self.defaults, **self.nodes[key]})
        for source, target, line in self.edges:
            for end in (source, target):
                if end not in name_of:
                    raise GraphError(f"line {line}: the edge names the id {brief(end)}, which no node has.")
            self.builder.add_edge(name_of[source], FORWARD, name_of[target])
        return self.builder.build()

    def _names(self) -> dict[str, str]:
        """Ids are the names, unless an editor numbered them n0, n1, ... and kept the names beside them."""
        if all(re.fullmatch(r"n\d+", key) for key in self.nodes):
            for field in ("name", "label"):
                names = {key: node.get(field, "") for key, node in self.nodes.items()}
                if all(names.values()) and len(set(names.values())) == len(names):
                    return names
        return {key: key for key in self.nodes}

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        tag = qualified.rpartition(" ")[2]
        self.open.append((tag, attributes))
        self.text.clear()
        if len(self.open) > limits.MAX_DEPTH:
            self._fail(f"elements are nested more than {limits.MAX_DEPTH} deep, which is the limit")
        if tag == "hyperedge" or (tag == "graph" and self.directed is not None):
            self._fail("hyperedges, nested graphs and second graphs are not supported")
        elif tag == "graph":
            self.directed = attributes.get("edgedefault") == "directed"
        elif tag == "key" and attributes.get("for", "all") in ("node", "all"):
            key = self._needed("id")
            self.node_keys[key] = attributes.get("attr.name", key).lower()
        elif tag == "node":
            if self._needed("id") in self.nodes:
                self._fail(f"a second node has the id {brief(attributes['id'])}")
            self.nodes[attributes["id"]] = {}
        elif tag == "edge":
            if attributes.get("directed", "true" if self.directed else "false") not in ("true", "1"):
                self._fail("the edge is undirected, so it does not say what causes what")
            self.builder.expect_edges(1)
            self.edges.append((self._needed("source"), self._needed("target"), self.parser.CurrentLineNumber))

    def _end(self, _: str) -> None:
        tag, attributes = self.open.pop()
        value = "".join(self.text).strip()
        self.text.clear()
        if not value:
            return
        for outer, owner in self.open:
            if outer == "key" and tag == "default" and self.node_keys.get(owner.get("id", "")) in NODE_KEYS:
                self.defaults[self.node_keys[owner["id"]]] = value
            elif outer == "node" and tag == "NodeLabel":
                self.nodes[owner["id"]].setdefault("label", value)
            elif outer == "node" and tag == "data":
                key = attributes.get("key", "")
                self.nodes[owner["id"]][self.node_keys.get(key, key)] = value

    def _needed(self, key: str) -> str:
        tag, attributes = self.open[-1]
        if key not in attributes:
            self._fail(f"the <{tag}> has no {key}")
        return attributes[key]

    def _fail(self, problem: str) -> NoReturn:
        line, column = self.parser.CurrentLineNumber, self.parser.CurrentColumnNumber + 1
        raise GraphError(f"line {line}, column {column}: {problem}.")
