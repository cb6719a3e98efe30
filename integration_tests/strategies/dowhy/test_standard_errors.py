"""The sandwich and its degrees of freedom, against the papers' formulas with whole n by n matrices."""

import numpy as np
import pytest

from optadj_plugin.strategies.dowhy.estimators.mended.regression.standard_errors import (
    estimate_sandwich_variance,
)


def regress(design, outcome):
    """A basis, each row's weight in the second coefficient, and the residuals."""
    inverse = np.linalg.pinv(design)
    return np.linalg.qr(design)[0], inverse[1], outcome - design @ inverse @ outcome


@pytest.mark.parametrize("seed", range(5))
def test_variance_and_degrees_of_freedom_are_bell_and_mccaffreys(seed):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(40), np.arange(40) < 6, rng.lognormal(size=(40, 3))])
    basis, weights, residuals = regress(design, rng.normal(size=40))
    annihilator = np.eye(40) - design @ np.linalg.inv(design.T @ design) @ design.T
    g = annihilator * weights / np.sqrt(np.diag(annihilator))
    eigenvalues = np.linalg.eigvalsh(g.T @ g)
    variance = np.sum(weights**2 * residuals**2 / np.diag(annihilator))
    expected = variance, eigenvalues.sum() ** 2 / np.sum(eigenvalues**2)
    assert estimate_sandwich_variance(basis, weights, residuals) == pytest.approx(expected)


@pytest.mark.parametrize("rows", range(20, 26))
def test_a_single_treated_row_gets_the_pooled_variance(rows):
    outcome = np.random.default_rng(rows).normal(size=rows)
    design = np.column_stack([np.ones(rows), np.arange(rows) == 0])
    variance, _ = estimate_sandwich_variance(*regress(design, outcome))
    assert variance == pytest.approx(outcome[1:].var(ddof=1) * (1 + 1 / (rows - 1)))
