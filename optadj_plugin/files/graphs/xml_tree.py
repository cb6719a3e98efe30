"""XML as a light tree, through expat so that the limits hold and errors have a line and a column."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from ...errors import GraphError
from .. import limits


@dataclass(slots=True, eq=False)
class Element:
    tag: str
    """In lower case, without its namespace."""
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: list[Element] = field(default_factory=list)

    def all(self, *tags: str) -> list[Element]:
        return [child for child in self.children if child.tag in tags]

    def below(self, *tags: str) -> Iterator[Element]:
        """The descendants with one of the tags, in the order of the text."""
        stack = self.children[::-1]
        while stack:
            element = stack.pop()
            if element.tag in tags:
                yield element
            stack += element.children[::-1]

    def one(self, *tags: str) -> Element:
        found = self.all(*tags)
        if len(found) != 1:
            self.fail(f"expected one <{tags[0]}> in the <{self.tag}>, found {len(found)}")
        return found[0]

    def __getitem__(self, key: str) -> str:
        if key not in self.attributes:
            self.fail(f"the <{self.tag}> has no {key}")
        return self.attributes[key]

    def fail(self, problem: str) -> NoReturn:
        raise GraphError(f"line {self.line}: {problem}.")


def parse_xml(text: str) -> Element:
    limits.check_edges(text.count("<edge "))
    parser = expat.ParserCreate("utf-8", namespace_separator=" ")
    stack = [Element("", {}, 0)]
    pieces = list[str]()

    def start(qualified: str, attributes: dict[str, str]) -> None:
        element = Element(qualified.rpartition(" ")[2].lower(), attributes, parser.CurrentLineNumber)
        stack[-1].children.append(element)
        stack[-1].text += "".join(pieces).strip()
        pieces.clear()
        stack.append(element)
        if len(stack) > limits.MAX_DEPTH + 1:
            element.fail(f"elements are nested more than {limits.MAX_DEPTH} deep, which is the limit")

    def end(_: str) -> None:
        stack.pop().text += "".join(pieces).strip()
        pieces.clear()

    def refuse_entity(*_: object) -> None:
        raise GraphError(f"line {parser.CurrentLineNumber}: entity declarations are not allowed.")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = pieces.append
    parser.EntityDeclHandler = refuse_entity
    # A declaration is only legal at the very start. Blanking it keeps the lines where they are.
    text = re.sub(r"\A\s*<\?xml[^>]*>", lambda found: re.sub(r"\S", " ", found[0]), text)
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise GraphError(f"line {error.lineno}, column {error.offset + 1}: bad XML: {problem}.") from None
    return stack[0].children[0]
