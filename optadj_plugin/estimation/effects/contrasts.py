"""From a study's rows to the contrast of the mean outcomes under two treatments or policies."""

from __future__ import annotations

from typing import Any

from ...aliases import Floats
from ...core.answers.result import AdjustmentResult, query_of
from ...core.query.query import require_unaffected_inputs
from ...dataset.analysis_sample import Study
from ...dataset.column_kinds import level_meant, shown
from ...errors import OptadjError, silenced
from ...messages import compose
from ..nuisance.settings import Fitting
from ..results.estimates import EffectEstimate
from .aipw import contrast_means
from .binomial_intervals import Interval
from .diagnostics import (
    balance_of,
    doubt_one_row,
    row_table,
    warn_of_missed_shape,
    warn_of_unsettled_estimate,
)
from .intervals import contrast_interval, gradient
from .overlap import check_overlap
from .policies import arm_labels, contrast_in_words, contrast_of, described, measure_in_words, policy_weights
from .policy_means import Analysis, Sample
from .summaries import common_fields, describe_models, describe_sample, fits_of


def contrast_effect(
    adjustment: AdjustmentResult,
    study: Study,
    contrast: Any,
    scale: str,
    target: str,
    analysis: Analysis,
    fitting: Fitting,
) -> EffectEstimate:
    sides = sides_of(study, contrast)
    policies = _policies(adjustment, study, sides)
    estimand = f"{query_of(adjustment).description}, {contrast_in_words(sides, scale, study.is_event)}"
    among = None
    if target == "treated":
        if callable(sides[0]):
            raise OptadjError(
                compose(
                    "`target='treated'` means those who got the contrast's first value, so that cannot be a "
                    "policy."
                )
            )
        among = int(policies[0][0].argmax())
        estimand += f", among those who got {described(sides[0])}"

    sample = Sample(study, policies, fitting, among)
    means = sample.estimate(analysis.method, analysis.draws)
    overlap = check_overlap(sample)
    interval = contrast_interval(means, study, scale, analysis.confidence)
    row_weights = means.weights.sum(axis=1)
    influences = None
    if means.influences is not None:
        inside = means.values.clip(1e-12, 1 - 1e-12) if study.is_event else means.values
        influences = means.influences @ gradient(inside, scale)
        doubt_one_row(study, influences, row_weights / study.design.weights)
        warn_of_missed_shape(study, *sample.residuals())
    if unsettled := sample.estimate_with_fewer_trees(analysis.method):
        earlier, trees = unsettled
        warn_of_unsettled_estimate(interval, sample.outcome_fit.trees, contrast_means(earlier, scale), trees)
    propensities = (sample.propensities * policies[0]).sum(axis=1)
    followed = sample.followed
    first, second = means.values.clip(0, 1) if study.is_event else means.values
    return EffectEstimate(
        **common_fields(adjustment, study, interval, analysis),
        estimand=estimand,
        method=analysis.method,
        means=(float(first), float(second)),
        overlap=overlap,
        balance=balance_of(study, followed * study.design.weights[:, None], means.weights),
        measure=measure_in_words(scale, study.is_event),
        arms=arm_labels(study.treatment.name, sides),
        unadjusted=_unadjusted(study, policies, scale, analysis.confidence, fitting, interval),
        sample=describe_sample(study, followed, means.weights),
        models=describe_models(fits_of(sample, analysis.method), analysis, fitting, len(study), interval),
        row_values=row_table(study, propensities, row_weights, influences, followed[:, 0] - followed[:, 1]),
    )


def sides_of(study: Study, contrast: Any) -> tuple[Any, Any]:
    """The treated arm and the control arm, each as a treatment value or a policy."""
    levels = study.treatment.levels
    assert levels is not None
    if isinstance(contrast, (tuple, list)):
        contrast = [
            level_meant(side, levels, study.dataset.labels(study.treatment.name)) for side in contrast
        ]
    is_ordered = getattr(study.dataset.series(study.treatment.name).dtype, "ordered", False)
    return contrast_of(contrast, [shown(level) for level in levels], signed=not is_ordered)


def _policies(adjustment: AdjustmentResult, study: Study, sides: tuple[Any, Any]) -> list[Floats]:
    if any(map(callable, sides)):
        require_unaffected_inputs(query_of(adjustment))
    inputs = study.as_given(adjustment.required)
    labels = study.dataset.labels(study.treatment.name)
    policies = [policy_weights(side, inputs, study.treatment.levels or [], labels) for side in sides]
    if (policies[0] == policies[1]).all():
        raise OptadjError(
            "The two arms of the contrast give every row the same treatment, so there is no effect to "
            "estimate."
        )
    return policies


def _unadjusted(
    study: Study, policies: list[Floats], scale: str, confidence: float, fitting: Fitting, adjusted: Interval
) -> tuple[float, float, float] | None:
    """The same contrast without covariates; None where it does not exist, as for a ratio to a mean of 0."""
    interval = adjusted
    if study.covariates:
        try:
            with silenced():
                means = Sample(study.through([]), policies, fitting).estimate("aipw")
                interval = contrast_interval(means, study, scale, confidence)
        except OptadjError:
            return None
    return interval.value, interval.low, interval.high
