"""Tokens with positions, for the parsers of dagitty, DOT and BIF."""

from __future__ import annotations

import re
from typing import NoReturn

from ...errors import GraphError
from ...graph.names import brief
from ..text import place

# A "#" inside a name, as in Q#1, must not hide the rest of its line.
SKIPPED = r"(?P<skip>//[^\n]*|/\*.*?\*/|(?<!\w)\#[^\n]*|\#(?=\s)[^\n]*)"
QUOTED = r'(?P<quoted>"[^"\\]*(?:\\.[^"\\]*)*")'
UNCLOSED = r'(?P<unclosed>"|/\*)'


def token_pattern(*alternatives: str) -> re.Pattern[str]:
    return re.compile("|".join([SKIPPED, QUOTED, UNCLOSED, *alternatives, r"(?P<symbol>\S)"]), re.DOTALL)


class Scanner:
    """A cursor over tokens. ``kind`` is the pattern's group, a symbol itself, or "end"."""

    def __init__(self, text: str, pattern: re.Pattern[str]) -> None:
        self.text = text
        self._pattern = pattern
        self.kind = ""
        self.value = ""
        self.offset = 0
        self.jump(0)

    def jump(self, offset: int) -> None:
        """Go on from ``offset``."""
        self._matches = self._pattern.finditer(self.text, offset)
        self.advance()

    def advance(self) -> str:
        """Move on, and return the value that was current."""
        passed = self.value
        self.previous_kind = self.kind
        self.previous_offset = self.offset
        for match in self._matches:
            kind = match.lastgroup or ""
            if kind == "skip":
                continue
            self.value = match[0]
            self.offset = match.start()
            self.kind = self.value if kind == "symbol" else kind
            if kind == "quoted":
                self.value = self.value[1:-1].replace("\\\n", "").replace('\\"', '"')
            elif kind == "single_quoted":
                self.kind = "quoted"
                self.value = self.value[1:-1]
            elif kind == "unclosed":
                self.fail(f"this {self.value} is never closed.")
            return passed
        self.kind = "end"
        self.value = ""
        self.offset = len(self.text)
        return passed

    @property
    def at_name(self) -> bool:
        return self.kind in ("word", "quoted")

    @property
    def starts_line(self) -> bool:
        return self.text.find("\n", self.previous_offset, self.offset) >= 0

    def accept(self, kind: str) -> bool:
        found = self.kind == kind
        if found:
            self.advance()
        return found

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            self.unexpected(repr(symbol))

    def name(self) -> str:
        if not self.at_name:
            self.unexpected("a name")
        return self.advance()

    def unexpected(self, wanted: str) -> NoReturn:
        found = "the end of the text" if self.kind == "end" else brief(self.value)
        self.fail(f"expected {wanted}, found {found}.")

    def fail(self, problem: str, offset: int | None = None) -> NoReturn:
        raise GraphError(f"{place(self.text, self.offset if offset is None else offset)}: {problem}")
