"""The optimal set as a pgmpy identification method. Importing this module imports pgmpy."""

from __future__ import annotations

import logging
from copy import deepcopy
from typing import Any

from pgmpy.identification import Adjustment
from typing_extensions import Unpack

from ...adapters.pgmpy import SUPPORTED, from_pgmpy, require_supported
from ...api import check_adjustment_set
from ...core.answers.result import AdjustmentResult, warn_of_outside_data
from ...core.questions.designs import solve_or_mention_designs
from ...errors import GraphError, NoAdjustmentSetError, warn
from ...messages import compose
from ...options import (
    Options,
    criterion_of,
    kept_options,
    of_validity,
    read_query,
)

logger = logging.getLogger(__name__)

# pgmpy's interface for these methods goes by another name from release to release.
_Identification: Any = Adjustment.__bases__[0]

VARIANTS: dict[str, dict[str, str]] = {"optadj": {}, "minimal_variance": {"criterion": "min_variance"}}
"""The variants of pgmpy's ``Adjustment`` that are answered, and the options that each fixes."""


class OptimalAdjustment(_Identification):  # type: ignore[misc]
    """Give the ``adjustment`` role to the optimal set, for a graph with ``exposures`` and ``outcomes``.

    ``identify(graph)``, or a call, returns a new graph and True, or ``(graph, False)`` if no valid set
    exists. ``validate(graph)`` says whether the graph's ``adjustment`` role is a valid set.

    Parameters
    ----------
    **options
        Those of `optimal_adjustment_set`.

    Attributes
    ----------
    result_ : AdjustmentResult or None
        The result of the latest ``identify``.

    Examples
    --------
    >>> from pgmpy.base import DAG
    >>> dag = DAG([("Z", "A"), ("Z", "W"), ("W", "Y"), ("A", "Y")], exposures={"A"}, outcomes={"Y"})
    >>> adjusted, success = OptimalAdjustment(costs={"Z": 1, "W": 5}).identify(dag)
    >>> adjusted.get_role("adjustment"), success
    (['Z'], True)
    """

    supported_graph_types = SUPPORTED

    def __init__(self, **options: Unpack[Options]) -> None:
        self.options = kept_options("OptimalAdjustment", options)
        self.result_: AdjustmentResult | None = None

    def _validate_causal_graph(self, causal_graph: Any) -> None:
        require_supported(causal_graph)
        for role in ("exposures", "outcomes"):
            if not causal_graph.get_role(role):
                # Without inplace=True, a Bayesian network's with_role returns a copy without other roles.
                raise GraphError(
                    f"The graph has no {role!r} role. Set it with with_role({role!r}, ..., inplace=True), or "
                    f"give {role}= to the graph's constructor."
                )

    def _identify(self, causal_graph: Any) -> tuple[Any, bool]:
        self.result_ = None
        graph = from_pgmpy(causal_graph)
        try:
            self.result_ = solve_or_mention_designs(
                read_query(graph, None, None, self.options, by_ids=True), criterion_of(self.options)
            )
        except NoAdjustmentSetError as error:
            logger.warning("%s", error)
            stale = causal_graph.has_role("adjustment")
            return _with_adjustment(causal_graph, set()) if stale else causal_graph, False
        warn_of_outside_data(self.result_)
        if extra := causal_graph.get_role("pretreatment"):
            verdict = check_adjustment_set(
                graph, None, None, [*self.result_, *extra], **of_validity(self.options)
            )
            if not verdict:
                warn(
                    "pgmpy's regressors also adjust for the 'pretreatment' role, which makes this set "
                    f"invalid. {verdict.reason} "
                    + compose("Name those variables in `required=`, or drop the role.")
                )
        return _with_adjustment(causal_graph, set(self.result_)), True

    def _validate(self, causal_graph: Any) -> bool:
        chosen = causal_graph.get_role("adjustment")
        return check_adjustment_set(causal_graph, None, None, chosen, **of_validity(self.options)).valid


def _with_adjustment(causal_graph: Any, variables: set[Any]) -> Any:
    # pgmpy's copy() drops attributes, roles or the subclass, and fails on an ADMG. The memo keeps each
    # name the object that it is, since a name may compare by identity.
    result = deepcopy(causal_graph, {id(name): name for name in causal_graph})
    for name, attributes in result.nodes(data=True):
        # Nodes can share one set of roles, so each gets a new one.
        roles = set(attributes.pop("roles", ())) - {"adjustment"}
        if name in variables:
            roles.add("adjustment")
        if roles:
            attributes["roles"] = roles
    return result


class Variants(Adjustment):  # type: ignore[misc]
    """What pgmpy's own ``Adjustment`` objects gain. Like pgmpy, it looks at the variant on each call."""

    registered_options: dict[str, Any]
    own_options: dict[str, Any]

    def _method(self) -> Any:
        if self.variant not in VARIANTS:
            return super()
        return OptimalAdjustment(**{**self.registered_options, **VARIANTS[self.variant], **self.own_options})

    def _validate_causal_graph(self, causal_graph: Any) -> None:
        self._method()._validate_causal_graph(causal_graph)

    def _identify(self, causal_graph: Any) -> Any:
        return self._method()._identify(causal_graph)

    def _validate(self, causal_graph: Any) -> Any:
        return self._method()._validate(causal_graph)
