"""The GLM behind DoWhy's regressions, against statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm

from optadj_plugin.estimation.regression.least_squares import TallMatrix
from optadj_plugin.strategies.dowhy.estimators.mended.regression import model_fit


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
