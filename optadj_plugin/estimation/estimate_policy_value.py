"""The mean outcome under a treatment rule. pandas and scikit-learn load on first use."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from typing_extensions import Unpack

from ..errors import listening
from ..extras import require
from ..inputs import Data, Graph, Method, Missing, Model, Planned, Seed, Variables
from ..options import Options, takes_options
from .arguments import BOOTSTRAP_DRAWS, PROPENSITY_FLOOR, resolve_data_options
from .results.estimates import PolicyValue


@takes_options()
def estimate_policy_value(
    graph: Graph | Planned,
    treatment: Variables = None,
    outcome: Variables = None,
    *,
    data: Data,
    policy: Any,
    categorical: Variables = (),
    continuous: Variables = (),
    event: Any = None,
    missing: Missing | None = None,
    cluster: Hashable = None,
    weights: Hashable = None,
    method: Method = "aipw",
    outcome_model: Model | None = None,
    propensity_model: Model | None = None,
    n_folds: int = 5,
    n_repeats: int | None = None,
    n_bootstrap: int = BOOTSTRAP_DRAWS,
    propensity_floor: float = PROPENSITY_FLOOR,
    confidence: float | None = None,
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
        Variables of the graph that it lacks are latent.
    policy : value or callable
        A treatment value for everybody, or a function of the DataFrame of ``required`` columns. That
        returns one value a row, or a DataFrame of probabilities with a column for each value.
    categorical, continuous, event, missing, cluster, weights
        As for `estimate_effect`. As there, a result or a plan may stand in place of the graph.
    method : {"aipw", "ipw", "outcome_regression", "plain_ipw"}
        Augmented inverse-probability weighting (AIPW) has its standard error from the influence function, and
        the others from a bootstrap. AIPW and IPW scale the weights to a sum of 1. Plain IPW, the paper's
        form, does not.
    outcome_model, propensity_model : scikit-learn estimators, optional
        They are cloned and cross-fitted. The outcome model is fitted once for each treatment value. The
        default is a regression with the non-linear terms that the data calls for, and in larger studies
        boosted trees on the outcome's residuals.
    n_folds, n_bootstrap : int
    n_repeats : int, optional
        How often the cross-fitting is repeated; by default up to 3 times, and less in a larger study.
    propensity_floor : float
        A smaller propensity score is raised to this, which truncates the weights.
    confidence : float, optional
        The confidence level: by default that of the plan, or else 0.95.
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
    from ..dataset.analysis_sample import read_study
    from .effects.policy_means import check_analysis
    from .effects.policy_value import policy_value
    from .graph_tests.dropout import warn_of_dropout_predictors
    from .nuisance.settings import checked_fitting

    declared, _, _, confidence = resolve_data_options(
        graph,
        confidence=confidence,
        categorical=categorical,
        continuous=continuous,
        event=event,
        missing=missing,
        cluster=cluster,
        weights=weights,
    )
    analysis = check_analysis(method, n_bootstrap, confidence)
    fitting = checked_fitting(
        outcome_model, propensity_model, n_folds, random_state, n_jobs, n_repeats, propensity_floor
    )
    with listening() as heard:
        adjustment, study = read_study(graph, treatment, outcome, data, declared, options)
        estimate = policy_value(adjustment, study, policy, analysis, fitting)
        warn_of_dropout_predictors(adjustment, study)
    return replace(estimate, warnings=tuple(dict.fromkeys(heard)))
