"""The rules of d-connection, as steps of a search that remembers how it came to each vertex.

`paths` follows them for one set, `clauses` states them for an unknown set, and a plan's `Judge` follows them
for thousands of sets at once.

References
----------
Shachter (1998), "Bayes-Ball: the rational pastime".
"""

from __future__ import annotations

from typing import NamedTuple

UP, DOWN = 0, 1
"""The two ways to travel along an edge: from child to parent, and from parent to child."""


class Step(NamedTuple):
    """An open path that reaches a vertex in one direction may leave it in another."""

    arriving: int
    leaving: int
    if_given: bool
    """Whether that needs the vertex to be conditioned on, or not to be."""


STEPS = (
    Step(UP, UP, if_given=False),
    Step(DOWN, UP, if_given=True),
    Step(UP, DOWN, if_given=False),
    Step(DOWN, DOWN, if_given=False),
)
