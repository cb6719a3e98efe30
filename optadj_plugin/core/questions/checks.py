"""Judging sets that the user brings: are they valid, and which is more efficient?

References
----------
Perkovic, Textor, Kalisch and Maathuis (2018), "Complete graphical characterization and construction of
adjustment sets in Markov equivalence classes of ancestral graphs".
Henckel, Perkovic and Maathuis (2022), "Graphical criteria for efficient total effect estimation via
adjustment in causal linear models".
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np

from ...aliases import Ints
from ...errors import NoAdjustmentSetError, OptadjError, warn
from ...graph.names import listed
from ...graph.sweeps import joined, mask_of
from ...messages import compose, message_of
from ..answers.display import Display
from ..answers.obstacles import require_oriented, require_unforbidden, why_forbidden
from ..answers.uncertainty import describe_orientation
from ..mediation import affected_confounders
from ..query.query import Query, refuse_uncertain_edges
from ..separation.backdoor import backdoor_graph
from ..separation.paths import Path, no_worse, open_path
from ..separation.readings import describe_arcs, find_harmful_arcs, in_reading, require_supported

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

    def _repr_html_(self) -> str:
        paths = {"Open path": self.open_path, "Causal path": self.causal_path}
        rows = [("Why", self.reason), *((label, str(path)) for label, path in paths.items() if path)]
        return Display(f"The set is {'valid' if self.valid else 'not valid'}.", rows=rows).as_html()


def check(query: Query, chosen: Ints) -> AdjustmentCheck:
    if query.graph.uncertain_edges:
        return _check_every_reading(query, chosen)
    if query.effect == "natural":
        return _check_natural(query, chosen)
    graph = query.graph
    backdoor = backdoor_graph(replace(query, required=query.required[:0]))
    try:
        require_oriented(query)
        require_unforbidden(backdoor)
    except NoAdjustmentSetError as error:
        return AdjustmentCheck(False, message_of(error), open_path=cast(Path | None, error.open_path))
    chosen = np.setdiff1d(chosen, query.conditioned) if len(query.conditioned) else chosen
    for offending, problem in (
        (backdoor.is_treatment, "is the treatment"),
        (mask_of(graph.size, query.outcomes), "is the outcome"),
        (mask_of(graph.size, query.selection), "is a selection variable"),
        (query.latent, "is latent"),
    ):
        if offending[chosen].any():
            name = graph.nodes[chosen[offending[chosen]][0]]
            return AdjustmentCheck(False, f"{name} {problem}, so it cannot be adjusted for.")
    where = " in a DAG that the graph represents" if graph.pattern else ""
    forbidden = chosen[backdoor.forbidden[chosen]]
    if len(forbidden):
        relation, path = why_forbidden(backdoor, int(forbidden[0]))
        return AdjustmentCheck(
            False, f"{graph.nodes[forbidden[0]]} is forbidden: it {relation}{where}.", causal_path=path
        )
    path = open_path(backdoor, mask_of(graph.size, chosen))
    if path:
        return AdjustmentCheck(False, f"The {query.biasing_path} {path} is open{where}.", open_path=path)
    others = "other path" if query.effect == "direct" else "non-causal path"
    subject = "The set"
    if len(query.conditioned):
        subject = f"Together with the selection on {listed(graph.names(query.conditioned))}, the set"
    reason = f"{subject} blocks every {others} and includes no forbidden variable."
    if len(chosen) and backdoor.needs_outside_data:
        reason += " Averaging over it needs its distribution in the whole population."
    for sentence in describe_orientation(query, chosen):
        reason += " " + sentence
    return AdjustmentCheck(True, reason)


def _check_every_reading(query: Query, chosen: Ints) -> AdjustmentCheck:
    require_supported(query)
    verdict = check(in_reading(query, []), chosen)
    if not verdict:
        return verdict
    arcs = find_harmful_arcs(query, chosen)
    if arcs is None:
        return replace(
            verdict, reason=f"{verdict.reason} That is so in every reading of the uncertain edges."
        )
    verdict = check(in_reading(query, arcs), chosen)
    return replace(verdict, reason=f"Suppose that {describe_arcs(query.graph, arcs)}. " + verdict.reason)


def _check_natural(query: Query, chosen: Ints) -> AdjustmentCheck:
    if len(held := np.intersect1d(chosen, query.mediators)):
        return AdjustmentCheck(
            False, f"{query.graph.nodes[held[0]]} is a mediator, so the set cannot include it."
        )
    if reason := affected_confounders(query):
        return AdjustmentCheck(False, reason)
    for stage in query.stages:
        if not (verdict := check(stage, chosen)):
            return replace(verdict, reason=f"For {stage.description}: {verdict.reason}")
    first, second = query.stages
    return AdjustmentCheck(True, f"The set is valid for {first.description}, and for {second.description}.")


def check_beside(query: Query, chosen: Ints, adjusted: Ints, called: str = "this set") -> AdjustmentCheck:
    """The verdict on exactly the chosen set, with a word on what the graph marks as adjusted beside it."""
    verdict = check(query, chosen)
    lacking = np.setdiff1d(adjusted, joined(chosen, query.conditioned))
    if not len(lacking):
        return verdict
    wider = check(query, joined(chosen, lacking))
    names = listed(query.graph.names(lacking))
    remark = f"The graph marks {names} as adjusted, which {called} lacks."
    if wider.valid == verdict.valid:
        remark += f" With {names} added, the verdict is the same."
    elif wider.valid:
        remark += f" With {names} added, it is valid."
    else:
        remark += f" With {names} added, it is not valid. {wider.reason}"
        warn(remark)
    return replace(verdict, reason=f"{verdict.reason} {remark}")


def compare(query: Query, first: Ints, second: Ints, adjusted: Ints) -> Comparison:
    refuse_uncertain_edges(query.graph, "A comparison of two sets")
    if query.effect == "natural":
        raise OptadjError(
            compose(
                "Sets cannot be compared under `effect='natural'`, because the direct and the indirect "
                "effect each have their own variance."
            )
        )
    for label, chosen in (("first", first), ("second", second)):
        verdict = check_beside(query, chosen, adjusted, f"the {label} set")
        if not verdict:
            raise OptadjError(f"The {label} set is not a valid adjustment set. {verdict.reason}")
    if backdoor_graph(query).needs_outside_data:
        raise OptadjError(
            compose(
                "Sets cannot be compared under `population='all'` here: their variance also depends on the "
                "outside data."
            )
        )
    one = mask_of(query.graph.size, first)
    other = mask_of(query.graph.size, second)
    if no_worse(query, one, other):
        return "equivalent" if no_worse(query, other, one) else "first"
    return "second" if no_worse(query, other, one) else "undetermined"
