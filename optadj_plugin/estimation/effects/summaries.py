"""What a paper reports beside an estimate: the rows, their baseline characteristics, and the models."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...aliases import Floats
from ...core.answers.result import AdjustmentResult
from ...dataset.analysis_sample import Study
from ...dataset.column_kinds import Column, shown
from ..nuisance.prediction import Fit
from ..nuisance.settings import Fitting
from .binomial_intervals import Interval
from .diagnostics import standardised_differences
from .policy_means import Analysis, Sample


def common_fields(
    adjustment: AdjustmentResult, study: Study, interval: Interval, analysis: Analysis
) -> dict[str, Any]:
    """The fields that effects and policy values share."""
    levels = study.outcome.levels
    return {
        "value": interval.value,
        "std_error": interval.std_error,
        "confidence_interval": (interval.low, interval.high),
        "confidence": analysis.confidence,
        "adjustment": adjustment,
        "n": len(study),
        "event": None if levels is None else str(shown(levels[-1])),
        "columns": study.readings(),
        "notes": study.dataset.notes,
    }


def describe_sample(study: Study, followed: Floats, weights: Floats | None) -> dict[str, Any]:
    """`EffectEstimate.sample`. Both arrays have shape (n, arms), and a slope has one arm and no weights."""
    clusters = study.design.clusters
    in_arm = followed > 0
    with_outcome = in_arm & study.design.observed[:, None]
    before = followed * study.design.weights[:, None]
    covariates = []
    for column in study.covariates if weights is not None else (study.treatment, *study.covariates):
        for category, values in _categories_or_number(column):
            is_time = column.kind == "time"
            row: dict[str, Any] = {
                "variable": f"{column.name}, in days" if is_time else str(column.name),
                "category": category,
            }
            row["arms"] = [_summarise(values[rows], category is not None) for rows in in_arm.T]
            if weights is not None:
                differences = standardised_differences(values[:, None], before, weights)
                row["differences"] = tuple(float(each[0]) for each in differences)
            covariates.append(row)
    return {
        "eligible": len(study.given_treatments),
        "excluded_by_treatment": _count_excluded(study),
        "rows": in_arm.sum(axis=0).tolist(),
        "rows_with_outcome": with_outcome.sum(axis=0).tolist(),
        "rows_in_no_arm": int((~in_arm.any(axis=1)).sum()),
        "rows_in_both_arms": int((in_arm.sum(axis=1) > 1).sum()),
        "rows_without_outcome": int((~study.design.observed).sum()),
        "clusters": None if clusters is None else int(clusters.max() + 1),
        "is_weighted": study.design.given_weights is not None,
        "outcome": [_summarise(study.outcome.values[rows], study.is_event) for rows in with_outcome.T],
        "covariates": covariates,
    }


def fits_of(sample: Sample, method: str) -> dict[str, Fit]:
    """The models that an estimator has used, by what they predict."""
    fits = {}
    if method != "outcome_regression":
        fits["propensity"] = sample.propensity_fit
        if sample.response_fit is not None:
            fits["response"] = sample.response_fit
    if method in ("aipw", "outcome_regression"):
        fits["outcome"] = sample.outcome_fit
    return fits


def describe_models(
    fits: Mapping[str, Fit],
    analysis: Analysis,
    fitting: Fitting,
    rows: int,
    interval: Interval,
    slope_trees: int | None = None,
) -> dict[str, Any]:
    """`EffectEstimate.models`."""
    models: dict[str, Any] = {target: fit.description for target, fit in fits.items()}
    held_out = [target for target, fit in fits.items() if fit.is_cross_fitted]
    trees = slope_trees
    if trees is None and "outcome" in fits:
        trees = fits["outcome"].trees
    if trees is not None:
        models["boosted_trees"] = trees
    has_folds = bool(held_out) or trees is not None
    # The other two methods fit their model once more, on all rows.
    if has_folds and analysis.method in ("aipw", "ipw"):
        models |= {"cross_fitted": held_out} if held_out else {}
        models |= {"folds": fitting.n_folds, "repeats": fitting.repeats(rows)}
    if analysis.method != "aipw":
        models["bootstrap_draws"] = analysis.draws
    if has_folds or analysis.method != "aipw":
        models["seed"] = fitting.random_state
    if fits.keys() & {"propensity", "response"}:
        models["floor"] = fitting.floor if fitting.floor > 1e-300 else 0
    if interval.is_extended:
        models["is_extended"] = True
    return models


def _count_excluded(study: Study) -> dict[str, int]:
    """How many rows with each value of a discrete treatment were left out."""
    treatment = study.treatment
    if treatment.levels is None:
        return {}
    analysed = study.dataset.series(treatment.name)
    counts = {}
    for code, level in enumerate(treatment.levels):
        in_arm = treatment.values == code
        as_given = study.given_treatments.isin(analysed[in_arm].unique())
        counts[f"{treatment.name} = {shown(level)}"] = int(as_given.sum() - in_arm.sum())
    return {arm: count for arm, count in counts.items() if count}


def _categories_or_number(column: Column) -> Iterator[tuple[str | None, Floats]]:
    """Each category with its indicator, or else None with the numbers. 0 and 1 make an indicator."""
    if column.levels is not None:
        for code, level in enumerate(column.levels):
            yield str(shown(level)), np.asarray(column.values == code, float)
    else:
        yield "1" if np.isin(column.values, (0, 1)).all() else None, column.values


def _summarise(values: Floats, is_indicator: bool) -> dict[str, float]:
    if is_indicator:
        return {"count": int(values.sum()), "proportion": float(values.mean())}
    return {"mean": float(values.mean()), "sd": float(values.std(ddof=1)) if len(values) > 1 else 0.0}
