"""Interventional queries on a discrete network, by the adjustment formula on the optimal set.

P(y | do(a), e) is the sum over z of P(y | a, z, e) P(z | e), where the evidence e is part of the set.
pgmpy's own sum drops evidence and turns impossible strata into NaN, so it is asked only for observational
distributions.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pgmpy.factors.discrete import DiscreteFactor
from pgmpy.models import DiscreteBayesianNetwork

from ..adapters.pgmpy import from_pgmpy
from ..api import read_setting
from ..core.query import affected_by, make_query
from ..core.solver import solve
from ..core.sweeps import joined
from ..errors import NoAdjustmentSetError
from .options import split_criterion

logger = logging.getLogger(__name__)

Observe = Callable[[list[Any], dict[Any, Any]], Any]
"""The joint distribution of some variables given evidence, as a factor."""


def answer(
    model: Any, variables: Any, do: Any, evidence: Any, observe: Observe, options: Mapping[str, Any]
) -> Any | None:
    """The distribution of ``variables`` under ``do``, or None to leave the query to pgmpy."""
    evidence = {} if evidence is None else evidence
    if not _well_formed(model, variables, do, evidence):
        return None
    variables, graph = list(variables), from_pgmpy(model)
    treatments, outcomes = graph.vertices(do, "do"), graph.vertices(variables, "variables")
    criterion, rest = split_criterion(options)
    setting = read_setting(graph, **rest)
    given = graph.vertices(evidence, "evidence")
    if graph.children.reach(outcomes)[treatments].any():
        return None
    if setting.latent[joined(treatments, outcomes, given)].any() or setting.costs.infinite[given].any():
        return _declined("it names a variable that is latent or cannot be measured")
    if affected_by(graph, treatments)[given].any():
        return _declined("it has evidence on a descendant of the intervention")

    setting = replace(setting, required=np.union1d(setting.required, given))
    try:
        chosen = solve(make_query(setting, list(do), variables), criterion)
    except NoAdjustmentSetError as error:
        return _declined(str(error))
    strata = [name for name in chosen if name not in evidence]
    joint = observe([*variables, *strata], {**evidence, **do})
    table = _values(joint, [*variables, *strata])
    weights = _values(observe(strata, evidence), strata) if strata else np.ones(())
    treated = table.sum(axis=tuple(range(len(variables))))
    if not np.isfinite(table).all() or ((weights > 0) & (treated == 0)).any():
        return _declined("the intervention's value is impossible in a stratum of the adjustment set")
    mixed = np.tensordot(table, weights / np.where(treated > 0, treated, 1), axes=len(strata))
    states = {name: joint.state_names[name] for name in variables}
    return DiscreteFactor(variables, mixed.shape, mixed / mixed.sum(), state_names=states)


def _well_formed(model: Any, variables: Any, do: Any, evidence: Any) -> bool:
    """Whether this is an intervention on a discrete network. pgmpy has the messages for all else."""
    if (
        not isinstance(model, DiscreteBayesianNetwork)
        or not isinstance(do, dict)
        or not isinstance(evidence, dict)
    ):
        return False
    if not do or isinstance(variables, str) or not hasattr(variables, "__len__") or not len(variables):
        return False
    names = [*variables, *do, *evidence]
    return all(name in model for name in names) and len(set(names)) == len(names)


def _values(factor: Any, order: list[Any]) -> Any:
    return np.asarray(factor.values).transpose([factor.variables.index(name) for name in order])


def _declined(reason: str) -> Any | None:
    logger.warning("Adjustment cannot answer this query, so pgmpy's own method is used: %s", reason)
    return None
