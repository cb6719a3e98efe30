"""Which adjustment set gives the cheapest study, or the best one for the money."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from typing_extensions import Unpack

from ..adapters import load_graph
from ..core.query.arguments import count, positive
from ..core.query.query import refuse_uncertain_edges
from ..errors import OptadjError, listening
from ..estimation.arguments import resolve_data_options
from ..extras import require
from ..inputs import Amount, Data, Graph, Missing, Model, Scale, Seed, Variables
from ..messages import compose
from ..options import WITHOUT_CRITERION, PricedOptions, allowing_cycles_for, takes_options
from .goal.arguments import check_goal
from .results import StudyPlan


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
    categorical: Variables = (),
    continuous: Variables = (),
    event: Any = None,
    missing: Missing = "error",
    cluster: Hashable = None,
    weights: Hashable = None,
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

    The variances come from ``pilot`` data if it is given. Otherwise they come from the conditional
    probability distributions of a pgmpy network, or from the edges' standardised path coefficients (``beta``)
    and the nodes' ``prevalence`` and ``sd``. Give one target: ``ci_width``, ``power`` with ``effect_size``,
    or ``total_budget``.

    Parameters
    ----------
    graph, treatment, outcome, **options
        As for `optimal_adjustment_set`, without ``criterion``.
    ci_width : float
        The full width of the confidence interval, in the outcome's units; for a ratio, on the log scale.
    power, effect_size : float
        ``power`` is the probability that a two-sided test at the significance level ``1 - confidence``
        detects a difference or ratio of ``effect_size``. The coefficient of the edge from the treatment to
        the outcome is solved from the effect size, and need not be given.
    total_budget : number
        The most to spend. ``power``, by default 0.8, then only defines the smallest detectable effect.
    cost_per_subject : number
        What a subject costs before any covariate is measured.
    dropout : float
        The proportion of subjects who are paid for but give no data.
    pilot : pandas.DataFrame or path, optional
        Variables of the graph that it lacks are taken to be unmeasured.
    categorical, continuous, event, missing, cluster, weights
        As for `estimate_effect`, for the pilot. The study is assumed to have missing values, clusters and
        weights like the pilot's. For a discrete network, ``event`` names the outcome's state that is the
        event, and ``continuous`` may name an outcome whose two states are to be read as numbers.
    policy : optional
        As for `estimate_policy_value`. If given, plan for its value instead of an effect.
    contrast, scale, confidence
        As for `estimate_effect`.
    coefficient_error : float, optional
        Also show how the plan changes if each path coefficient is wrong by up to this much.
    limit : int
        A limit on the work: the most sets that the graph proposes as starting points and, unless the model is
        linear, the most further sets to try.
    outcome_values : mapping, optional
        A number for each state of a discrete network's outcome.
    outcome_model, propensity_model, n_folds, random_state, n_jobs
        As for `estimate_policy_value`, except that the default seed is 0, so that the same input gives the
        same plan.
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
    from ..dataset.loading import read_dataset, study_query
    from ..estimation.nuisance.settings import checked_fitting
    from .pipeline import Request, make_plan
    from .variance.models import Estimand

    declared = resolve_data_options(
        None,
        scale=scale,
        confidence=confidence,
        categorical=categorical,
        continuous=continuous,
        event=event,
        missing=missing,
        cluster=cluster,
        weights=weights,
    ).declared
    if policy is not None and (contrast is not None or scale != "difference"):
        raise OptadjError(compose("Give a `policy`, or a `contrast` and its `scale`, not both."))
    goal = check_goal(
        ci_width, power, effect_size, total_budget, scale, confidence, cost_per_subject, dropout
    )
    request = Request(
        goal,
        Estimand(policy, contrast, scale),
        checked_fitting(
            outcome_model, propensity_model, n_folds, 0 if random_state is None else random_state, n_jobs
        ),
        count(limit, "limit", 1),
        None if coefficient_error is None else positive(coefficient_error, "coefficient_error", 1),
        declared,
        outcome_values,
        progress,
    )
    with allowing_cycles_for(options):
        loaded = load_graph(graph)
    query = study_query(loaded, treatment, outcome, options)
    refuse_uncertain_edges(query.graph, "A plan")
    if query.graph.marks.drawn_edges and pilot is None:
        raise OptadjError(
            compose(
                "Path coefficients do not describe the members of a loop or a group, so a graph with "
                "`feedback=True` or `groups=` is planned from a `pilot`."
            )
        )
    dataset = None if pilot is None else read_dataset(query, pilot, declared)
    network = graph if pilot is None and getattr(graph, "cpds", None) else None
    with listening() as heard:
        plan = make_plan(query, request, dataset, network)
    return replace(plan, warnings=tuple(dict.fromkeys(heard)))
