"""dagitty and DOT, which share a grammar: chains of names and ``{ }`` groups, with ``[ ]`` attributes.

pydot takes minutes on a large file and does not know dagitty's arrows, hence this parser.
"""

from __future__ import annotations

import re
from functools import lru_cache
from itertools import pairwise, product

from ...errors import warn
from ...graph.attributes import FLAGS
from ...graph.doubts import describe_misspelt_mark
from ...graph.ends import ENDS
from ...graph.names import brief, suggestion
from .. import limits
from ..text import place
from .builder import FileBuilder
from .picking import OfferedGraph, Pick, position_picked, record_pick
from .scanner import Scanner, token_pattern

_ARROW = r"(?P<arrow><->|->|<-@|@->|@-@|@--|--@|<-|--|@-|-@)"
_TOKENS = token_pattern(
    _ARROW,
    # DiagrammeR and pgmpy take single quotes too. These may span lines, but then must not swallow an edge.
    r"(?P<single_quoted>'(?:[^'\n]*|(?:(?!->|<-|--)[^'{}])*)'(?!\w))",
    r'(?P<word>(?!-[^\d.])(?:[^\s{}\[\];,=:"“”–—←-⇿⟰-⟿<>@/#+\\-]+|-(?![->@])|(?<=\de)\+|/(?![/*]))+)',
)
_KINDS = ("dag", "pdag", "mag", "pag", "digraph")

Attributes = dict[str, str]
Defaults = dict[str, Attributes]


def parse_dot(text: str, pick: Pick = None) -> FileBuilder:
    limits.check_edges(sum(map(text.count, ("->", "<-", "--", "@-@"))) - text.count("<->"))
    tokens = Scanner(text, _TOKENS)
    graphs = [_Parser(tokens)]
    while tokens.kind != "end":
        graphs.append(_Parser(tokens, graphs[-1]))
    choices = [OfferedGraph(f"line {each.line}", each.names) for each in graphs]
    position = position_picked(choices, pick)
    builder = graphs[position].graph()
    record_pick(builder, choices, position)
    return builder


@lru_cache(maxsize=1000)
class _Parser:
    """Reads one graph from the tokens, after ``previous``."""

    def __init__(self, tokens: Scanner, previous: _Parser | None = None) -> None:
        self.tokens = tokens
        self.offset: int = tokens.offset
        self.line: int = tokens.text.count("\n", previous.offset if previous else 0, tokens.offset)
        self.line += previous.line if previous else 1
        self.names: tuple[str, ...] = ()
        self.builder = FileBuilder("DOT")
        self.kind = "dag"
        self.edges: list[tuple[list[str], str, list[str], Attributes]] = []
        """Edges are made last, once their number is known to be within the limit."""
        self.settings: Attributes = {}
        self.squares: list[str] = []
        self.run_on = 0
        """Where a lone name first adjoins another statement, as in ``blood pressure -> Y``."""
        wrapped = self._header()
        if previous and not wrapped:
            tokens.unexpected("the end of the graph")
        self._statements(0, {"node": {}, "edge": {}})
        if wrapped:
            tokens.expect("}")
            tokens.accept(";")
        elif tokens.kind != "end":
            tokens.unexpected("the end of the graph")

    def graph(self) -> FileBuilder:
        tokens = self.tokens
        if self.run_on:
            warn(
                f"{place(tokens.text, self.run_on)}: a new statement starts here. Quote a name that has "
                "spaces, and put a list of names in braces; a semicolon silences this warning."
            )
        builder = self.builder
        for tails, arrow, heads, attributes in self.edges:
            for tail, head in product(tails, heads):
                builder.add_edge(tail, ENDS[arrow], head, attributes)
        if self.kind != "digraph":
            builder.format = "dagitty text"
            builder.y_down = True
            builder.doubts_undirected = self.kind == "dag"
            builder.kind = self.kind if self.kind in ("mag", "pag") else None
        elif (
            self.settings.get("fontsize") == "18"
            and "dpi" in self.settings
            and all(str(name).isdecimal() for name in builder.index)
        ):
            builder.format = "DOT from causal-learn"
            builder.may_be_ancestral = True
            for name in self.squares:
                builder.add_node(name, {"latent": True})
                builder.note("A square node is read as latent, as causal-learn draws it.")
        return builder

    def _header(self) -> bool:
        """Read ``kind [name] {`` if the text has it. dagitty also takes bare statements."""
        tokens = self.tokens
        start = self.tokens.offset
        words: list[str] = []
        while tokens.at_name and len(words) < 3:
            words.append(tokens.advance())
        if not words or not tokens.accept("{"):
            tokens.jump(start)
            return False
        if words[0].lower() == "strict" and len(words) > 1:
            del words[0]
        self.kind = words[0].lower()
        self.names = tuple(words[1:2])
        if self.kind not in _KINDS:
            problem = (
                "an undirected graph does not say what causes what"
                if self.kind == "graph"
                else f"{brief(self.kind)} is not a kind of graph"
            )
            tokens.fail(f"{problem}. Give a dag, a pdag, a mag, a pag or a digraph.", start)
        return True

    def _statements(self, depth: int, defaults: Defaults) -> dict[str, None]:
        """Read up to a closing brace, and return the names on the way."""
        tokens = self.tokens
        met: dict[str, None] = {}
        was_lone = False
        while tokens.kind not in ("}", "end"):
            if tokens.accept(";") or tokens.accept(","):
                continue
            first = None
            start = tokens.offset
            runs_on = (
                tokens.kind == "word" and tokens.previous_kind in ("word", ",") and not tokens.starts_line
            )
            if tokens.at_name and not self._at_keyword("subgraph"):
                keyword = self._at_keyword("node", "edge", "graph") or (tokens.kind, tokens.value) == (
                    "word",
                    "graph",
                )
                first = self._name()
                if tokens.accept("="):
                    self.settings[first] = self._name()
                    continue
                if tokens.kind == "[" and keyword:
                    scope = first.lower()
                    defaults = {**defaults, scope: {**defaults.get(scope, {}), **self._attributes(scope)}}
                    continue
            is_lone = first is not None and tokens.kind not in ("arrow", "[")
            if runs_on and is_lone != was_lone and not depth:
                self.run_on = self.run_on or start
            was_lone = is_lone
            for group in self._chain(first, depth, defaults):
                if depth:
                    met.update(dict.fromkeys(group))
        return met

    def _chain(self, first: str | None, depth: int, defaults: Defaults) -> list[list[str]]:
        tokens = self.tokens
        groups = [self._operand(depth, defaults) if first is None else self._nodes(first, defaults)]
        arrows = []
        while tokens.kind == "arrow":
            arrows.append((tokens.offset, tokens.advance()))
            groups.append(self._operand(depth, defaults))
        attributes = self._attributes("edge" if arrows else "node")
        if not arrows and attributes:
            for name in groups[0]:
                self.builder.add_node(name, attributes)
                if attributes.get("shape") == "square":
                    self.squares.append(name)
                if "invis" in attributes.get("style", ""):
                    self.builder.warn(
                        f"The invisible node {brief(name)} is read as a variable.", "invisible node"
                    )
        attributes = {**defaults["edge"], **attributes}
        for (offset, arrow), (tails, heads) in zip(arrows, pairwise(groups), strict=True):
            if arrow == "--" and self.kind == "digraph":
                advice = "Orient it, or write dag in place of digraph to have it read as an uncertain edge."
                tokens.fail(f"a digraph cannot have the undirected edge --. {advice}", offset)
            self.builder.expect_edges(len(tails) * len(heads))
            self.edges.append((tails, arrow, heads, attributes))
        return groups

    def _operand(self, depth: int, defaults: Defaults) -> list[str]:
        tokens = self.tokens
        if self._at_keyword("subgraph"):
            tokens.advance()
            if tokens.at_name:
                tokens.advance()
        elif tokens.kind != "{":
            return self._nodes(self._name(), defaults)
        if depth >= limits.MAX_DEPTH:
            tokens.fail(f"groups are nested more than {limits.MAX_DEPTH} deep, which is the limit.")
        tokens.expect("{")
        names = self._statements(depth + 1, defaults)
        tokens.expect("}")
        return list(names)

    def _nodes(self, first: str, defaults: Defaults) -> list[str]:
        """Declare a name and, in DOT, those that follow it after commas."""
        names = [first]
        while self.kind == "digraph" and self.tokens.kind in (":", ","):
            if self.tokens.advance() == ":":
                self.tokens.name()  # A port only says where an edge is drawn.
            elif self.tokens.at_name:
                names.append(self._name())
        for name in names:
            if name not in self.builder.index:
                self.builder.add_node(name, defaults["node"])
        return names

    def _attributes(self, scope: str) -> Attributes:
        tokens = self.tokens
        attributes = {}
        while tokens.accept("["):
            while not tokens.accept("]"):
                if tokens.accept(",") or tokens.accept(";"):
                    continue
                if not tokens.at_name:
                    tokens.unexpected("an attribute or ']'")
                offset = tokens.offset
                key = tokens.advance().lower()
                if tokens.accept("="):
                    is_html = tokens.kind == "<"
                    value = self._name()
                    attributes[key] = f"<{value}>" if is_html and re.search("[<&]", value) else value
                    if scope == "node" and (doubt := describe_misspelt_mark(key)):
                        self.builder.warn(doubt)
                elif key in FLAGS and scope != "node":
                    self.builder.warn(
                        f"The mark {brief(key)} stands on {'an edge' if scope == 'edge' else 'the graph'}, "
                        "and is not read. Put it after a variable on a line of its own."
                    )
                elif key in FLAGS:
                    attributes[FLAGS[key]] = "true"
                elif scope == "node":
                    # A misspelt "latent" must not leave the variable observed.
                    tokens.fail(
                        f"{brief(key)} is not a known mark. {suggestion(key, FLAGS.values())}", offset
                    )
        return attributes

    def _name(self) -> str:
        tokens = self.tokens
        if self.kind == "digraph" and tokens.kind == "<":
            return self._html()
        parts = [tokens.name()]
        while self.kind == "digraph" and tokens.accept("+"):
            parts.append(tokens.name())
        return "".join(parts)

    def _html(self) -> str:
        tokens = self.tokens
        depth = 0
        start = tokens.offset
        for bracket in re.compile("[<>]").finditer(tokens.text, start):
            depth += 1 if bracket[0] == "<" else -1
            if not depth:
                tokens.jump(bracket.end())
                return tokens.text[start + 1 : bracket.start()]
        tokens.fail("this < is never closed.")

    def _at_keyword(self, *words: str) -> bool:
        return self.kind == "digraph" and self.tokens.kind == "word" and self.tokens.value.lower() in words
