"""The structure of a Bayesian network in BIF. Probability tables are passed over."""

from __future__ import annotations

import re

from ...graph.causal_graph import CausalGraph
from ...graph.ends import FORWARD
from ...graph.names import brief
from .. import limits
from .scanner import QUOTED, UNCLOSED, Scanner, token_pattern

_TOKENS = token_pattern(r'(?P<word>(?:[^\s{}()|,;"/]+|/(?![/*]))+)')
_BRACES = re.compile(rf"//[^\n]*|/\*.*?\*/|{QUOTED}|{UNCLOSED}|[{{}}]", re.DOTALL)


def parse_bif(text: str) -> CausalGraph:
    tokens, builder = Scanner(text, _TOKENS), limits.BoundedBuilder("BIF")
    declared: dict[str, int] = {}
    families: dict[str, tuple[int, list[str]]] = {}
    while tokens.kind != "end":
        offset, keyword = tokens.offset, tokens.value.lower()
        if keyword not in ("network", "variable", "probability"):
            tokens.unexpected("'network', 'variable' or 'probability'")
        tokens.advance()
        if keyword == "probability":
            child, *parents = _family(tokens)
            if child in families:
                tokens.fail(f"{brief(child)} has a second probability block.", offset)
            builder.expect_edges(len(parents))
            families[child] = offset, parents
        elif keyword == "variable":
            declared[_phrase(tokens)] = offset
        elif tokens.at_name:
            _phrase(tokens)
        _skip_block(tokens)

    for name, offset in declared.items():
        builder.add_node(name)
        # A file that is cut short would otherwise lose edges unnoticed.
        if name not in families:
            tokens.fail(f"{brief(name)} has no probability block, so its parents are unknown.", offset)
    for child, (offset, parents) in families.items():
        for name in (child, *parents):
            if name not in declared:
                tokens.fail(f"{brief(name)} is not declared as a variable.", offset)
        for parent in parents:
            builder.add_edge(parent, FORWARD, child)
    return builder.build()


def _phrase(tokens: Scanner) -> str:
    """A quoted name, or words that make one name."""
    quoted, words = tokens.kind == "quoted", [tokens.name()]
    while not quoted and tokens.kind == "word":
        words.append(tokens.advance())
    return " ".join(words)


def _family(tokens: Scanner) -> list[str]:
    """``( child | parent, parent )``, or the older ``( "child" "parent" "parent" )``."""
    tokens.expect("(")
    names = [_phrase(tokens)]
    while not tokens.accept(")"):
        if not tokens.accept("|") and not tokens.accept(","):
            names.append(_phrase(tokens))
    return names


def _skip_block(tokens: Scanner) -> None:
    if tokens.kind != "{":
        tokens.unexpected("'{'")
    depth = 0
    for match in _BRACES.finditer(tokens.text, tokens.offset):
        if match.lastgroup == "unclosed":
            tokens.fail(f"this {match[0]} is never closed.", match.start())
        depth += (match[0] == "{") - (match[0] == "}")
        if not depth:
            tokens.jump(match.end())
            return
    tokens.fail("this { is never closed.")
