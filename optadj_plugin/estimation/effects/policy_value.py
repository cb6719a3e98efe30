"""From a study's rows to the mean outcome under one treatment rule."""

from __future__ import annotations

from typing import Any

from ...core.answers.result import AdjustmentResult, query_of
from ...core.query.query import require_unaffected_inputs
from ...dataset.analysis_sample import Study
from ...dataset.column_kinds import level_meant
from ..nuisance.settings import Fitting
from ..results.estimates import PolicyValue
from .diagnostics import row_table, warn_of_missed_shape, warn_of_unsettled_estimate
from .intervals import mean_interval
from .overlap import check_overlap
from .policies import described, policy_weights
from .policy_means import Analysis, Sample
from .summaries import common_fields, describe_models, fits_of


def policy_value(
    adjustment: AdjustmentResult, study: Study, policy: Any, analysis: Analysis, fitting: Fitting
) -> PolicyValue:
    query = query_of(adjustment)
    require_unaffected_inputs(query)
    levels = study.require_levels()
    policy = level_meant(policy, levels, study.dataset.labels(study.treatment.name))
    probabilities = policy_weights(
        policy, study.as_given(adjustment.required), levels, study.dataset.labels(study.treatment.name)
    )
    sample = Sample(study, [probabilities], fitting)
    means = sample.estimate(analysis.method, analysis.draws)
    check_overlap(sample)
    interval = mean_interval(means, 0, study, analysis.confidence)
    if unsettled := sample.estimate_with_fewer_trees(analysis.method):
        (earlier,), trees = unsettled
        warn_of_unsettled_estimate(interval, sample.outcome_fit.trees, earlier, trees)
    if analysis.method == "aipw":
        warn_of_missed_shape(study, *sample.residuals())
    influences = None if means.influences is None else means.influences[:, 0]
    measure = "risk" if study.is_event else "mean"
    rule = f"{described(policy)} for {study.treatment.name}"
    return PolicyValue(
        **common_fields(adjustment, study, interval, analysis),
        method=analysis.method,
        estimand=f"the {measure} of {study.outcome.name} under {rule}",
        models=describe_models(fits_of(sample, analysis.method), analysis, fitting, len(study), interval),
        row_values=row_table(
            study, (sample.propensities * probabilities).sum(axis=1), means.weights[:, 0], influences, None
        ),
    )
