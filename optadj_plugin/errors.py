"""The errors that the package raises for bad input or an unanswerable query."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .core.paths import Path


class OptadjError(ValueError):
    """Base class of the package's errors; raised itself for a bad option or bad data."""


class GraphError(OptadjError):
    """The graph, its file, or a name or role in the query is unusable."""


class CostError(OptadjError):
    """A cost, or the file that holds it, is missing or unusable."""


class NoAdjustmentSetError(OptadjError):
    """No valid adjustment set exists among the variables that can be measured.

    Attributes
    ----------
    open_path : tuple or None
        The variables on a path from treatment to outcome that cannot be closed. ``str()`` shows its arrows.
    measure : tuple or None
        A smallest set of unmeasured variables that would identify the effect, if any would.
    undirected_edges : tuple of pairs
        In a partially directed graph, the edges at the treatment that need orienting.
    """

    def __init__(
        self,
        message: str,
        *,
        open_path: Path | None = None,
        measure: tuple[Hashable, ...] | None = None,
        undirected_edges: tuple[tuple[Hashable, Hashable], ...] = (),
    ) -> None:
        super().__init__(message)
        self.open_path = open_path
        self.measure = measure
        self.undirected_edges = undirected_edges
