"""DoWhy's entry points that need no patching. DoWhy itself loads on first use."""

from __future__ import annotations

from typing import Any

from typing_extensions import Unpack

from ....errors import GraphError
from ....extras import require
from ....graph.causal_graph import CausalGraph
from ....graph.names import as_names
from ....inputs import Graph, Variables
from ....options import Options, allowing_cycles_for, kept_options, takes_options


class OptimalBackdoorIdentifier:
    """An identifier, in the sense of DoWhy's ``CausalIdentifier``, whose back-door set is the optimal one.

    Parameters
    ----------
    **options
        Those of `optimal_adjustment_set`.

    Examples
    --------
    >>> import networkx as nx
    >>> graph = nx.DiGraph([("Z", "A"), ("Z", "W"), ("W", "Y"), ("A", "Y")])
    >>> identifier = OptimalBackdoorIdentifier(costs={"Z": 5, "W": 1})
    >>> print(identifier.identify_effect(graph, "A", "Y").get_backdoor_variables())
    ['W']
    """

    def __init__(self, **options: Unpack[Options]) -> None:
        require("dowhy")
        self.options = kept_options("OptimalBackdoorIdentifier", options)

    def identify_effect(
        self,
        graph: Graph,
        action_nodes: Variables,
        outcome_nodes: Variables,
        observed_nodes: Variables = None,
        conditional_node_names: Variables = None,
        **options: Unpack[Options],
    ) -> Any:
        """Identify the average effect in a networkx graph, and return DoWhy's ``IdentifiedEstimand``.

        Nodes outside ``observed_nodes`` are latent, and ``conditional_node_names`` are required.
        """
        from .estimand import estimand_for

        merged = {**self.options, **kept_options("identify_effect", options)}
        with allowing_cycles_for(merged):
            converted = graph_of(graph, action_nodes, outcome_nodes, observed_nodes, conditional_node_names)
        return estimand_for(converted, self, merged)


def graph_of(graph: Any, treatment: Any, outcome: Any, observed: Any, conditional: Any) -> CausalGraph:
    """The arguments of DoWhy's functional interface, as one marked graph."""
    from ....adapters.dowhy import from_digraph, warn_if_edges_differ

    ends = as_names(treatment, graph, "treatment"), as_names(outcome, graph, "outcome")
    converted = from_digraph(
        graph, *ends, None if observed is None else as_names(observed, graph, "observed_nodes")
    )
    warn_if_edges_differ(converted, graph)
    return converted.marked(
        required=converted.required + as_names(conditional, graph, "conditional_node_names")
    )


@takes_options()
def identify_effect(model: Any, **options: Unpack[Options]) -> Any:
    """Identify a DoWhy model's average effect with the optimal set, patching nothing.

    Parameters
    ----------
    model : dowhy.CausalModel
    **options
        Those of `optimal_adjustment_set`.

    Returns
    -------
    dowhy.causal_identifier.IdentifiedEstimand
        Ready for ``model.estimate_effect``. Its ``adjustment`` is the `AdjustmentResult`. Where no valid
        set exists, that and the back-door estimand are None, and ``adjustment_error`` says why.

    Examples
    --------
    >>> import dowhy, pandas
    >>> data = pandas.DataFrame(columns=["A", "Y", "Z"])
    >>> model = dowhy.CausalModel(data, "A", "Y", common_causes=["Z"])
    >>> identify_effect(model, costs={"Z": 4}).adjustment.cost
    4
    """
    identifier = OptimalBackdoorIdentifier(**options)
    from dowhy import CausalModel, EstimandType

    from ....adapters.dowhy import data_of, estimand_type_of, from_dowhy
    from .estimand import estimand_for, options_for

    if not isinstance(model, CausalModel):
        raise GraphError(f"identify_effect needs a DoWhy CausalModel, not {type(model).__name__}.")
    kind = EstimandType(estimand_type_of(model))
    with allowing_cycles_for(identifier.options):
        graph = from_dowhy(model)
    return estimand_for(
        graph, identifier, options_for(kind, identifier.options), data=data_of(model), kind=kind
    )
