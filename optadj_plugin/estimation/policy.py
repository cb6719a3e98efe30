"""The mean outcome under a treatment rule. pandas and scikit-learn load on first use."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from typing_extensions import Unpack

from ..core.answers.result import AdjustmentResult
from ..core.query.query import require_unaffected_inputs
from ..extras import require
from ..inputs import Data, Graph, Method, Model, Seed, Variables
from ..options import Options, takes_options
from .analysis import checked_analysis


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
    graph: Graph,
    treatment: Variables = None,
    outcome: Variables = None,
    *,
    data: Data,
    policy: Any,
    method: Method = "aipw",
    outcome_model: Model | None = None,
    propensity_model: Model | None = None,
    n_folds: int = 5,
    n_repeats: int | None = None,
    n_bootstrap: int = 200,
    propensity_floor: float = 0.001,
    confidence: float = 0.95,
    random_state: Seed = None,
    n_jobs: int | None = None,
    **options: Unpack[Options],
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
    from .data import treatment_arms
    from .estimators import Sample
    from .intervals import mean_interval
    from .nuisances import checked_fitting
    from .policies import policy_weights
    from .study import read_study

    analysis = checked_analysis(method, n_bootstrap, confidence)
    fitting = checked_fitting(
        outcome_model, propensity_model, n_folds, random_state, n_jobs, n_repeats, propensity_floor
    )
    study = read_study(graph, treatment, outcome, data, options)
    require_unaffected_inputs(study.query)
    arms = treatment_arms(study.treatment)
    weights = policy_weights(policy, study.rule_inputs, arms.levels)
    sample = Sample(study.covariates, arms, study.outcome, [weights], fitting)
    means = sample.estimate(method, analysis.draws)
    sample.overlap()
    interval = mean_interval(means, 0, study.outcome, analysis.confidence)
    return PolicyValue(
        interval.value, interval.std_error, (interval.low, interval.high), method, study.adjustment
    )
