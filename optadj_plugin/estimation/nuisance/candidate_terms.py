"""The terms that forward selection may add next.

They are powers, normal scores, linear splines and a step of each numeric column; a step of the columns'
linear predictor and, once that is selected, of the best sum of its two leading columns; the products of two
columns; and the products of earlier terms with a column or a step.

References
----------
Friedman (1991), "Multivariate adaptive regression splines".
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ...aliases import Floats
from ..regression.bases import find_numeric_columns, standardise
from ..regression.least_squares import TallMatrix
from ..regression.thresholds import Thresholds, find_best_direction
from .score_tests import WorkingFit
from .terms import Shape, Term, normal_scores

_KNOTS = (0.1, 0.275, 0.5, 0.725, 0.9)
"""The quantiles of the splines' knots: the five of Harrell (2015, section 2.4.6), with the outer two moved in
from 0.05 and 0.95 so that a small study has rows beyond them."""
_LEAST_ROWS_BESIDE_STEP = 10
"""A step that set fewer rows apart would fit their noise."""
_POWERS_OF_SCORE = (1, 2, 3)
"""They make a cubic in the logarithm of a log-normal column."""
_ROWS_PER_FINE_KNOT = 20
_MOST_FINE_KNOTS = 20
"""Four knots follow one cycle, so this many follow the seasons of five years."""

# These bound the work.
_MOST_COLUMNS = 20
_LEAST_INDICATORS = 5
_MOST_PARENTS = 8
_MOST_FACTORS = 3
_MOST_PAIRS = 2


class CandidateTerms:
    """The candidate terms for some rows. Steps depend on the residuals, and so are found anew each time."""

    def __init__(self, features: Floats, target: Floats) -> None:
        self._features = features
        numeric, indicators = _leading_columns(features, target)
        self._lines = [Shape(column) for column in sorted([*numeric, *indicators])]
        self._axes = [Shape(column) for column in numeric]
        if len(numeric) > 1:
            # A threshold of several columns together, as of BMI, runs across their linear predictor.
            slopes = TallMatrix(features[:, numeric]).regress(target - target.mean())
            mixture = tuple(zip(numeric, (slopes / (np.linalg.norm(slopes) or 1)).tolist(), strict=True))
            self._axes.append(Shape(numeric[-1], mixture=mixture))
        self._thresholds = {axis: Thresholds(axis.values(features)) for axis in self._axes}
        self._pairs: set[tuple[int, ...]] = set()
        self._shapes: list[tuple[Shape, ...]] = list(combinations(self._lines, 2))
        for column in numeric:
            knots = np.unique(np.quantile(features[:, column], _KNOTS)).tolist()
            curves = [Shape(column, "power", 2), *normal_scores(features, column, _POWERS_OF_SCORE)]
            self._shapes += [(shape,) for shape in (*curves, *(Shape(column, "hinge", at) for at in knots))]

        # Copying the candidates' values would take most of the time, so they stay in one matrix. Its first
        # rows belong to ``_shapes``, and the steps are written after them.
        steps = (_MOST_PARENTS + 1) * (len(self._axes) + _MOST_PAIRS)
        most = len(self._shapes) + _MOST_PARENTS * len(self._lines) + steps
        self._values = np.empty((most, len(features)))
        for row, shapes in enumerate(self._shapes):
            self._values[row] = Term(shapes).values(features)
        self._parents: dict[tuple[Shape, ...], Floats] = {(): np.ones(len(features))}

    def blocks(self) -> list[list[tuple[Shape, ...]]]:
        """Terms to test together: all squares, for many weak curves; a column's fine spline, for a wave."""
        numeric = [axis.column for axis in self._axes if not axis.mixture]
        count = min(len(self._features) // _ROWS_PER_FINE_KNOT, _MOST_FINE_KNOTS)
        blocks: list[list[tuple[Shape, ...]]] = [[(Shape(column, "power", 2),) for column in numeric]]
        for column in numeric:
            knots = np.unique(np.quantile(self._features[:, column], np.linspace(0, 1, count + 2)[1:-1]))
            blocks.append([(Shape(column, "hinge", knot),) for knot in knots.tolist()])
        return [block for block in blocks if len(block) > 1]

    def given(self, fit: WorkingFit, earlier: Sequence[Term]) -> tuple[list[tuple[Shape, ...]], Floats]:
        """Each candidate's shapes, and their values as the rows of a matrix (candidates, n).

        Each call's ``earlier`` terms begin with those of the last call, whose matrix is overwritten.
        """
        for parent in [term.shapes for term in earlier if len(term.shapes) < _MOST_FACTORS][:_MOST_PARENTS]:
            if parent not in self._parents:
                self._add_parent(parent)
        if earlier and any(shape.mixture for shape in earlier[-1].shapes):
            self._add_axis(earlier[-1], fit)
        shapes = list(self._shapes)
        for parent, factor in self._parents.items():
            scaled = factor * fit.roots
            for axis, thresholds in self._thresholds.items():
                if step := thresholds.find_best_step(scaled, fit.residuals, _LEAST_ROWS_BESIDE_STEP):
                    np.multiply(factor, thresholds.values > step.threshold, out=self._values[len(shapes)])
                    shapes.append((*parent, replace(axis, kind="step", parameter=step.threshold)))
        return shapes, self._values[: len(shapes)]

    def _add_axis(self, term: Term, fit: WorkingFit) -> None:
        """A step in the linear predictor only comes near a threshold of two columns, so seek its angle."""
        pair = tuple(column for column in term.list_columns() if Shape(column) in self._axes)
        if len(pair) != 2 or pair in self._pairs or len(self._pairs) == _MOST_PAIRS:
            return
        self._pairs.add(pair)
        weights = find_best_direction(
            self._features[:, pair], fit.roots, fit.residuals, _LEAST_ROWS_BESIDE_STEP, fit.basis
        )
        axis = Shape(pair[-1], mixture=tuple(zip(pair, weights.tolist(), strict=True)))
        self._thresholds[axis] = Thresholds(axis.values(self._features))

    def _add_parent(self, parent: tuple[Shape, ...]) -> None:
        factor = self._parents[parent] = Term(parent).values(self._features)
        for line in self._lines:
            self._values[len(self._shapes)] = factor * line.values(self._features)
            self._shapes.append((*parent, line))


def _leading_columns(features: Floats, target: Floats) -> tuple[list[int], list[int]]:
    """The numeric columns and the indicators. Of many, those that predict best, in a line or a parabola."""
    centred = target - target.mean()
    squares = standardise(features**2)
    ranking = np.argsort(-np.maximum(abs(centred @ features), abs(centred @ squares)), kind="stable")
    is_numeric = find_numeric_columns(features)
    # Numeric columns come first, since only they can act in a curve.
    numeric = ranking[is_numeric[ranking]][:_MOST_COLUMNS]
    indicators = ranking[~is_numeric[ranking]][: max(_MOST_COLUMNS - len(numeric), _LEAST_INDICATORS)]
    return sorted(numeric.tolist()), sorted(indicators.tolist())
