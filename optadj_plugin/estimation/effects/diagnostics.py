"""What a reader needs to judge an estimate: the covariates' balance, and each row's part."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...aliases import Floats
from ...dataset.analysis_sample import Study
from ...dataset.column_kinds import place, shown
from ...errors import OptadjError, warn
from ...messages import compose
from ..neighbours import find_shared_shape
from ..nuisance.prediction import covariate_features
from ..regression.bases import standardise
from .binomial_intervals import Interval

Balance = dict[str, tuple[float, float]]

_MANY_ROWS = 200
"""In fewer rows, one may give half the variance by chance."""
LEAST_UNEXPLAINED = 0.01
"""If the set leaves less of a dose's variance, that rest may be only what the model has missed of the set."""
_HEAVY = 10
"""A row's part in the variance is blamed on its weight if that is this many times the mean weight."""
_FEW_DEGREES_OF_FREEDOM = 4
"""As many as five equal units have."""
_UNSETTLED = 0.75
"""In standard errors. Where there is no bias to remove, the noise of the last trees seldom moves as far."""
_ADVICE_ON_SHAPES = (
    "If you know how the set acts, as through a season or a threshold of BMI, make that a variable of the "
    "graph and the data."
)


def balance_of(study: Study, before: Floats, after: Floats) -> Balance:
    labels, columns = _balance_columns(study)
    return _by_label(labels, *standardised_differences(columns, before, after))


def standardised_differences(columns: Floats, before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """For each of the columns (n, d), under the two arms' weights (n, 2) before and after weighting.

    It is the difference of the arms' means, over the root of the mean of their variances before weighting.
    See Austin and Stuart (2015), "Moving towards best practice when using inverse probability of
    treatment weighting".
    """
    columns = standardise(columns)
    before, after = before / before.sum(axis=0), after / after.sum(axis=0)
    means_before, means_after = before.T @ columns, after.T @ columns
    variances = (before.T @ columns**2 - means_before**2).clip(0)
    spread = np.sqrt(variances.mean(axis=0))
    spread[spread < 1e-7] = np.inf
    return (means_before[0] - means_before[1]) / spread, (means_after[0] - means_after[1]) / spread


def correlations_of(study: Study) -> Balance:
    """Each covariate's correlation with a continuous treatment, of which the regression leaves none."""
    shares = study.design.weights / len(study)
    labels, columns = _balance_columns(study)
    features = columns - shares @ columns
    dose = study.treatment.values - shares @ study.treatment.values
    spread = np.sqrt((shares @ features**2) * (shares @ dose**2))
    correlations = (shares * dose) @ features / np.where(spread > 0, spread, np.inf)
    return _by_label(labels, correlations, np.zeros(len(correlations)))


def _balance_columns(study: Study) -> tuple[list[str], Floats]:
    """Each number and indicator. Of three or more categories the first is shown too, as it may stand out."""
    labels: list[str] = []
    blocks: list[Floats] = [np.empty((len(study), 0))]
    for column in study.covariates:
        if column.levels is not None and len(column.levels) > 2:
            labels.append(f"{column.name} = {shown(column.levels[0])}")
            blocks.append(np.asarray(column.values[:, None] == 0, float))
        labels += column.labels
        blocks.append(column.features())
    return labels, np.hstack(blocks)


def _by_label(labels: list[str], before: Floats, after: Floats) -> Balance:
    return dict(zip(labels, zip(before.tolist(), after.tolist(), strict=True), strict=True))


def warn_of_few_units(study: Study, freedom: float) -> None:
    """Warn if a slope rests on a few rows or clusters, and refuse one that rests on a single cluster."""
    clusters = study.design.clusters
    if clusters is not None:
        seen = study.design.observed
        dose = study.treatment.values[seen]
        if len(np.unique(clusters[seen][dose != np.median(dose)])) == 1:
            raise OptadjError(
                "The treatment differs from its usual value in only one cluster, so its standard error "
                "cannot allow for clusters."
            )
    if freedom < _FEW_DEGREES_OF_FREEDOM:
        units = "rows" if clusters is None else "clusters"
        warn(
            f"A few {units} with unusual values of the treatment carry the slope, so its confidence interval "
            f"has only {freedom:.1f} degrees of freedom. It assumes that these {units} are typical."
        )


def warn_of_missed_shape(study: Study, of_treatment: Floats, of_outcome: Floats) -> None:
    """Warn if the residuals (n,) of the treatment's and the outcome's models share a shape of the set."""
    rows = np.flatnonzero(study.design.observed)
    clusters = None if study.design.clusters is None else study.design.clusters[rows]
    one, other = (standardise(each[rows, None])[:, 0] for each in (of_treatment, of_outcome))
    if find_shared_shape(covariate_features(study)[rows], one, other, clusters).is_significant:
        warn(
            "Confounding may remain: the treatment and the outcome depend on the adjustment set in a shape "
            "that the models have missed, since rows that are alike in the set have related residuals in "
            f"both. {_ADVICE_ON_SHAPES}"
        )


def warn_of_unsettled_estimate(
    interval: Interval, trees: int | None, earlier: float, earlier_trees: int | None
) -> None:
    """Warn if the most flexible models moved the estimate far from the ``earlier`` one."""
    move = abs(interval.value - earlier)
    if move > _UNSETTLED * interval.std_error > 0:
        # The two numbers get digits enough to differ.
        digits = 3 + max(int(np.log10(max(abs(interval.value), move) / move)) - 1, 0)
        warn(
            "Confounding may remain: the estimate still moves as the models grow more flexible. It is "
            f"{earlier:#.{digits}g} with {earlier_trees} boosted trees and {interval.value:#.{digits}g} with "
            f"{trees}, which is {move / interval.std_error:.1f} standard errors away. {_ADVICE_ON_SHAPES}"
        )


def doubt_one_row(study: Study, influences: Floats, weights: Floats) -> None:
    """Warn if one heavily weighted row gives most of the variance."""
    squares = influences**2
    row = squares.argmax()
    if (
        len(study) >= _MANY_ROWS
        and squares[row] > squares.sum() / 2
        and weights[row] > _HEAVY * weights.mean()
    ):
        warn(
            f"One row, {place(study.dataset.frame, row)}, has the weight {weights[row]:,.0f} and gives "
            f"{squares[row] / squares.sum():.0%} of the variance. "
            + compose("Look at it, and see if a higher `propensity_floor` changes the estimate.")
        )


def row_table(
    study: Study,
    propensities: Floats | None,
    weights: Floats,
    influences: Floats | None,
    sides: Floats | None,
) -> dict[str, Any]:
    """Plain arrays, which unlike a DataFrame can be stored for any later pandas."""
    unknown = np.full(len(study), np.nan)
    index = study.dataset.frame.index
    return {
        "index": index.to_numpy(copy=True),
        "index_name": index.name,
        "treatment": study.dataset.series(study.treatment.name).to_numpy(copy=True),
        "dose": study.treatment.values.copy() if sides is None else None,
        "side": unknown if sides is None else sides,
        "propensity": unknown if propensities is None else propensities,
        "weight": weights,
        "influence": unknown if influences is None else influences * len(study),
    }
