"""Mermaid flowcharts."""

from __future__ import annotations

import html
import re
from itertools import product
from typing import NoReturn

from ...errors import GraphError
from ...graph.attributes import FLAGS
from ...graph.ends import CIRCLE, FORWARD, HEAD, TAIL
from ...graph.names import brief
from ..limits import BoundedBuilder, check_edges
from ..text import place

HEADER = re.compile(
    r"\s*(?:---\n(?:[^\n]*\n){0,50}?---[^\S\n]*\n\s*)?(?:%%[^\n]*\n\s*){0,50}"
    r"(?:flowchart(?:-elk)?(?:[^\S\n]+(?:TB|TD|BT|RL|LR))?|graph[^\S\n]+(?:TB|TD|BT|RL|LR))[^\S\n]*(?:[;\n]|\Z)"
)
_BETWEEN = re.compile(r"(?:[\s;]+|%%[^\n]*)*")
_SPACE = re.compile(r"[^\S\n]*")
_KEYWORD = re.compile(
    r"(subgraph|end|direction|style|classDef|class|click|linkStyle|accTitle|accDescr)(?![\w-])([^\n;]*)"
)
_ID = re.compile(r"\w+(?:[.-]\w+)*")
_INSIDE = r'(?:"[^"]*"|[^"\[\](){}\n])*'
_SHAPE = re.compile(rf"@\{{(?P<fields>[^{{}}]*)\}}|(?:[\[({{]{{1,3}}|>)(?P<label>{_INSIDE})[\])}}]{{1,3}}")
_CLASS = re.compile(r":::([\w-]+)")
_LINK = re.compile(
    r"(?P<start>[<ox])?(?:(?P<invisible>~{3,})|(?:(?:--|==|-\.)(?![-=.>]|[ox]\s)[^\n]{1,200}?)??"
    r"(?:(?:-{2,}|={2,}|-?\.+-)(?P<end>[>ox])|-{3,}|={3,}|-?\.+-))(?:[^\S\n]*\|[^|\n]*\|)?"
)
_MARKS = {None: TAIL, "<": HEAD, ">": HEAD, "o": CIRCLE}


def parse_mermaid(text: str) -> BoundedBuilder:
    check_edges(text.count("-->"))
    return _Parser(text).graph()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.offset = 0
        self.builder = BoundedBuilder("Mermaid flowchart")
        self.groups: set[str] = set()
        self.links: list[tuple[list[str], re.Match[str], list[str]]] = []

    def graph(self) -> BoundedBuilder:
        self._accept(HEADER)
        while self._accept(_BETWEEN) and self.offset < len(self.text):
            if keyword := self._accept(_KEYWORD):
                self._directive(keyword[1], keyword[2].strip())
            else:
                self._chain()
        for name in sorted(self.groups.intersection(self.builder.index)):
            raise GraphError(f"{brief(name)} is a subgraph, not a variable. Link the variables inside it.")
        for tails, link, heads in self.links:
            ends = FORWARD if link["invisible"] else (_MARKS[link["start"]], _MARKS[link["end"]])
            for tail, head in product(tails, heads):
                self.builder.add_edge(tail, ends, head, {"style": "invis"} if link["invisible"] else None)
        return self.builder

    def _directive(self, keyword: str, rest: str) -> None:
        if keyword == "subgraph" and (group := re.fullmatch(rf"({_ID.pattern})\s*(\[.*)?", rest)):
            self.groups.add(group[1])
        elif keyword == "class":
            names, _, style = rest.rpartition(" ")
            for name in map(str.strip, names.split(",")):
                if name not in self.groups:
                    self._classify(name, style)
        elif keyword == "linkStyle" and re.search(r"(opacity|width): ?0(px)?(,|$)|none$|transparent", rest):
            self.builder.warn("A linkStyle may hide a link, which is still read as an edge. Write it as ~~~.")
        elif keyword == "end" and rest:
            self._fail("'end' closes a subgraph, and cannot be a name")

    def _chain(self) -> None:
        tails = self._nodes()
        while link := self._accept(_LINK):
            if "x" in (link["start"], link["end"]):
                self._fail("a link that ends in a cross has no causal meaning")
            self._accept(_BETWEEN)
            heads = self._nodes()
            self.builder.expect_edges(len(tails) * len(heads))
            self.links.append((tails, link, heads))
            tails = heads
        if self.text[self.offset : self.offset + 1] not in ("", "\n", ";", "%"):
            self._fail(
                f"expected a link such as -->, found {brief(self.text[self.offset : self.offset + 10])}"
            )

    def _nodes(self) -> list[str]:
        names = []
        while True:
            if not (name := self._accept(_ID)):
                self._fail("expected a name")
            names.append(name[0])
            shape = self._accept(_SHAPE)
            self.builder.add_node(name[0], {"label": _label(shape)} if shape else None)
            if style := self._accept(_CLASS):
                self._classify(name[0], style[1])
            if not self._accept(re.compile("&")):
                return names

    def _classify(self, name: str, style: str) -> None:
        if len(style) > 1 and style.lower() in FLAGS.keys() - {"source", "target"}:
            self.builder.add_node(name, {FLAGS[style.lower()]: True})
            self.builder.note(f"The class {brief(style)} is read as the mark {FLAGS[style.lower()]}.")

    def _accept(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self.text, self.offset)
        if match and (space := _SPACE.match(self.text, match.end())):
            self.offset = space.end()
        return match

    def _fail(self, problem: str) -> NoReturn:
        raise GraphError(f"{place(self.text, self.offset)}: {problem}.")


def _label(shape: re.Match[str]) -> str:
    field = re.search(r'label:\s*"([^"]*)"', shape["fields"] or "")
    text = field[1] if field else (shape["label"] or "").strip('/\\"` ')
    return html.unescape(re.sub(r"(?i)<br\s*/?>", " ", text).replace("#quot;", '"'))
