"""Graphs as formulas: lavaan's model syntax, and the arguments of ggdag's ``dagify``."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import product

from ...errors import GraphError
from ...graph.attributes import as_number
from ...graph.ends import BACKWARD, BIDIRECTED, FORWARD
from ...graph.names import brief
from ..limits import BoundedBuilder

_NAME = re.compile(r"`([^`]+)`|((?:[^\W\d]|\.)[\w.]*)")
_OPERATOR = re.compile(r"~\*~|=~|<~|~\s*~|~|:=|==|<|>|\|")
_ENDS = {"~": BACKWARD, "<~": BACKWARD, "=~": FORWARD, "~~": BIDIRECTED}
_TEXT = r""""[^"]*"|'[^']*'"""
_PIECE = re.compile(
    rf"{_TEXT}|`[^`]*`|#[^\n]*|[()\[\]{{}},+*]|\d[eE]\+|[^\"'`#()\[\]{{}},+*\d]+|.", re.DOTALL
)


def is_lavaan(text: str) -> bool:
    first = next(
        (line for line in (line.partition("#")[0].strip() for line in text[:20_000].split("\n")) if line), ""
    )
    return bool(re.match(r"[\w.` +]+(?:=~|<~|~(?!~~))", first[:1000]))


def parse_lavaan(text: str) -> BoundedBuilder:
    builder = BoundedBuilder("lavaan formulas")
    statements: list[tuple[int, list[str]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        for part in filter(str.strip, re.split("[#!]", line)[0].split(";")):
            if statements and not _OPERATOR.search(re.sub(_TEXT, "", part)):
                statements[-1][1].append(part)
            else:
                statements.append((number, [part]))
    for number, parts in statements:
        _add_formula(builder, " ".join(parts), f"line {number}")
    if len(roots := builder.roots()) > 1:
        builder.note(
            f"lavaan lets exogenous variables covary. Here the {len(roots)} of them do so only where ~~ says "
            "it."
        )
    return builder


def parse_dagify(arguments: str) -> BoundedBuilder:
    """``arguments`` is the text between the call's parentheses."""
    builder = BoundedBuilder("dagify formulas")
    named = {}
    for argument in filter(None, split_outside_brackets(arguments, ",")):
        if keyword := re.match(r"([\w.]+)\s*=(?![=~])", argument):
            named[keyword[1]] = argument[keyword.end() :].strip()
        else:
            _add_formula(builder, argument, "dagify")
    for role in ("exposure", "outcome", "latent"):
        value = named.pop(role, "NULL")
        if re.sub(rf"{_TEXT}|\bc\s*\(|[\s,)]", "", value) not in ("", "NULL"):
            raise GraphError(
                f"dagify: {role} is {brief(value)}. Scripts are not run, so write the names out."
            )
        for name in (text[1:-1] for text in re.findall(_TEXT, value)):
            if name not in builder.index:
                raise GraphError(f"dagify: the {role} {brief(name)} is in no formula.")
            builder.add_node(name, {role: True})
    for name, label in re.findall(
        rf"""["'`]?([\w.]+)["'`]?\s*=\s*({_TEXT})""", named.pop("labels", "")[:100_000]
    ):
        if name in builder.index:
            builder.add_node(name, {"label": label[1:-1]})
    for name in named.keys() - {"coords"}:
        raise GraphError(f"dagify: the argument {brief(name)} is unknown.")
    return builder


def split_outside_brackets(text: str, separator: str) -> Iterator[str]:
    """The trimmed parts of R code between separators, without comments."""
    depth = 0
    part = list[str]()
    for piece in _PIECE.findall(text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == separator and not depth:
            yield "".join(part).strip()
            part = []
        elif piece[0] != "#":
            part.append(piece)
    yield "".join(part).strip()


def _add_formula(builder: BoundedBuilder, formula: str, place: str) -> None:
    operator = _OPERATOR.search(formula)
    kind = "".join(operator[0].split()) if operator else ""
    if not operator or (kind not in _ENDS and place == "dagify"):
        raise GraphError(f"{place}: expected a formula such as 'Y ~ A + Z', found {brief(formula.strip())}.")
    if kind not in _ENDS:
        return  # Constraints, defined parameters, thresholds and scales add no edge.
    left, right = (
        list(_terms(side, place)) for side in (formula[: operator.start()], formula[operator.end() :])
    )
    for name, _ in left:
        builder.add_node(name, {"latent": True} if kind in ("=~", "<~") else None)
    builder.expect_edges(len(left) * len(right))
    for (first, _), (second, fixed) in product(left, right):
        if fixed == 0:
            builder.add_node(second)
            builder.note(f"A path fixed at 0, such as that between {first} and {second}, is no edge.", "zero")
        elif first != second or kind != "~~":
            builder.add_edge(first, _ENDS[kind], second, None if fixed is None else {"beta": fixed})


def _terms(side: str, place: str) -> Iterator[tuple[str, object]]:
    """Each variable of a sum, with the number that its coefficient is fixed at, if any."""
    for term in split_outside_brackets(side, "+"):
        *modifiers, variables = split_outside_brackets(term, "*")
        if variables in ("0", "1"):
            continue
        if modifiers and place == "dagify":
            raise GraphError(f"dagify: {brief(term)} is no variable. Join causes by +.")
        fixed = next((number for number in map(as_number, modifiers) if not isinstance(number, str)), None)
        for written in [variables] if variables.startswith("`") else variables.split(":"):
            if not (name := _NAME.fullmatch(written.strip())):
                raise GraphError(f"{place}: expected a variable, found {brief(written.strip())}.")
            yield name[1] or name[2], None if ":" in variables and fixed != 0 else fixed
