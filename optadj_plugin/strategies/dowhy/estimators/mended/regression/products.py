"""The products of the treatment and a covariate, which let the effect vary, and their limits.

With a product for each covariate, a linear regression is a separate fit in each arm (Lin 2013), which is then
read at the covariates of the other arm too. Where the arms overlap little, that extrapolates, and an
exponential link magnifies the error. So the products that nobody asked for are limited in two ways:

- They are left out if an arm has too few rows.
- They are left out if they multiply the estimate's variance, and the data do not show that they are needed.
  Under a link that can predict an impossible mean, they are left out unless the data show that. The
  confidence interval still allows for them, as `standard_errors` describes.

References
----------
Hausman (1978), "Specification tests in econometrics".
Lin (2013), "Agnostic notes on regression adjustments to experimental data".
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ......aliases import Floats, Mask, NameList
from ......dataset.encoding import Coding
from ......estimation.regression.least_squares import TallMatrix, find_dependent_columns
from .design_matrix import DesignColumns, Multiplier, Product
from .model_fit import ModelFit, can_leave_range

# Two rows for each coefficient are the fewest with which a linear regression estimates its standard errors
# well: Austin and Steyerberg (2015), "The number of subjects per variable required in linear regression
# analyses".
_ROWS_PER_TERM = 2
# Where the effect is constant, the root mean square error must stay within twice that of DoWhy's model, which
# is a ratio of 4 in variance. The rest is room for a GLM's curvature, and for false alarms of Hausman's test.
_MOST_VARIANCE_RATIO = 3
# Where the effect is constant, a test at z standard errors lets through the proportion E[Z^2; |Z| > z] of the
# products' added variance. That is 26% at 2, and 3% at 3.
_LEAST_HAUSMAN_STATISTIC = 3
# A change that the usual test at the 5% level would call significant is worth showing to the user.
_LEAST_STATISTIC_TO_SHOW = 2


def list_multipliers(coding: Coding, arms: Sequence[Any] = ()) -> list[Multiplier]:
    """The indicators of the given arms of one categorical treatment, or else each of the treatment's columns.

    An arm's own products give it a fit of its own, so the effect of one arm against another needs no others.
    """
    width = len(coding.labels)
    recipes = [(weights, 0.0) for weights in np.eye(width)]
    if arms:
        (levels,) = coding.levels.values()
        by_level = [(-np.ones(width), 1.0), *recipes]
        recipes = [by_level[position] for position in sorted({levels.get_loc(arm) for arm in arms})]
    multipliers = []
    for weights, offset in recipes:
        centre = float(coding.centres @ weights + offset)
        multipliers.append(Multiplier(weights, offset, centre, float(np.linalg.norm(coding.units * weights))))
    return multipliers


def make_product(name: Hashable, multiplier: Multiplier, covariates: Coding) -> Product:
    return Product(name, multiplier, covariates.centres[covariates.positions[name]])


def has_too_few_rows(multipliers: list[Multiplier], treatment: Floats, terms: int) -> bool:
    """Whether some arm is too small for a regression of its own on an intercept and this many terms."""
    for multiplier in multipliers:
        _, counts = np.unique(multiplier.evaluate(treatment), return_counts=True)
        if len(treatment) - counts.max() < _ROWS_PER_TERM * (terms + 1):
            return True
    return False


def find_undetermined(design: DesignColumns, matrix: TallMatrix) -> NameList:
    """The variables with a product that other columns explain, as a category with no treated row has.

    Least squares would pick one of many equally good fits there, each with another average effect.
    """
    if matrix.rank == design.width:
        return []
    intercept_and_covariates = np.r_[0, design.first_covariate : design.first_product]
    is_repeat = find_dependent_columns(matrix.factor[:, intercept_and_covariates])[1:]
    # The products of a covariate that merely repeats others explain theirs, yet nothing is missed.
    is_tested = np.ones(design.width, bool)
    for product, columns in design.locate_products():
        is_tested[columns] = ~is_repeat[design.covariates.positions[product.name]]
    is_explained = np.zeros(design.width, bool)
    is_explained[is_tested] = find_dependent_columns(matrix.factor[:, is_tested])
    names = [product.name for product, columns in design.locate_products() if is_explained[columns].any()]
    return list(dict.fromkeys(names))


class HausmanTest(NamedTuple):
    """What some products do to the estimate, and to its variance.

    If the model without them is true, the variance of the change is the difference of the two variances.
    """

    change: float
    variance_with: float
    variance_without: float
    """Both variances are in units of the dispersion."""
    dispersion: float

    def is_needless_extrapolation(self, family: Any) -> bool:
        """Whether the products multiply the variance, without changing the estimate beyond chance."""
        most_ratio = 1 if can_leave_range(family) else _MOST_VARIANCE_RATIO
        if self.variance_with <= most_ratio * self.variance_without:
            return False
        return not self._exceeds(_LEAST_HAUSMAN_STATISTIC)

    @property
    def is_worth_showing(self) -> bool:
        return self._exceeds(_LEAST_STATISTIC_TO_SHOW)

    def _exceeds(self, statistic: float) -> bool:
        variance = self.dispersion * (self.variance_with - self.variance_without)
        return bool(abs(self.change) > statistic * np.sqrt(max(variance, 0)))


def compare_in_one_step(restricted: ModelFit, is_product: Mask, gradient: Floats) -> HausmanTest:
    """The test without a second fit. It is exact for a linear model.

    ``restricted`` is the fit in which the products have the coefficient 0, and ``gradient`` is the
    derivative g of the average effect there, of shape (p,). With the matrix X, the residuals e and the
    dispersion phi of that fit, the estimate has the variance phi g' (X'X)^- g, over all columns or over those
    that are no such products. Freeing the products changes the estimate by g' (X'X)^- X'e, in one step.
    """
    matrix, residuals = restricted.linearise()
    without = matrix.select_columns(~is_product)
    return HausmanTest(
        change=float(gradient @ matrix.regress(residuals)),
        variance_with=compute_variance(matrix, gradient),
        variance_without=compute_variance(without, gradient[~is_product]),
        dispersion=float(residuals @ residuals / max(len(residuals) - without.rank, 1)),
    )


def compute_variance(matrix: TallMatrix, gradient: Floats) -> float:
    """g' (X'X)^- g."""
    return float(np.sum((gradient @ matrix.whitening) ** 2))
