"""From a study's rows to the effect per unit of a continuous treatment."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.answers.result import AdjustmentResult, query_of
from ...dataset.analysis_sample import Study
from ...dataset.column_warnings import is_sparse
from ...errors import OptadjError, silenced, warn
from ...graph.names import brief, listed
from ...manual import FOR_DOSE_RESPONSE
from ...messages import compose
from ..arguments import BOOTSTRAP_DRAWS
from ..nuisance.settings import Fitting
from ..results.estimates import EffectEstimate
from .binomial_intervals import Interval
from .diagnostics import (
    LEAST_UNEXPLAINED,
    correlations_of,
    row_table,
    warn_of_few_units,
    warn_of_missed_shape,
    warn_of_unsettled_estimate,
)
from .intervals import exponentiate, student_interval
from .overlap import check_response
from .partially_linear import (
    SlopeInputs,
    adjust_flexibly,
    asks_for_plain_regression,
    boost_slope,
    fit_adjusted_slope,
    study_slope,
)
from .policy_means import Analysis
from .skewness import estimate_skewness
from .slope import Slope, fit_slope
from .summaries import common_fields, describe_models, describe_sample

SLOPES = {
    "difference": "as the slope per unit of the treatment",
    "odds_ratio": "as the odds ratio per unit of the treatment, given the set",
}
_LARGEST_LOG_ODDS = 50
"""An odds ratio above 10^21 for one unit means only that the unit is too large."""


def slope_effect(
    adjustment: AdjustmentResult,
    study: Study,
    contrast: Any,
    scale: str,
    target: str,
    analysis: Analysis,
    fitting: Fitting,
) -> EffectEstimate:
    _refuse_options(study, contrast, scale, target, analysis, fitting)
    _warn_of_unused_options(study, analysis)
    adjusted = adjust_flexibly(study, scale, fitting)
    regression = fit_adjusted_slope(study, adjusted, scale)
    if regression is None:
        names = listed(adjustment.variables)
        cause = (
            f"The adjustment set ({names}) determines the treatment"
            if names
            else "The treatment never varies"
        )
        raise OptadjError(f"{cause}, so its effect cannot be estimated.")
    boosted = boost_slope(study, regression, adjusted.terms, fitting)
    (slope, trees), unsettled = boosted.taken, boosted.unsettled
    interval = _slope_interval(study, slope, scale, analysis.confidence)
    left_by_trees = float(np.sum(slope.unexplained**2) / np.sum(regression.unexplained**2))
    # Trees that add only noise take none of the treatment's variation away.
    unexplained = _unexplained_proportion(study, adjusted) * min(left_by_trees, 1)
    if unexplained < LEAST_UNEXPLAINED:
        warn(
            f"Poor overlap: the adjustment set explains over {1 - LEAST_UNEXPLAINED:.0%} of the treatment's "
            "variance. If the treatment is computed from the set, its effect cannot be told from the set's."
        )
    if unsettled is not None:
        earlier = unsettled.slope.value if scale == "difference" else np.exp(unsettled.slope.value)
        warn_of_unsettled_estimate(interval, trees, earlier, unsettled.trees)
    if not asks_for_plain_regression(fitting.outcome_model):
        warn_of_missed_shape(study, slope.unexplained, slope.residuals)
    check_response(adjusted.fits.get("response"))
    if scale == "odds_ratio":
        _warn_of_small_categories(study)
    is_plain = asks_for_plain_regression(fitting.outcome_model) or not study.covariates
    link = "linear" if scale == "difference" else "logistic"
    model = (
        f"{link} model"
        if is_plain
        else "partially linear model" + (" of the log odds" if link == "logistic" else "")
    )
    models = describe_models(
        adjusted.fits, analysis._replace(method="aipw"), fitting, len(study), interval, slope_trees=trees
    )
    return EffectEstimate(
        **common_fields(adjustment, study, interval, analysis),
        estimand=f"{query_of(adjustment).description}, {SLOPES[scale]}, in a {model}",
        method="least_squares" if scale == "difference" else "logistic",
        means=None,
        overlap={"unexplained_share": unexplained},
        balance=correlations_of(study),
        measure="slope per unit" if scale == "difference" else "odds ratio per unit",
        unadjusted=_unadjusted(study, scale, analysis.confidence, fitting),
        sample=describe_sample(study, np.ones((len(study), 1)), None),
        models=models | {"slope": model, "selected_terms": len(adjusted.terms)},
        row_values=row_table(study, None, adjusted.weights, slope.influences, None),
    )


def _refuse_options(
    study: Study, contrast: Any, scale: str, target: str, analysis: Analysis, fitting: Fitting
) -> None:
    is_given = {
        "contrast": contrast is not None,
        "scale": scale not in SLOPES,
        "target": target != "all",
        "method": analysis.method in ("ipw", "plain_ipw"),
        "propensity_model": fitting.propensity_model is not None,
    }
    if refused := [option for option in is_given if is_given[option]]:
        raise OptadjError(
            compose(
                "The treatment {name} is read as continuous, so its effect is the slope of a regression, "
                "which has no such `{option}`. Leave that out, or name the treatment in `categorical=`.",
                name=brief(study.treatment.name),
                option=refused[0],
            )
            + (" A slope has the scales 'difference' and 'odds_ratio'." if is_given["scale"] else "")
            + (f" {FOR_DOSE_RESPONSE}" if is_given["contrast"] else "")
        )


def _warn_of_unused_options(study: Study, analysis: Analysis) -> None:
    """Unlike the options that are refused, these ask for no other estimand and no weighting."""
    is_given = {"method": analysis.method != "aipw", "n_bootstrap": analysis.draws != BOOTSTRAP_DRAWS}
    for option in filter(is_given.get, is_given):
        warn(
            compose(
                "`{option}` is not used. The treatment {name} is read as continuous, so its effect is the "
                "slope of a regression, with a sandwich standard error and no bootstrap.",
                option=option,
                name=brief(study.treatment.name),
            )
        )


def _warn_of_small_categories(study: Study) -> None:
    """An intercept for each of many small groups inflates a logistic slope (Neyman and Scott 1948)."""
    for column in filter(is_sparse, study.covariates):
        warn(
            f"{brief(column.name)} has many small categories, which biases an odds ratio away from 1. "
            + compose("Group its values, or use `scale='difference'`.")
        )


def _slope_interval(study: Study, slope: Slope, scale: str, confidence: float) -> Interval:
    clusters = study.design.clusters
    freedom = slope.freedom(clusters)
    warn_of_few_units(study, freedom)
    skewness = 0.0
    if scale == "difference":
        # The residuals are those of the outcome itself, and the rows' weights go into the estimate's.
        seen = study.design.observed
        roots = np.sqrt(study.design.weights[seen])
        one_arm = np.zeros(seen.sum(), np.intp)
        skewness = estimate_skewness(slope.weights[seen] * roots, slope.residuals[seen] / roots, one_arm)
    interval = student_interval(slope.value, slope.deviations(clusters), freedom, skewness, confidence)
    if scale == "difference":
        return interval
    if abs(slope.value) > _LARGEST_LOG_ODDS:
        raise OptadjError(
            f"One unit of {brief(study.treatment.name)} is far beyond its range, so the odds ratio per unit "
            "is astronomical. Rescale the treatment."
        )
    return exponentiate(interval)


def _unexplained_proportion(study: Study, adjusted: SlopeInputs) -> float:
    """The proportion of the treatment's variance that the covariates leave."""
    dose = study.treatment.values
    linear = fit_slope(adjusted.covariates, dose, dose, adjusted.weights)
    assert linear is not None
    total = adjusted.weights @ (dose - np.average(dose, weights=adjusted.weights)) ** 2
    return float(linear.unexplained @ linear.unexplained / total)


def _unadjusted(
    study: Study, scale: str, confidence: float, fitting: Fitting
) -> tuple[float, float, float] | None:
    """The slope without covariates; None where it does not exist."""
    try:
        with silenced():
            slope = study_slope(study.through([]), scale, fitting)
            interval = None if slope is None else _slope_interval(study, slope, scale, confidence)
    except OptadjError:
        return None
    return None if interval is None else (interval.value, interval.low, interval.high)
