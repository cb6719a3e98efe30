"""Variables outside the set that make an outcome missing not at random, given the treatment and the set."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...aliases import Floats
from ...core.answers.result import AdjustmentResult, query_of
from ...core.query.query import affected_by
from ...core.questions.checks import check
from ...dataset.analysis_sample import Study
from ...dataset.column_kinds import Column, read_column
from ...errors import OptadjError, silenced, warn
from ...graph.names import quoted
from ...manual import REPEATED_TREATMENTS
from ...messages import compose
from ..nuisance.prediction import covariate_features
from ..nuisance.score_tests import Response
from ..nuisance.term_selection import make_predictor_test
from ..regression.bases import standardise

LEVEL = 0.01
"""Of each of the two tests. A variable that predicts only one of the two is named this often."""

_MOST_CATEGORIES = 20
"""Only the commonest categories are tested, which bounds the work."""


def warn_of_dropout_predictors(adjustment: AdjustmentResult, study: Study) -> None:
    """Warn of each variable of the graph that predicts both the outcome and whether it is missing."""
    if study.design.observed.all():
        return
    names = _find_predictors(study)
    if not names:
        return
    warning = (
        f"{quoted(names)} {'is' if len(names) == 1 else 'are'} not in the adjustment set, but "
        f"{'predicts' if len(names) == 1 else 'predict'} both {study.outcome.name} and whether it is "
        "missing. So the outcome is not missing at random given the treatment and the set, and the estimate "
        "may be biased. "
    )
    if _may_join(adjustment, study, names):
        warn(
            warning
            + compose(
                "To correct for that, choose the set again with {names} in `required=`.", names=quoted(names)
            )
        )
    else:
        warn(warning + _OTHER_ADVICE)


_OTHER_ADVICE = compose(
    "Simply adding to the set does not correct for that here, because the treatment affects the variable, "
    "the set would not be valid, or the variable has missing values itself. G-methods may correct for it: "
    "add an indicator of dropout to the graph, and give it to `sequential_adjustment()` as the censoring "
    "variable. For examples, see {manual}.",
    manual=REPEATED_TREATMENTS,
)


def _other_columns(study: Study) -> Iterator[Column]:
    """The graph's variables that the data has, and that the analysis does not use."""
    dataset = study.dataset
    used = {*study.readings(), *dataset.declared.design_columns}
    names = [name for name in dataset.query.graph.nodes if name in dataset.frame.columns and name not in used]
    for name in names:
        try:
            with silenced():
                column = read_column(dataset.series(name), dataset.declared, dataset.labels(name))
        except OptadjError:
            continue
        yield column


def _find_predictors(study: Study) -> list[Hashable]:
    columns = list(_other_columns(study))
    if not columns:
        return []
    design = study.design
    treatment = standardise(study.treatment.features())
    features = np.hstack([covariate_features(study), treatment])
    has_outcome = Response(design.observed.astype(float), True, design.weights, design.clusters)
    weights = design.weights * design.observed
    outcome = Response(np.nan_to_num(study.outcome.values), study.is_event, weights, design.clusters)
    if np.ptp(outcome.values[design.observed]) == 0:
        return []
    tests = [make_predictor_test(features, response, LEVEL) for response in (has_outcome, outcome)]
    return [column.name for column in columns if _passes_all(tests, _ways_to_act(column, treatment))]


def _passes_all(tests: list[Callable[[Floats], bool]], candidates: Floats) -> bool:
    return bool(candidates.size) and all(predicts(candidates) for predicts in tests)


def _ways_to_act(column: Column, treatment: Floats) -> Floats:
    """The variable's indicators, or its normal score and that squared; and their products with the treatment.

    The products matter, since opposite dependences in two arms cancel and yet bias the most. A missing value
    counts as the median, or as no category.
    """
    if column.levels is None:
        ranks = pd.Series(column.values).rank().to_numpy()
        scores = np.nan_to_num(ndtri(ranks / (np.count_nonzero(~np.isnan(ranks)) + 1)))
        own = np.column_stack([scores, scores**2])
    else:
        commonest = pd.Series(column.values).value_counts().index[:_MOST_CATEGORIES]
        own = np.asarray(column.values[:, None] == commonest.to_numpy(), float)
    return np.hstack([own, *(own * arm[:, None] for arm in treatment.T)])


def _may_join(adjustment: AdjustmentResult, study: Study, names: list[Hashable]) -> bool:
    query = query_of(adjustment)
    vertices = query.graph.vertices(names, "the data")
    if affected_by(query.graph, query.treatments)[vertices].any() or study.dataset.frame[names].isna().any(
        axis=None
    ):
        return False
    return bool(check(query, query.graph.vertices([*adjustment, *names], "the set")))
