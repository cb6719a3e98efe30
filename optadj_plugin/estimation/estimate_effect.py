"""An effect with its confidence interval. pandas and scikit-learn load on first use."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from typing_extensions import Unpack

from ..errors import listening, warn
from ..extras import require
from ..graph.names import brief, listed
from ..inputs import Data, Graph, Method, Missing, Model, Planned, Scale, Seed, Target, Variables
from ..options import Options, takes_options
from .arguments import BOOTSTRAP_DRAWS, PROPENSITY_FLOOR, resolve_data_options
from .results.estimates import EffectEstimate

if TYPE_CHECKING:
    from ..dataset.analysis_sample import Study


@takes_options()
def estimate_effect(
    graph: Graph | Planned,
    treatment: Variables = None,
    outcome: Variables = None,
    *,
    data: Data,
    contrast: Sequence[Any] | None = None,
    scale: Scale | None = None,
    target: Target = "all",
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
) -> EffectEstimate:
    """Estimate the effect of a treatment, adjusting for the optimal set.

    The effect of a continuous treatment is its slope in a partially linear model, which adjusts flexibly for
    the set. The estimate says how it read each column. The outcome must not be censored; for a time to an
    event, see docs/recipes/survival.md.

    Parameters
    ----------
    graph, treatment, outcome, **options
        As for `optimal_adjustment_set`. A result or a plan in place of the graph fixes the set. A plan also
        gives the defaults of ``contrast``, ``scale``, ``confidence`` and of how columns are read.
    data : pandas.DataFrame or path
        Variables of the graph that it lacks are latent.
    contrast : (treated, control), optional
        Two treatment values, or two policies as for `estimate_policy_value`. By default the last value and
        the first.
    scale : {"difference", "ratio", "odds_ratio"}, optional
        By default the difference. An odds ratio is marginal for a discrete treatment, and for a continuous
        one it is per unit, given the set.
    target : {"all", "treated"}
        Whom to average over: everybody, or those who got the contrast's first value.
    categorical, continuous : name or list of names
        Columns whose kind is not to be inferred. A numeric treatment is otherwise continuous above 20 values.
    event : optional
        Which of an outcome's two values is the event. By default 1, yes or true, or else the last.
    missing : {"error", "drop", "model"}, optional
        What to do if no valid set of complete columns avoids missing values: refuse (the default), use the
        complete rows, or keep rows that lack only the outcome, assuming that it is missing at random given
        the treatment and the set.
    cluster, weights : name, optional
        The column of clusters, for the standard error and the folds, and that of sampling weights.
    method, outcome_model, propensity_model, n_folds, n_repeats, n_bootstrap, propensity_floor
        As for `estimate_policy_value`. The two means share their rows, so the standard error is paired.
        For a continuous treatment, ``outcome_model=LinearRegression()`` gives the plain linear regression,
        and on the odds-ratio scale ``LogisticRegression()`` gives the plain logistic one.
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
    from ..dataset.analysis_sample import read_study
    from .effects.contrasts import contrast_effect
    from .effects.policies import check_target
    from .effects.policy_means import check_analysis
    from .effects.slope_effect import slope_effect
    from .graph_tests.dropout import warn_of_dropout_predictors
    from .nuisance.settings import checked_fitting

    declared, contrast, chosen_scale, confidence = resolve_data_options(
        graph,
        contrast=contrast,
        scale=scale,
        confidence=confidence,
        categorical=categorical,
        continuous=continuous,
        event=event,
        missing=missing,
        cluster=cluster,
        weights=weights,
    )
    check_target(target)
    analysis = check_analysis(method, n_bootstrap, confidence)
    fitting = checked_fitting(
        outcome_model, propensity_model, n_folds, random_state, n_jobs, n_repeats, propensity_floor
    )
    with listening() as heard:
        adjustment, study = read_study(graph, treatment, outcome, data, declared, options)
        study.require_scale(chosen_scale)
        _warn_if_unlike_plan(graph, study)
        effect_of = slope_effect if study.treatment.levels is None else contrast_effect
        estimate = effect_of(adjustment, study, contrast, chosen_scale, target, analysis, fitting)
        warn_of_dropout_predictors(adjustment, study)
    return replace(estimate, warnings=tuple(dict.fromkeys(heard)))


def _warn_if_unlike_plan(plan: Any, study: Study) -> None:
    planned_as_continuous = getattr(plan, "analysis", {}).get("continuous", ())
    if study.treatment.name in planned_as_continuous and len(set(study.treatment.values)) == 2:
        warn(
            f"The plan took {brief(study.treatment.name)} to be continuous, but it has two values, so "
            "the planned units and power do not hold. Give it a prevalence in the graph, and plan again."
        )
    scores = getattr(plan, "inputs", {}).get("outcome_scores")
    if scores and not study.is_event and not set(study.outcome.values[study.design.observed]) <= set(scores):
        warn(
            f"The plan scored {brief(study.outcome.name)} as {listed([f'{score:g}' for score in scores])}, "
            "but the data have other values, so this is not the planned estimand. Record the outcome by "
            "those scores."
        )
