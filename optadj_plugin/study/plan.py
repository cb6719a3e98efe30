"""Which adjustment set gives the cheapest study, or the best one for the money."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from typing_extensions import Unpack

from ..core.answers.result import AdjustmentResult, make_result, require_own_data
from ..core.criteria import min_size, min_variance
from ..core.query.arguments import count, one_of, positive
from ..core.query.query import require_unaffected_inputs
from ..core.questions.regions import RegionSearch
from ..core.separation.backdoor import BackdoorGraph
from ..core.solver import prepare, solve_prepared
from ..errors import OptadjError
from ..estimation.effect import SCALES
from ..extras import require
from ..graph.sweeps import Mask
from ..inputs import Amount, Data, Graph, Model, Scale, Seed, Variables
from ..options import WITHOUT_CRITERION, PricedOptions, takes_options
from .goal import checked_goal
from .planned import PlannedSet, StudyPlan

_MOST_EXACT, _MOST_SAMPLED = 1200, 60
"""How many variables are considered where the model is a matrix, and where it is a table of subjects."""


@takes_options(WITHOUT_CRITERION)
def plan_study(
    graph: Graph,
    treatment: Variables = None,
    outcome: Variables = None,
    *,
    ci_width: float | None = None,
    power: float | None = None,
    effect_size: float | None = None,
    total_budget: Amount | None = None,
    cost_per_subject: Amount = 0,
    dropout: float = 0,
    pilot: Data | None = None,
    policy: Any = None,
    contrast: Sequence[Any] | None = None,
    scale: Scale = "difference",
    confidence: float = 0.95,
    coefficient_error: float | None = None,
    limit: int = 50,
    outcome_values: Mapping[Any, float] | None = None,
    outcome_model: Model | None = None,
    propensity_model: Model | None = None,
    n_folds: int = 5,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Unpack[PricedOptions],
) -> StudyPlan:
    """Find what to measure, and on how many subjects, to reach a target at the least total cost.

    Variances come from ``pilot`` data, else from a pgmpy network's CPDs, else from the edges' standardised
    path coefficients (``beta``) and the nodes' ``prevalence``. Give one target: ``ci_width``, ``power`` with
    ``effect_size``, or ``total_budget``.

    Parameters
    ----------
    graph, treatment, outcome, **options
        As for `optimal_adjustment_set`, without ``criterion``.
    ci_width : float
        The full width of the interval, in the outcome's units; for a ratio, on the log scale.
    power, effect_size : float
        The chance that a two-sided test at the level ``1 - confidence`` detects a difference or ratio.
    total_budget : number
        The most to spend. ``power``, by default 0.8, then only defines the smallest detectable effect.
    cost_per_subject : number
        What a subject costs before any covariate is measured.
    dropout : float
        The share of subjects who are paid for but give no data.
    pilot : pandas.DataFrame or path, optional
        Variables that it lacks are latent.
    policy : optional
        As for `estimate_policy_value`. If given, plan for its value instead of an effect.
    contrast, scale, confidence
        As for `estimate_effect`.
    coefficient_error : float, optional
        Also show how the plan moves if each path coefficient is off by up to this much.
    limit : int
        The most undominated sets to rank and, unless the model is linear, the most further sets to try.
    outcome_values : mapping, optional
        A number for each state of a discrete network's outcome.
    outcome_model, propensity_model, n_folds, random_state, n_jobs
        As for `estimate_policy_value`.
    progress : bool
        Whether to show a progress bar on standard error once the search has taken two seconds.

    Returns
    -------
    StudyPlan

    Examples
    --------
    >>> graph = "dag { Z -> A [beta=0.5]  Z -> W [beta=0.6]  W -> Y [beta=0.6]  A -> Y [beta=0.1] }"
    >>> costs = {"Z": 1, "W": 30}
    >>> plan = plan_study(graph, "A", "Y", power=0.8, effect_size=0.1, costs=costs, cost_per_subject=50)
    >>> plan.best.variables, plan.best.n, plan.complete
    (('W',), 519, True)

    References
    ----------
    Smucler and Rotnitzky, "A note on efficient minimum cost adjustment sets in causal graphical models".
    """
    require("pandas", "sklearn")
    from ..estimation.data import study_query
    from ..estimation.nuisances import checked_fitting
    from .coefficients import from_coefficients, read_betas
    from .models import Estimand
    from .pilot import Pilot, is_readable
    from .pool import Pool
    from .ranking import as_effect, ranked
    from .search import search
    from .sensitivity import sensitivity

    one_of(scale, "scale", SCALES)
    if policy is not None and (contrast is not None or scale != "difference"):
        raise OptadjError("Give a policy, or a contrast and its scale, not both.")
    goal = checked_goal(
        ci_width, power, effect_size, total_budget, scale, confidence, cost_per_subject, dropout
    )
    fitting = checked_fitting(outcome_model, propensity_model, n_folds, random_state, n_jobs)
    estimand = Estimand(policy, contrast, scale)
    limit = count(limit, "limit", 1)
    query, pilot = study_query(graph, treatment, outcome, pilot, options)
    if policy is not None or (isinstance(contrast, (tuple, list)) and any(map(callable, contrast))):
        require_unaffected_inputs(query)
    source = _source(graph, query, pilot, coefficient_error)
    backdoor = prepare(query)
    starts = _starts(backdoor, limit)

    if source == "network":
        from ..adapters.pgmpy_parameters import is_gaussian

        is_matrix = is_gaussian(graph)
    else:
        is_matrix = source == "coefficients" and not query.graph.marks.prevalences
    readable = partial(is_readable, pilot) if source == "pilot" else lambda _: True
    pool = Pool(
        backdoor,
        (separator for separator, _ in starts),
        goal,
        _MOST_EXACT if is_matrix else _MOST_SAMPLED,
        readable,
    )
    trial = None
    moves = None
    if source == "pilot":
        model = (trial := Pilot(pilot, pool, estimand, fitting)).model
    elif source == "network":
        from .networks import from_network

        model = from_network(graph, pool, estimand, outcome_values, fitting.seed)
    else:
        model = from_coefficients(pool, betas := read_betas(pool), estimand)
    findings = search(pool, model, [pool.of(separator) for separator, _ in starts], limit, progress)
    findings, table = ranked(pool, findings, trial, scale)
    best = findings.sets[0]
    first = table.iloc[0]
    if trial is not None:
        trial.warn_of_poor_overlap(best)
    if coefficient_error is not None:
        moves = sensitivity(
            pool,
            betas,
            estimand,
            findings.sets,
            positive(coefficient_error, "coefficient_error", 1),
        )

    known = next((result for separator, result in starts if (pool.of(separator) == best).all()), None)
    result = known if known is not None else make_result(backdoor, pool.separator(best), "study", False)
    squared = goal.squared_error(first["variance"], first["n"], len(result))
    return StudyPlan(
        PlannedSet(
            **vars(result),
            variance=float(first["variance"]),
            n=int(first["n"]),
            total_cost=float(first["total_cost"]),
        ),
        table,
        within_noise="within_noise" in table and bool(table["within_noise"].any()),
        complete=findings.complete,
        lower_bound=findings.bound,
        ci_width=float(goal.width(squared)),
        detectable_effect=float(as_effect(goal.detectable(squared), scale)),
        estimand=f"{query.description}, {model.estimand}",
        target=goal.description,
        assumptions=f"the graph; {model.assumption}",
        searched=findings.description,
        sensitivity=moves,
    )


def _source(graph: Any, query: Any, pilot: Any, coefficient_error: Any) -> str:
    source = "pilot" if pilot is not None else "network" if getattr(graph, "cpds", None) else "coefficients"
    if source == "coefficients" and not (query.graph.marks.coefficients or query.graph.marks.covariances):
        raise OptadjError(
            "A graph alone does not give variances. Put a standardised path coefficient on each edge, as in "
            "'X -> Y [beta=0.3]', or pass pilot data, or a pgmpy network with its CPDs as the graph."
        )
    if source != "pilot" and len(query.selection):
        raise OptadjError("Under selection, a plan needs pilot data from the selected.")
    if source != "coefficients" and coefficient_error is not None:
        raise OptadjError("coefficient_error is for plans from path coefficients.")
    return source


def _starts(backdoor: BackdoorGraph, limit: int) -> list[tuple[Mask, AdjustmentResult]]:
    """O_c, the sets that the graph alone cannot rank below a cheaper one, and the usual choices."""
    cheapest = solve_prepared(backdoor, "min_cost")
    graph = backdoor.query.graph
    require_own_data(cheapest)
    widest = min_variance(backdoor)
    assert widest.separator is not None
    found = [(each, "trade_off", True) for each in RegionSearch(backdoor, limit).trade_offs(limit)]
    # An unpriced variable outside the ancestors is not for sale, and the set is valid without any of those.
    if backdoor.query.costs.known[widest.separator & ~backdoor.required].all():
        found.insert(0, (widest.separator, "min_variance", widest.guaranteed))
    usual = (min_size(backdoor).separator, backdoor.flood(backdoor.sinks, backdoor.candidates).boundary)
    found += [(each, "study", False) for each in usual if each is not None]
    own = backdoor.required
    own[graph.vertices(cheapest, "the result")] = True
    return [
        (own, cheapest),
        *(
            (each, make_result(backdoor, each, criterion, guaranteed))
            for each, criterion, guaranteed in found
        ),
    ]
