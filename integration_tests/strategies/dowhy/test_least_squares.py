"""Least squares through a small factor, on columns that are nearly or wholly dependent."""

import numpy as np
import pytest
import statsmodels.api as sm

from optadj_plugin.strategies.dowhy.estimators.mended.regression import model_fit
from optadj_plugin.strategies.dowhy.estimators.mended.regression.least_squares import (
    TallMatrix,
    find_dependent_columns,
)


@pytest.mark.parametrize("difference", [1, 1e-2, 1e-4, 1e-6])
def test_the_basis_is_orthonormal_however_alike_two_columns_are(difference):
    first, other = np.random.default_rng(0).normal(size=(2, 500))
    matrix = TallMatrix(np.column_stack([np.ones(500), first, 1e12 * (first + difference * other)]))
    basis = matrix.values @ matrix.whitening
    assert basis.T @ basis == pytest.approx(np.eye(3), abs=1e-9)
    assert matrix.values @ matrix.regress(other) == pytest.approx(other, abs=1e-7)


def test_columns_that_others_explain_are_found_and_only_their_sum_is_estimable():
    a, b, c = np.random.default_rng(0).normal(size=(3, 50))
    matrix = TallMatrix(np.column_stack([a, 0 * a, b, a / 3 + b / 7, c]))
    assert list(find_dependent_columns(matrix.factor)) == [False, True, False, True, False]
    assert matrix.rank == 3
    assert matrix.is_estimable(np.array([3, 0, 0, 1, 5]))
    assert not matrix.is_estimable(np.array([1, 0, 0, 0, 0]))


@pytest.mark.parametrize("family", [sm.families.Poisson(), sm.families.Gamma(sm.families.links.Log())])
def test_fisher_scoring_reaches_statsmodels_fit_without_calling_it(family, monkeypatch):
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(300), rng.normal(size=(300, 3))])
    outcome = rng.exponential(np.exp(design[:, 1] / 2))
    monkeypatch.setattr(model_fit, "GLM", None)
    expected = sm.GLM(outcome, design, family).fit(tol=1e-13).params
    assert model_fit.fit_model(TallMatrix(design), outcome, family).coefficients == pytest.approx(
        expected, abs=1e-6
    )
