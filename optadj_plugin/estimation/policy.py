"""The mean outcome under a treatment rule. pandas and scikit-learn load on first use."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..core.arguments import count, normal_quantile
from ..core.query import require_unaffected_inputs
from ..core.result import AdjustmentResult, require_own_data
from ..core.solver import solve
from ..errors import OptadjError
from ..extras import require
from ..graph.names import brief
from ..options import criterion_of, takes_options

_METHODS = ("aipw", "ipw", "outcome_regression")


@dataclass(frozen=True)
class PolicyValue:
    """An estimate of the mean outcome if everybody were treated by the policy.

    Attributes
    ----------
    value, std_error : float
    confidence_interval : (float, float)
    method : str
    adjustment : AdjustmentResult
        The set that was adjusted for.
    """

    value: float
    std_error: float
    confidence_interval: tuple[float, float]
    method: str
    adjustment: AdjustmentResult


@takes_options()
def estimate_policy_value(
    graph: Any,
    treatment: Any = None,
    outcome: Any = None,
    *,
    data: Any,
    policy: Any,
    method: str = "aipw",
    outcome_model: Any = None,
    propensity_model: Any = None,
    n_folds: int = 5,
    n_bootstrap: int = 200,
    confidence: float = 0.95,
    random_state: Any = None,
    n_jobs: int | None = None,
    **options: Any,
) -> PolicyValue:
    """Estimate the mean outcome under a treatment rule, adjusting for the optimal set.

    Parameters
    ----------
    graph, treatment, outcome, criterion, **options
        As for `optimal_adjustment_set`. The treatment must have finitely many values.
    data : pandas.DataFrame
        Variables of the graph that it lacks are latent. Only the chosen columns are read.
    policy : value or callable
        A treatment value for everybody, or a function of the DataFrame of ``required`` columns. That
        returns one value a row, or a DataFrame of probabilities with a column for each value.
    method : {"aipw", "ipw", "outcome_regression"}
        AIPW is cross-fitted, with its standard error from the influence function. The others bootstrap.
    outcome_model, propensity_model : scikit-learn estimators, optional
        They are cloned. The outcome model is fitted once for each treatment value.
    n_folds, n_bootstrap : int
    confidence : float
    random_state : int or NumPy generator, optional
        Seeds the folds, the bootstrap, and each model that has no seed of its own.
    n_jobs : int, optional
        joblib workers for folds or bootstrap draws. The result does not depend on it.

    Returns
    -------
    PolicyValue

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> x, u, e = np.random.default_rng(0).normal(size=(3, 20_000))
    >>> data = pd.DataFrame({"X": x, "A": x + 2 * u > 0}).assign(Y=lambda d: d.A * x + e)
    >>> graph = "dag { A <- X -> Y <- A }"
    >>> estimate = estimate_policy_value(
    ...     graph, "A", "Y", data=data, policy=lambda d: d["X"] > 0, required="X", random_state=0
    ... )
    >>> round(estimate.value, 1)
    0.4

    References
    ----------
    Smucler and Rotnitzky, "A note on efficient minimum cost adjustment sets in causal graphical models".
    """
    require("pandas", "sklearn")
    from .data import columns, numbers, policy_weights, study_query, treatment_arms
    from .estimators import Sample, checked_learners

    if method not in _METHODS:
        raise OptadjError(f"method must be one of {', '.join(map(repr, _METHODS))}, not {brief(method)}.")
    if data is None:
        raise OptadjError("The data must be a pandas DataFrame, not None.")
    z, draws = normal_quantile(confidence), count(n_bootstrap, "n_bootstrap", 2)
    learners = checked_learners(outcome_model, propensity_model, n_folds, random_state, n_jobs)
    query = study_query(graph, treatment, outcome, data, options)
    require_unaffected_inputs(query)
    adjustment = solve(query, criterion_of(options))
    require_own_data(adjustment)

    arms = treatment_arms(columns(data, adjustment.treatment).iloc[:, 0])
    response = numbers(columns(data, adjustment.outcome).iloc[:, 0], "outcome")
    weights = policy_weights(policy, columns(data, adjustment.required), arms.levels)
    sample = Sample(columns(data, adjustment.variables), arms, response, weights, learners)
    if method == "aipw":
        scores, propensities = sample.aipw_scores()
        value, error = float(scores.mean()), float(scores.std(ddof=1) / len(scores) ** 0.5)
    else:
        propensities = sample.propensities(sample.rows, sample.rows)
        value = getattr(sample, method)(sample.rows)
        error = float(sample.bootstrap(method, draws).std(ddof=1))
    sample.warn_of_poor_overlap(propensities)
    return PolicyValue(value, error, (value - z * error, value + z * error), method, adjustment)
