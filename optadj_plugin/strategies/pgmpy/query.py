"""Interventional queries on a discrete network, by the truncated factorisation.

The CPDs are known, so no adjustment set is needed: cut the edges into the intervened variables, and condition
on their values. Where a valid set exists this equals the adjustment formula, without a table over the set.
pgmpy's own sum is over the treatments' parents, which need not be a valid set, and it drops evidence.
"""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np
from pgmpy.factors.discrete import TabularCPD
from pgmpy.inference import VariableElimination
from pgmpy.models import DiscreteBayesianNetwork

from ...adapters.pgmpy import from_pgmpy
from ...aliases import NameList
from ...api import check_adjustment_set
from ...errors import OptadjError, warn
from ...graph.causal_graph import CausalGraph
from ...graph.names import brief, listed, quoted
from ...graph.sweeps import members
from .identifiability import is_identified


def answer(model: Any, variables: Any, do: Any, evidence: Any, adjustment_set: Any) -> Any | None:
    """The distribution of ``variables`` under ``do``, or None to leave the query to pgmpy."""
    evidence = {} if evidence is None else evidence
    if not _is_intervention(model, variables, do, evidence):
        return None
    variables = list(variables)
    graph = from_pgmpy(model)
    if graph.children.reach(graph.vertices(variables, "variables"))[graph.vertices(do, "do")].any():
        return None  # pgmpy refuses this with a message of its own.
    if both := [
        name for name in evidence if name in variables or do.get(name, evidence[name]) != evidence[name]
    ]:
        raise OptadjError(f"The evidence on {quoted(both)} is also queried, or contradicts the intervention.")
    if adjustment_set is not None:
        verdict = check_adjustment_set(
            graph.marked(latent=(), selection=()), list(do), variables, adjustment_set
        )
        if not verdict:
            warn(f"The given adjustment_set is not valid, so this is not a causal effect. {verdict.reason}")
            return None

    model.check_model()
    relevant = graph.parents.reach(graph.vertices([*variables, *do, *evidence], "the query"))
    network = _intervened(model, graph.names(members(relevant)), do)
    with np.errstate(invalid="ignore", divide="ignore"):
        factor = VariableElimination(network).query(variables, {**evidence, **do}, show_progress=False)
        possible = np.isfinite(np.asarray(factor.values)).all() and _is_possible(network, evidence, do)
    if not possible:
        raise OptadjError(f"The evidence {brief(evidence)} is impossible under the intervention {brief(do)}.")
    _warn_if_unidentified(graph, variables, list(do), [name for name in evidence if name not in do])
    return factor


def _warn_if_unidentified(graph: CausalGraph, variables: NameList, do: NameList, evidence: NameList) -> None:
    """Many tables for the latent variables fit the same data, and they need not give the same answer."""
    if not graph.latent:
        return
    dag = nx.DiGraph(graph.edges)
    dag.add_nodes_from(graph.nodes)
    if is_identified(dag, set(graph.latent), set(do), set(variables), set(evidence)):
        return
    is_relevant = graph.parents.reach(graph.vertices([*variables, *do, *evidence], "the query"))
    hidden = [name for name in graph.latent if is_relevant[graph.index[name]]]
    warn(
        f"The observed variables do not identify the effect of {listed(do)} on {listed(variables)}. This "
        f"answer rests on the network's tables for the latent {listed(hidden)}. If those were learnt from "
        "data, other tables may fit the data as well and give other answers."
    )


def _is_intervention(model: Any, variables: Any, do: Any, evidence: Any) -> bool:
    """Whether this is an intervention on a discrete network. pgmpy has the messages for all else."""
    if not (
        isinstance(model, DiscreteBayesianNetwork) and isinstance(do, dict) and isinstance(evidence, dict)
    ):
        return False
    if not do or isinstance(variables, str) or not hasattr(variables, "__len__") or not len(variables):
        return False
    known = all(name in model for name in [*variables, *do, *evidence])
    return known and all(isinstance(cpd, TabularCPD) for cpd in model.cpds)


def _intervened(model: Any, names: Any, do: dict[Any, Any]) -> Any:
    network = DiscreteBayesianNetwork()
    cpds = {cpd.variable: cpd for cpd in model.cpds}
    network.add_nodes_from(names)
    for name in names:
        cpd = cpds[name]
        if name in do:
            states = cpd.state_names[name]
            cpd = TabularCPD(name, len(states), [[1 / len(states)]] * len(states), state_names={name: states})
        network.add_edges_from([(parent, name) for parent in cpd.variables[1:]])
        network.add_cpds(cpd.copy())
    return network


def _is_possible(network: Any, evidence: dict[Any, Any], do: dict[Any, Any]) -> bool:
    """Inference prunes evidence that does not bear on the query, and so overlooks that it cannot occur."""
    inference = VariableElimination(network)
    given = dict(do)
    for name, state in evidence.items():
        if name not in given:
            if not inference.query([name], given, show_progress=False).get_value(**{name: state}) > 0:
                return False
            given[name] = state
    return True
