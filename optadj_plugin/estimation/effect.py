"""An effect with its interval. pandas and scikit-learn load on first use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, get_args

from typing_extensions import Unpack

from ..core.query.arguments import one_of
from ..extras import require
from ..inputs import Data, Graph, Method, Model, Scale, Seed, Target, Variables
from ..options import Options, takes_options
from .analysis import checked_analysis
from .estimates import EffectEstimate

SCALES = get_args(Scale)
TARGETS = get_args(Target)


@takes_options()
def estimate_effect(
    graph: Graph,
    treatment: Variables = None,
    outcome: Variables = None,
    *,
    data: Data,
    contrast: Sequence[Any] | None = None,
    scale: Scale = "difference",
    target: Target = "all",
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
) -> EffectEstimate:
    """Estimate the effect of a treatment, adjusting for the optimal set.

    A treatment with over 20 values counts as continuous. Its effect is then the slope of a linear regression.

    Parameters
    ----------
    graph, treatment, outcome, **options
        As for `optimal_adjustment_set`.
    data : pandas.DataFrame or path
        Variables of the graph that it lacks are latent. Only the chosen columns are read.
    contrast : (treated, control), optional
        Two treatment values, or two policies as for `estimate_policy_value`. By default the last value and
        the first.
    scale : {"difference", "ratio"}
    target : {"all", "treated"}
        Whom to average over: everybody, or those who got the contrast's first value.
    method, outcome_model, propensity_model, n_folds, n_repeats, n_bootstrap, propensity_floor
        As for `estimate_policy_value`. The two means share their rows, so the standard error is paired.
    confidence, random_state, n_jobs
        As for `estimate_policy_value`.

    Returns
    -------
    EffectEstimate

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> z, u, e = np.random.default_rng(0).normal(size=(3, 4000))
    >>> data = pd.DataFrame({"Z": z, "A": z + 3 * u > 0}).assign(Y=lambda d: 2 * d.A + z + e)
    >>> estimate = estimate_effect("dag { A <- Z -> Y <- A }", "A", "Y", data=data, random_state=0)
    >>> round(estimate.value, 1), estimate.adjustment.variables
    (2.0, ('Z',))

    References
    ----------
    Chernozhukov and others (2018), "Double/debiased machine learning for treatment and structural
    parameters".
    """
    require("pandas", "sklearn")
    from .contrasts import contrast_effect, slope_effect
    from .data import is_continuous
    from .nuisances import checked_fitting
    from .study import read_study

    one_of(scale, "scale", SCALES)
    one_of(target, "target", TARGETS)
    analysis = checked_analysis(method, n_bootstrap, confidence)
    fitting = checked_fitting(
        outcome_model, propensity_model, n_folds, random_state, n_jobs, n_repeats, propensity_floor
    )
    study = read_study(graph, treatment, outcome, data, options)
    if is_continuous(study.treatment):
        return slope_effect(study, contrast, scale, target, analysis, fitting)
    return contrast_effect(study, contrast, scale, target, analysis, fitting)
