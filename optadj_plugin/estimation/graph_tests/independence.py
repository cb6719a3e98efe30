"""A test of conditional independence for numbers and categories: do the two variables' residuals covary?

Each variable is regressed on a flexible basis of the conditioning set, so the test keeps its level unless
both regressions are wrong in the same way. With the residuals r and s, the statistic is that of the mean of
the products r_i s_i, against their own spread.

The figures below are rates of rejection at the 5% level, for two variables that are one shape of some normal
given variables plus a normal noise. A true graph has no edge between the two.

References
----------
Shah and Peters (2020), "The hardness of conditional independence testing and the generalised covariance
measure".
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtri

from ...aliases import Floats, Indices, Mask
from ...dataset.column_kinds import Column
from ...dataset.sampling import Design
from ..neighbours import find_shared_shape
from ..nuisance.score_tests import Response
from ..nuisance.term_selection import select_terms
from ..nuisance.terms import Term, expand
from ..regression.bases import make_hinges, multiply_columns, standardise
from ..regression.least_squares import TallMatrix, find_new_directions, residualise
from ..regression.thresholds import Thresholds
from ..results.data_check import LEVEL

_ROWS_PER_TERM = 8
"""A kind of term joins the basis only if this many rows remain for each term. With 100 rows and 10 given
variables, an edge of 0.4 was found in 19 of 20 samples. Without the rule, none of them could be tested."""
_MOST_TERMS = 300
"""It bounds the work, which grows with the square of the terms."""
_KNOT_EXPONENT = 0.25
"""A spline has one knot more than this power of the rows, since a larger study notices a smaller misfit. In
1,000 rows, a true graph with the shape 2 sin(2 z) was rejected in 5 of 60 samples, and in 9 with two knots.
The knots are too few for 2 sin(3 z), where it was rejected in 23 of 100."""
_KNOTS_IN_PRODUCTS = (0.2, 0.5, 0.8)
"""The quantiles at which a spline bends inside a product. With the shape 2 |y z| in 1,000 rows, a true graph
passed in 19 of 20 samples, and in none without these knots."""
_MANY_GIVEN = 12
"""It bounds the memory. The products of this many splines make 1,056 terms, far more than the basis may hold,
so they are not built."""
_MOST_LEVELS_TESTED = 6
"""Rarer categories are tested as one, since each would cost a degree of freedom and show little. An effect of
the commonest of 60 categories in 400 rows was found in at least 9 of 10 samples, and in 1 without this."""
_FEW_VALUES = 6
"""A number with no more values gets an indicator for each, which fits any shape with no more terms than
splines. With a zigzag product of two such numbers in 500 rows, a true graph passed in 19 of 20 samples, and
in 4 with splines."""
_LEAST_FREEDOM = 20
"""With fewer degrees of freedom, a pass would say next to nothing. An edge of 0.6 was found in 7 of 100
samples of 12 rows, and in 28 of 100 samples of 20."""
_LEAST_CLUSTER_FREEDOM = 9
"""Bonferroni's bound for 20 tests asks for a t of 3.0 in a large study, of 4.1 with this many degrees of
freedom, and of 9.5 with three, where the test would hardly ever reject."""
_MOST_JUMPS = 6
"""It bounds the work. With a threshold in 1,000 rows, a true graph was rejected in 6 of 100 samples, and in 9
of 20 without any step."""
_CLEAR_JUMP = 20
"""The squared t of a step that joins the basis. Noise in 1,000 rows reached it in none of 500 samples. Taking
every step lowers the power for an edge of 0.6 in 40 rows from 87% to 55%."""
_PROPORTION_FROM_SHAPE = 0.5
"""A missed shape is blamed only if it gives more of the covariance than an edge does. A strong edge beside a
ripple was found in all of 20 samples, and in none if any missed shape is blamed."""

TOO_FEW_ROWS = "the rows are too few, or a variable does not vary"
TOO_FEW_CLUSTERS = "the clusters are too few for the test ever to reject"
TOO_COMPLEX = (
    "both variables depend on those given in a shape that is too complex for the test, which would then "
    "reject even a true graph"
)


class Dependence(NamedTuple):
    p_value: float
    strength: float
    """The statistic's excess over its degrees of freedom, which still ranks where the p-values are all 0."""


def dependence_in_rows(
    columns: Sequence[Column], design: Design, rows: Mask | None = None
) -> Dependence | str:
    """The test of the first two columns given the others, on those of the rows that have them all."""
    is_complete = ~np.isnan([column.values for column in columns]).any(axis=0)
    used = np.flatnonzero(is_complete if rows is None else is_complete & rows)
    if len(used) <= _LEAST_FREEDOM:
        return TOO_FEW_ROWS
    cause, effect, *given = (replace(column, values=column.values[used]) for column in columns)
    clusters = None if design.clusters is None else np.unique(design.clusters[used], return_inverse=True)[1]
    return dependence(cause, effect, given, design.weights_of(used), clusters)


def dependence(
    cause: Column, effect: Column, given: Sequence[Column], weights: Floats | None, clusters: Indices | None
) -> Dependence | str:
    """The test's outcome, or else the reason why there is no test."""
    rows = len(cause.values)
    roots = np.ones((rows, 1)) if weights is None else np.sqrt(weights)[:, None]
    # A variable of whole clusters has only as many observations as there are clusters to carry its terms.
    of_clusters = [column for column in given if _is_of_clusters(column, clusters)]
    of_rows = [column for column in given if not _is_of_clusters(column, clusters)]
    terms = [_terms(of_rows, rows, rows)]
    if clusters is not None and of_clusters:
        terms.append(_terms(of_clusters, rows, int(clusters.max()) + 1))
    scores = [_scores(each) * roots for each in (cause, effect)]
    basis = _with_jumps(TallMatrix(np.hstack(terms) * roots).basis, np.hstack(scores), of_rows, roots)
    outcome = _test_residuals(scores, basis, given, clusters)
    if isinstance(outcome, str) or outcome.p_value >= LEVEL or not of_rows:
        return outcome
    # Before the graph is blamed, the basis gets any further term that either variable needs.
    further = _select_further_terms(of_rows, np.hstack(scores) / roots, roots[:, 0] ** 2, clusters)
    basis = np.hstack([basis, find_new_directions(further * roots, basis)])
    return _test_residuals(scores, basis, given, clusters)


def _select_further_terms(
    given: Sequence[Column], scores: Floats, weights: Floats, clusters: Indices | None
) -> Floats:
    features = standardise(
        np.hstack([_scores(each) if _is_discrete(each) else each.values[:, None] for each in given])
    )
    terms: list[Term] = []
    for score in scores.T:
        terms += select_terms(features, [Response(score, False, weights, clusters)], terms)
    return expand(features, terms)[:, features.shape[1] :]


def _test_residuals(
    scores: list[Floats], basis: Floats, given: Sequence[Column], clusters: Indices | None
) -> Dependence | str:
    freedom = len(basis) - basis.shape[1]
    left, right = (find_new_directions(each, basis) for each in scores)
    if freedom < _LEAST_FREEDOM or not left.size or not right.size:
        return TOO_FEW_ROWS
    products = multiply_columns(left, right)
    totals = products.sum(axis=0)
    if clusters is not None and clusters.max() + 1 - len(totals) < _LEAST_CLUSTER_FREEDOM:
        return TOO_FEW_CLUSTERS
    # The products' own spread allows for unequal variances. It is too small where a value is rare, and then
    # the spread that independent residuals would have is the safer.
    if_independent = freedom * totals @ totals
    p_value = max(stats.chi2.sf(if_independent, len(totals)), _robust_p_value(products, freedom, clusters))
    if p_value < LEVEL and _is_shape_missed(left, right, given, clusters):
        return TOO_COMPLEX
    return Dependence(float(p_value), float(if_independent - len(totals)))


def _robust_p_value(products: Floats, freedom: int, clusters: Indices | None) -> float:
    """Wald's test that the products (n, k) have mean 0. For clusters it is Hotelling's, on their totals."""
    totals = products.sum(axis=0)
    if clusters is None:
        spread = products.T @ products * len(products) / freedom
        return float(stats.chi2.sf(totals @ np.linalg.pinv(spread, hermitian=True) @ totals, len(totals)))
    sums = np.column_stack([np.bincount(clusters, column) for column in products.T])
    count, width = sums.shape
    spread = count * np.atleast_2d(np.cov(sums.T))
    t_squared = totals @ np.linalg.pinv(spread, hermitian=True) @ totals
    f_statistic = t_squared * (count - width) / (width * (count - 1))
    return float(stats.f.sf(f_statistic, width, count - width))


def _is_shape_missed(left: Floats, right: Floats, given: Sequence[Column], clusters: Indices | None) -> bool:
    """Whether the residuals covary mostly through a shape of the given variables that the basis lacks."""
    places = np.hstack([np.empty((len(left), 0)), *map(_scores, given)])
    # The one combination of each variable's scores that covaries most.
    first, _, second = np.linalg.svd(left.T @ right)
    one, other = left @ first[:, 0], right @ second[0]
    shape = find_shared_shape(places, one, other, clusters)
    return shape.is_significant and shape.covariance > _PROPORTION_FROM_SHAPE * (one * other).mean()


def _is_of_clusters(column: Column, clusters: Indices | None) -> bool:
    """Whether the column is constant in each cluster."""
    return clusters is not None and bool(pd.Series(column.values).groupby(clusters).nunique().max() == 1)


def _is_discrete(column: Column) -> bool:
    return column.levels is not None or len(pd.unique(column.values)) <= _FEW_VALUES


def _normal_scores(values: Floats) -> Floats:
    return np.asarray(ndtri(stats.rankdata(values) / (len(values) + 1)))


def _indicators(values: Floats, most: int) -> Floats:
    """Of the commonest values. The rest make one more category, which needs no column."""
    distinct, counts = np.unique(values, return_counts=True)
    common = distinct[np.argsort(-counts, kind="stable")][: min(most, len(distinct) - 1)]
    return np.asarray(values[:, None] == common, float)


def _scores(column: Column) -> Floats:
    """What is tested of a variable. Ranks keep a few extreme values from deciding."""
    if column.levels is not None:
        return _indicators(column.values, _MOST_LEVELS_TESTED - 1)
    return _normal_scores(column.values)[:, None]


def _terms(given: Sequence[Column], rows: int, units: int) -> Floats:
    """Main effects, and then as many splines and products as this many units can carry."""
    discrete = [column.values for column in given if _is_discrete(column)]
    numbers = [column.values for column in given if not _is_discrete(column)]
    indicators = [_indicators(values, rows) for values in discrete]
    scores = [_normal_scores(values)[:, None] for values in numbers]
    mains = [*indicators, *scores]
    raw = [standardise(values[:, None]) for values in numbers]
    knot_count = 1 + int(units**_KNOT_EXPONENT)
    knots = ndtri(np.linspace(0, 1, knot_count + 2)[1:-1])
    splines = [make_hinges(score[:, 0], knots) for score in scores]
    cells = [_cells(discrete)] if len(discrete) > 2 else []
    coarse_knots = ndtri(_KNOTS_IN_PRODUCTS)
    coarse_splines = [np.hstack([score, make_hinges(score[:, 0], coarse_knots)]) for score in scores]
    curved = [*indicators, *coarse_splines] if scores and len(given) < _MANY_GIVEN else []
    further = [splines, _pair_products(mains), cells, _pair_products(raw), _pair_products(curved)]
    terms = [np.ones((rows, 1)), *mains, *raw]
    for blocks in further:
        if sum(block.shape[1] for block in (*terms, *blocks)) <= min(units / _ROWS_PER_TERM, _MOST_TERMS):
            terms += blocks
    return np.hstack(terms)


def _with_jumps(basis: Floats, scores: Floats, given: Sequence[Column], roots: Floats) -> Floats:
    """Add the steps that the scores clearly take. Splines miss a threshold alike in both variables."""
    columns = [Thresholds(column.values) for column in given if not _is_discrete(column)]
    for _ in range(_MOST_JUMPS):
        left = residualise(scores, basis)
        # With residuals of variance 1, a step's gain is its squared t.
        left = left / np.maximum(left.std(axis=0), 1e-9)
        found = [
            (step, column)
            for column in columns
            for residuals in left.T
            if (step := column.find_best_step(roots[:, 0], residuals, least_rows=2, basis=basis))
            and step.gain >= _CLEAR_JUMP
        ]
        if not found:
            break
        step, column = max(found, key=lambda each: each[0].gain)
        is_below = column.values[:, None] <= step.threshold
        basis = np.hstack([basis, find_new_directions(is_below * roots, basis)])
    return basis


def _pair_products(blocks: Sequence[Floats]) -> list[Floats]:
    return [_products(*pair) for pair in combinations(blocks, 2)]


def _products(first: Floats, second: Floats) -> Floats:
    if first.shape[1] * second.shape[1] > _MOST_TERMS:
        return np.empty((len(first), 0))
    return multiply_columns(first, second)


def _cells(discrete: list[Floats]) -> Floats:
    cells = np.unique(np.column_stack(discrete), axis=0, return_inverse=True)[1].ravel()
    return _indicators(cells.astype(float), _MOST_TERMS)
