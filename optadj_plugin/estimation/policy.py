"""The mean outcome under a treatment rule. pandas and scikit-learn load on first use."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..core.answers.result import AdjustmentResult, require_own_data
from ..core.query.arguments import count, one_of, positive
from ..core.query.query import require_unaffected_inputs
from ..core.solver import solve
from ..extras import require
from ..options import criterion_of, takes_options
from .effect import METHODS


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
    n_repeats: int | None = None,
    n_bootstrap: int = 200,
    propensity_floor: float = 0.001,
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
    data : pandas.DataFrame or path
        Variables of the graph that it lacks are latent. Only the chosen columns are read.
    policy : value or callable
        A treatment value for everybody, or a function of the DataFrame of ``required`` columns. That
        returns one value a row, or a DataFrame of probabilities with a column for each value.
    method : {"aipw", "ipw", "outcome_regression", "plain_ipw"}
        AIPW has its standard error from the influence function, and the others bootstrap. AIPW and IPW are
        cross-fitted and normalised. Plain IPW, the paper's form, is neither.
    outcome_model, propensity_model : scikit-learn estimators, optional
        They are cloned. The outcome model is fitted once for each treatment value. By default, smooth
        regressions and trees are combined by cross-validation.
    n_folds, n_bootstrap : int
    n_repeats : int, optional
        How often the cross-fitting is repeated; by default 5 times, and less above 5,000 rows.
    propensity_floor : float
        The least propensity that is divided by.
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
    from . import data as reading
    from .estimators import Sample
    from .intervals import mean_interval
    from .nuisances import checked_fitting
    from .policies import policy_weights

    one_of(method, "method", METHODS)
    confidence, draws = positive(confidence, "confidence", 1), count(n_bootstrap, "n_bootstrap", 2)
    fitting = checked_fitting(
        outcome_model, propensity_model, n_folds, random_state, n_jobs, n_repeats, propensity_floor
    )
    query, data = reading.study_query(graph, treatment, outcome, reading.required(data), options)
    require_unaffected_inputs(query)
    adjustment = solve(query, criterion_of(options))
    require_own_data(adjustment)

    given, response = reading.treatment_and_outcome(data, adjustment)
    arms = reading.treatment_arms(given)
    weights = policy_weights(policy, reading.columns(data, adjustment.required), arms.levels)
    sample = Sample(reading.columns(data, adjustment.variables), arms, response, [weights], fitting)
    means = sample.estimate(method, draws)
    sample.overlap()
    value, error, low, high = mean_interval(means, 0, response, confidence)
    return PolicyValue(value, error, (low, high), method, adjustment)
