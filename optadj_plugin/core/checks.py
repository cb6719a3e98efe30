"""Judging sets that the user brings: are they valid, and which is more efficient?

References
----------
Perkovic, Textor, Kalisch and Maathuis (2018), "Complete graphical characterization and construction of
adjustment sets in Markov equivalence classes of ancestral graphs".
Henckel, Perkovic and Maathuis (2022), "Graphical criteria for efficient total effect estimation via
adjustment in causal linear models".
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ..errors import NoAdjustmentSetError, OptadjError
from ..graph.names import listed
from ..graph.sweeps import Ints, Mask, as_ints, mask_of
from .backdoor import BackdoorGraph, backdoor_graph
from .obstacles import require_oriented
from .paths import Path, connected, directed_path, open_path
from .query import Query

Comparison = Literal["first", "second", "equivalent", "undetermined"]


@dataclass(frozen=True)
class AdjustmentCheck:
    """Whether a set is valid. It is true in a condition exactly if it is.

    Attributes
    ----------
    valid : bool
    reason : str
        Why, in a sentence.
    open_path : tuple or None
        A non-causal path that the set leaves open, if that is the reason. ``str()`` shows its arrows.
    causal_path : tuple or None
        The causal path that forbids a variable of the set, if that is the reason.
    """

    valid: bool
    reason: str
    open_path: Path | None = None
    causal_path: Path | None = None

    def __bool__(self) -> bool:
        return self.valid


def check(query: Query, chosen: Ints) -> AdjustmentCheck:
    try:
        require_oriented(query)
    except NoAdjustmentSetError as error:
        return AdjustmentCheck(False, str(error))
    graph, backdoor = query.graph, backdoor_graph(query)
    for offending, problem in (
        (backdoor.is_treatment, "is the treatment"),
        (mask_of(graph.size, query.outcomes), "is the outcome"),
        (query.latent, "is latent"),
    ):
        if offending[chosen].any():
            names = listed(graph.names(chosen[offending[chosen]]))
            return AdjustmentCheck(False, f"{names} {problem}, so it cannot be adjusted for.")
    where = " in a DAG that the graph stands for" if graph.pattern else ""
    forbidden = chosen[backdoor.forbidden[chosen]]
    if len(forbidden):
        return _forbidden(backdoor, int(forbidden[0]), where)
    path = open_path(backdoor, mask_of(graph.size, chosen))
    if path:
        return AdjustmentCheck(False, f"The non-causal path {path} is open{where}.", open_path=path)
    return AdjustmentCheck(True, "The set blocks every non-causal path and holds no forbidden variable.")


def _forbidden(backdoor: BackdoorGraph, vertex: int, where: str) -> AdjustmentCheck:
    query, graph, causal = backdoor.query, backdoor.query.graph, backdoor.causal
    climb = graph.parents.shortest_path(as_ints([vertex]), causal)
    assert climb is not None
    mediator = as_ints(climb[-1:])
    before = graph.children.shortest_path(query.treatments, mask_of(graph.size, mediator), within=causal)
    after = graph.children.shortest_path(mediator, mask_of(graph.size, query.outcomes), within=causal)
    assert before is not None
    assert after is not None
    path = directed_path(graph, before + after[1:])
    relation = "lies" if len(climb) == 1 else f"descends from {graph.nodes[climb[-1]]}, which lies"
    reason = f"{graph.nodes[vertex]} is forbidden: it {relation} on the causal path {path}{where}."
    return AdjustmentCheck(False, reason, causal_path=path)


def compare(query: Query, first: Ints, second: Ints) -> Comparison:
    for label, chosen in (("first", first), ("second", second)):
        verdict = check(query, chosen)
        if not verdict:
            raise OptadjError(f"The {label} set is not a valid adjustment set. {verdict.reason}")
    one, other = mask_of(query.graph.size, first), mask_of(query.graph.size, second)
    if _no_worse(query, one, other):
        return "equivalent" if _no_worse(query, other, one) else "first"
    return "second" if _no_worse(query, other, one) else "undetermined"


def _no_worse(query: Query, one: Mask, other: Mask) -> bool:
    """What ``one`` lacks says nothing of the outcome, and what it adds says nothing of the treatment."""
    graph = query.graph
    informative = connected(graph, query.outcomes, one | mask_of(graph.size, query.treatments))
    predictive = connected(graph, query.treatments, other)
    return not (informative & other & ~one).any() and not (predictive & one & ~other).any()
