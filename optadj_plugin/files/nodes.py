"""Node attributes as graph files give them: all text."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from ..core.attributes import read_marks
from ..core.marks import Marks
from ..core.names import brief
from .amounts import plain_number

FLAGS = {
    **dict.fromkeys(["exposure", "treatment", "source", "e"], "exposure"),
    **dict.fromkeys(["outcome", "target", "o"], "outcome"),
    **dict.fromkeys(["latent", "unobserved", "l", "u"], "latent"),
    **dict.fromkeys(["adjusted", "a"], "adjusted"),
    **dict.fromkeys(["selected", "selection", "s"], "selection"),
}
"""dagitty's words for a role, and the attribute that each sets."""

KEYS = frozenset([*FLAGS.values(), "observed", "cost", "pos", "dir", "name", "label"])
"""The attributes that mean something here. Dropping the rest keeps defaults cheap to hand down."""


def marks_from_text(attributes: Mapping[Hashable, Mapping[str, Any]]) -> Marks:
    marks = read_marks(attributes, attributes.values())
    costs = {
        name: plain_number(str(cost), f"The cost of {brief(name)}") for name, cost in marks.costs.items()
    }
    return replace(marks, costs=costs)
