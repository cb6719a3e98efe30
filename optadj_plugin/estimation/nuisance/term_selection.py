"""Forward selection of the non-linear terms that the data shows a regression to need.

A regression starts with main effects. At each step the best candidate joins, if it passes Bonferroni's bound.
Failing that, a block of terms may join together. So where main effects are right, nothing usually joins, and
the analysis is the plain regression. No random number is drawn.

References
----------
Belloni, Chernozhukov and Hansen (2014), "Inference on treatment effects after selection among
high-dimensional controls", for keeping the terms that predict either the treatment or the outcome.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import chdtri

from ...aliases import Floats, Indices
from ..regression.row_samples import take_evenly
from .candidate_terms import CandidateTerms
from .score_tests import Response, WorkingFit, block_p_value, fit_response, robust_statistic, score_statistics
from .terms import Shape, Term, expand

LEVEL = 0.05
"""Of the first term's test; the blocks' has half of it. In 400 right regressions, 7% got a needless term."""
LEVEL_ONCE_CURVED = 0.5
"""Once main effects are known to be wrong, a missed term is likelier than a needless one, and does more
harm. Over 400 drawn studies of up to 400 rows, a level of 3 covered no better."""
_TESTS_IN_STEP = 20
"""The best of a column's thresholds passes by chance about as often as one of this many independent tests
(Miller and Siegmund 1982, "Maximally selected chi square statistics")."""
_ROWS_PER_TERM = 5
"""Beyond the main effects. Vittinghoff and McCulloch (2007) find five observations for a term enough."""
_MOST_ROWS_READ_WHOLE = 5000
"""A larger study reads the geometric mean of this and its rows. A confounding term that m of n rows miss
leaves a bias of order 1 / m, against a standard error of order 1 / sqrt(n). So that ratio does not grow."""

# These bound the work.
_MOST_TERMS = 50
_MOST_TESTED = 5
_MOST_ROWS = 30_000


def select_terms(features: Floats, responses: Sequence[Response], start: Sequence[Term] = ()) -> list[Term]:
    """The terms of the standardised features (n, d) that all the responses need, beyond those in ``start``.

    Given the treatment and the outcome together, it finds the terms that confound. Chance seldom favours a
    term in both, so each needs weaker evidence than it would alone.
    """
    rows = _rows_to_read(responses[-1])
    features = np.asfortranarray(features[rows])  # They are read column by column.
    responses = [response.in_rows(rows) for response in responses]
    columns = expand(features, start)
    room = min((len(rows) - columns.shape[1]) // _ROWS_PER_TERM, _MOST_TERMS)
    if room <= 0 or not features.size or any(np.ptp(response.values) == 0 for response in responses):
        return []

    candidates = CandidateTerms(features, responses[0].values)
    selected: list[Term] = []
    fits = [fit_response(columns, response) for response in responses]
    while len(selected) < room:
        shapes, values = candidates.given(fits[0], [*start, *selected])
        level = LEVEL_ONCE_CURVED if start or selected else LEVEL
        best = _best_candidate(fits, values, _critical_value(shapes, level, len(fits)))
        chosen = [] if best is None else [shapes[best]]
        if not chosen and len(fits) == 1:
            chosen = _best_block(fits[0], candidates, features, room - len(selected))
        if not chosen:
            break
        terms = [_make_term(each, features) for each in chosen]
        selected += terms
        columns = np.column_stack([columns, *(term.values(features) for term in terms)])
        fits = [fit_response(columns, response, fit) for response, fit in zip(responses, fits, strict=True)]
    return selected


def make_predictor_test(features: Floats, response: Response, level: float) -> Callable[[Floats], bool]:
    """A test of whether any of some further columns (n, k) predicts the response, given the features."""
    rows = _rows_to_read(response)
    terms = select_terms(features, [response])
    fit = fit_response(expand(features[rows], terms), response.in_rows(rows))

    def predicts(columns: Floats) -> bool:
        return _best_candidate([fit], columns[rows].T, chdtri(1, level / columns.shape[1])) is not None

    return predicts


def _rows_to_read(response: Response) -> Indices:
    """The rows that have a weight; of very many, a systematic sample."""
    rows = np.flatnonzero(response.weights)
    return take_evenly(rows, min(math.isqrt(_MOST_ROWS_READ_WHOLE * len(rows)), _MOST_ROWS))


def _critical_value(candidates: list[tuple[Shape, ...]], level: float, responses: int) -> float:
    """Bonferroni's, for a chi-squared statistic of one degree of freedom that each response must pass."""
    tests = sum(_TESTS_IN_STEP if shapes[-1].kind == "step" else 1 for shapes in candidates)
    return float(chdtri(1, (level / max(tests, 1)) ** (1 / responses)))


def _best_candidate(fits: Sequence[WorkingFit], values: Floats, critical: float) -> int | None:
    """The row of ``values`` (candidates, n) that improves the fits most, of those that pass both tests."""
    if not len(values):
        return None
    statistics = np.stack([score_statistics(fit, values) for fit in fits]).min(axis=0)
    # Candidates often add the same to the fit, yet lead to different products later. So rounding errors must
    # not rank them: of those that agree to five digits, the one that is listed first is taken.
    ranking = np.argsort(-np.log1p(statistics).round(5), kind="stable")
    for at in ranking[:_MOST_TESTED]:
        if statistics[at] >= critical and all(robust_statistic(fit, values[at]) >= critical for fit in fits):
            return int(at)
    return None


def _best_block(
    fit: WorkingFit, candidates: CandidateTerms, features: Floats, room: int
) -> list[tuple[Shape, ...]]:
    """The terms of the block that improves the fit most, if it passes; otherwise none."""
    blocks = [block for block in candidates.blocks() if len(block) <= room]
    level = LEVEL / 2 / max(len(blocks), 1)
    p_values = [
        block_p_value(fit, np.array([Term(shapes).values(features) for shapes in block]), level)
        for block in blocks
    ]
    return blocks[int(np.argmin(p_values))] if min(p_values, default=1) <= level else []


def _make_term(shapes: tuple[Shape, ...], features: Floats) -> Term:
    values = Term(shapes).values(features)
    return Term(shapes, float(values.mean()), float(values.std()))
