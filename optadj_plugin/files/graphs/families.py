"""What the formats of Bayesian networks share: declared variables, and the parents of each."""

from __future__ import annotations

from collections.abc import Callable
from typing import NoReturn

from ...graph.ends import FORWARD
from ...graph.names import brief
from .builder import FileBuilder

Fail = Callable[[str], NoReturn]
"""Raises an error with the place that an entry came from."""


class Families:
    """Collects a network. ``block`` is the format's word for what gives a variable's parents."""

    def __init__(self, format: str, block: str) -> None:
        self.builder = FileBuilder(format)
        self._block = block
        self._declared: dict[str, Fail] = {}
        self._parents: dict[str, tuple[list[str], Fail]] = {}

    def declare(self, name: str, fail: Fail) -> None:
        self._declared[name] = fail
        self.builder.add_node(name)

    def add(self, child: str, parents: list[str], fail: Fail) -> None:
        if child in self._parents:
            fail(f"{brief(child)} has a second {self._block}")
        self._parents[child] = parents, fail

    def finished(self) -> FileBuilder:
        families: dict[str, list[str]] = {}
        for written, (parents, fail) in self._parents.items():
            # Older files separate names by spaces alone, and newer ones allow spaces in a name.
            names = [
                part
                for name in (written, *parents)
                for part in ([name] if name in self._declared else name.split() or [name])
            ]
            for name in names:
                if name not in self._declared:
                    fail(f"{brief(name)} is not declared as a variable")
            self.builder.expect_edges(len(names) - 1)
            families.setdefault(names[0], []).extend(names[1:])
        for name, fail in self._declared.items():
            # A file that is cut short would otherwise lose edges unnoticed.
            if name not in families:
                fail(f"{brief(name)} has no {self._block}, so its parents are unknown")
        for child, parents in families.items():
            for parent in parents:
                self.builder.add_edge(parent, FORWARD, child)
        return self.builder
