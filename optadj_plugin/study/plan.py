"""Which adjustment set makes a study of given precision cheapest overall."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..core.arguments import count, normal_quantile, positive
from ..core.costs import checked_cost
from ..core.criteria import min_variance
from ..core.query import Query
from ..core.regions import RegionSearch
from ..core.result import AdjustmentResult, make_result, query_of
from ..core.solver import prepare
from ..errors import CostError, OptadjError
from ..extras import require
from ..graph.names import listed
from ..graph.sweeps import joined, members
from ..options import WITHOUT_CRITERION, takes_options

if TYPE_CHECKING:
    from .variance import Estimand, Variance

_Z_OF_NOISE = normal_quantile(0.95)


@dataclass(frozen=True, repr=False)
class PlannedSet(AdjustmentResult):
    """An `AdjustmentResult` with its ``variance``, the ``n`` that it needs, and the ``total_cost``."""

    variance: float
    n: int
    total_cost: float


@dataclass(frozen=True, eq=False)
class StudyPlan:
    """Adjustment sets ranked by the total cost of the study. ``str()`` sums it up.

    Attributes
    ----------
    best : PlannedSet
        The first of the ranking.
    table : pandas.DataFrame
        ``variables``, ``cost``, ``variance``, ``n`` and ``total_cost``, cheapest study first. With pilot
        data also ``n_low`` and ``n_high``, a 95% interval for n, and ``within_noise`` of the best.
    within_noise : bool
        Whether the pilot data cannot tell the best set from another.
    complete : bool
        False if there were more sets to rank than the limit allowed.
    """

    best: PlannedSet
    table: Any = field(repr=False)
    within_noise: bool
    complete: bool

    def __str__(self) -> str:
        best, first = self.best, self.table.iloc[0]
        spread = (
            f" (95% interval {first['n_low']:,.0f} to {first['n_high']:,.0f})" if "n_low" in first else ""
        )
        lines = [
            f"Measure {listed(best.variables) or 'no covariate'} on {best.n:,} subjects{spread}, "
            f"for a total cost of {best.total_cost:,.2f}."
        ]
        if self.within_noise:
            lines.append("The ranking is within noise: the pilot cannot tell this set from another.")
        if not self.complete:
            lines.append("Not every undominated set was ranked; raise limit to see more.")
        return "\n".join([*lines, self.table.to_string(max_rows=12, max_colwidth=60, index=False)])


@takes_options(WITHOUT_CRITERION)
def plan_study(
    graph: Any,
    treatment: Any = None,
    outcome: Any = None,
    *,
    ci_width: float,
    pilot: Any = None,
    cost_per_subject: Any = 0,
    policy: Any = None,
    contrast: Any = None,
    confidence: float = 0.95,
    limit: int = 50,
    outcome_values: Any = None,
    outcome_model: Any = None,
    propensity_model: Any = None,
    n_folds: int = 5,
    random_state: Any = None,
    n_jobs: int | None = None,
    **options: Any,
) -> StudyPlan:
    """Rank adjustment sets by the total cost of reaching a confidence interval of given width.

    The sets are O_c, the ``min_variance`` set, and the undominated ones between them. Each needs
    ``n = (2 z sigma / ci_width) ** 2`` subjects, who each cost ``cost_per_subject`` plus the set's cost.

    Parameters
    ----------
    graph, treatment, outcome, **options
        As for `optimal_adjustment_set`, without ``criterion``. Without ``pilot``, the graph must be a pgmpy
        linear-Gaussian or discrete network with its CPDs.
    ci_width : float
        The full width of the interval, in the outcome's units.
    pilot : pandas.DataFrame, optional
        Data from which to estimate sigma. Variables that it lacks are latent.
    cost_per_subject : number
        What a subject costs before any covariate is measured.
    policy : optional
        As for `estimate_policy_value`. If given, plan for its value instead of the average effect.
    contrast : (treated, control), optional
        The two values of a discrete treatment to compare; by default the last and the first.
    confidence : float
    limit : int
        The most undominated sets to rank.
    outcome_values : mapping, optional
        A number for each state of a discrete model's outcome.
    outcome_model, propensity_model, n_folds, random_state, n_jobs
        As for `estimate_policy_value`.

    Returns
    -------
    StudyPlan

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> z, w, a, y = np.random.default_rng(0).normal(size=(4, 500))
    >>> pilot = pd.DataFrame({"Z": z, "W": z + w, "A": z + a, "Y": a + 2 * (z + w) + y})
    >>> graph, costs = "dag { A <- Z -> W -> Y <- A }", {"Z": 1, "W": 3}
    >>> plan_study(graph, "A", "Y", ci_width=0.1, pilot=pilot, costs=costs, cost_per_subject=5).best.variables
    ('W',)

    References
    ----------
    Smucler and Rotnitzky, "A note on efficient minimum cost adjustment sets in causal graphical models".
    """
    require("pandas", "sklearn")
    from ..estimation.data import study_query
    from ..estimation.nuisances import checked_fitting
    from .variance import Estimand, from_pilot

    subjects_per_variance = (2 * normal_quantile(confidence) / positive(ci_width, "ci_width")) ** 2
    overhead = float(checked_cost(cost_per_subject, "cost_per_subject"))
    if overhead == math.inf:
        raise CostError("cost_per_subject must be finite.")
    if policy is not None and contrast is not None:
        raise OptadjError("Give a policy or a contrast, not both.")
    learners = checked_fitting(outcome_model, propensity_model, n_folds, random_state, n_jobs)

    query, pilot = study_query(graph, treatment, outcome, pilot, options)
    sets, complete = _candidates(query, count(limit, "limit", 1))
    estimand = Estimand(policy, contrast)
    if pilot is None:
        variances = _from_model(graph, sets, estimand, outcome_values, learners.seed)
    else:
        variances = from_pilot(pilot, sets, estimand, learners)
    return _ranked(sets, variances, subjects_per_variance, overhead, complete)


def _candidates(query: Query, limit: int) -> tuple[list[AdjustmentResult], bool]:
    backdoor = prepare(query)
    search = RegionSearch(backdoor, limit)
    widest, proved, _ = min_variance(backdoor)
    assert widest is not None
    results = [
        make_result(backdoor, search.cheapest, "min_cost", True),
        make_result(backdoor, widest, "min_variance", proved),
        *(make_result(backdoor, separator, "trade_off", True) for separator in search.trade_offs(limit)),
    ]
    return list({result.variables: result for result in reversed(results)}.values()), search.complete


def _from_model(
    model: Any, sets: list[AdjustmentResult], estimand: Estimand, outcome_values: Any, seed: int
) -> list[Variance]:
    from .variance import from_discrete, from_gaussian

    if not getattr(model, "cpds", None):
        raise OptadjError(
            "A graph alone does not give variances. Pass pilot data, or a pgmpy linear-Gaussian or discrete "
            "network with its CPDs as the graph."
        )
    from ..adapters.pgmpy_parameters import discrete_tables, gaussian_equations, is_gaussian

    query = query_of(sets[0])
    graph = query.graph
    chosen = graph.vertices({name for each in sets for name in each}, "the sets")
    relevant = graph.names(members(graph.parents.reach(joined(chosen, query.treatments, query.outcomes))))
    if is_gaussian(model):
        estimand.require_slope()
        return from_gaussian(gaussian_equations(model, relevant), sets)
    return from_discrete(discrete_tables(model, relevant), sets, estimand, outcome_values, seed)


def _ranked(
    sets: list[AdjustmentResult], variances: list[Variance], subjects: float, overhead: float, complete: bool
) -> StudyPlan:
    import numpy as np
    import pandas as pd

    table = pd.DataFrame(
        {"variables": [each.variables for each in sets], "cost": [float(each.cost) for each in sets]}
    )
    table["variance"] = [variance.value for variance in variances]
    table["n"] = np.ceil(subjects * table["variance"]).clip(lower=1)
    table["total_cost"] = (table["n"] * (overhead + table["cost"])).fillna(math.inf)
    table = table.sort_values(["total_cost", "variance", "cost"])
    first, best = table.index[0], table.iloc[0]
    if best["n"] == math.inf:
        raise OptadjError(
            "No sample size is enough: under every set, a treatment that the estimand needs is impossible "
            "for some subjects."
        )
    if (reference := variances[first].noise) is not None:
        noises = [reference * 0 if variances[at].noise is None else variances[at].noise for at in table.index]
        reach = _Z_OF_NOISE / math.sqrt(len(reference))
        factor = np.exp(reach * np.std(noises, axis=1))
        table["n_low"], table["n_high"] = np.floor(table["n"] / factor), np.ceil(table["n"] * factor)
        # The sets share their rows, so most of their noise cancels in a comparison.
        margin = np.exp(reach * np.std(np.array(noises) - reference, axis=1))
        table["within_noise"] = (table["total_cost"] < best["total_cost"] * margin) & (table.index != first)
    if table["n"].max() < 1e15:
        table = table.astype({name: int for name in ("n", "n_low", "n_high") if name in table})
    planned = PlannedSet(
        **vars(sets[first]),
        variance=float(best["variance"]),
        n=int(best["n"]),
        total_cost=float(best["total_cost"]),
    )
    unclear = "within_noise" in table and bool(table["within_noise"].any())
    return StudyPlan(planned, table.reset_index(drop=True), unclear, complete)
