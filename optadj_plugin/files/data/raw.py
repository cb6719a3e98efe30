"""What a reader hands over, and how the columns that are wanted are found among a file's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...errors import OptadjError
from ...graph.names import brief, folded
from .cells import Notation

ValueLabels = Mapping[Any, Any]
"""The label of each code of one column: a word, or once the cells are resolved, perhaps a number."""
WantedNames = Mapping[str, Hashable]
"""Each name that is wanted, under its text and under its folded text."""


@dataclass(frozen=True)
class RawData:
    """Columns as they are stored. Their pandas types keep any order of categories and any unit of time."""

    frame: Any
    labels: Mapping[Hashable, ValueLabels] = field(default_factory=dict)
    notation: Notation | None = None
    """How the text of a CSV file or a workbook writes numbers. It is None if the columns have types."""
    unread: Sequence[Hashable] = ()
    """The names of the file's other columns."""
    lost_order: Sequence[Hashable] = ()
    """The categorical columns whose order of categories the file did not keep."""
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.frame)


def index_names(names: Iterable[Hashable]) -> WantedNames:
    names = list(names)
    return {folded(name): name for name in names} | {str(name): name for name in names}


def name_meant(header: Hashable, wanted: WantedNames) -> Hashable:
    """The wanted name that a header spells, in any case; None if there is none."""
    return wanted.get(str(header), wanted.get(folded(header)))


def find_columns(headers: Sequence[Hashable], wanted: WantedNames) -> dict[int, Hashable]:
    """The wanted names by the positions of their columns. The exact spelling beats any other."""
    candidates = defaultdict(list)
    for position, header in enumerate(headers):
        if (name := name_meant(header, wanted)) is not None:
            candidates[name].append(position)
    found = {}
    for name, positions in candidates.items():
        exact = [position for position in positions if str(headers[position]) == str(name)]
        first, *others = exact or positions
        if others:
            raise OptadjError(f"The header has more than one column named {brief(name)}.")
        found[first] = name
    return found
