"""Fisher scoring: where it ends, against statsmodels and scikit-learn, and after how much work."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from optadj_plugin.estimation.regression import glm
from optadj_plugin.estimation.regression.bases import standardise
from optadj_plugin.estimation.regression.glm import RIDGE, Likelihood, fit_glm, fit_logistic

from ..nuisance.calls import record_calls

FAMILIES = {
    "poisson": sm.families.Poisson(),
    "gamma": sm.families.Gamma(sm.families.links.Log()),
    "probit": sm.families.Binomial(sm.families.links.Probit()),
}


def describe_likelihood(family, outcome):
    def linearise(predictors):
        means = family.link.inverse(predictors)
        spreads = np.sqrt(family.variance(means))
        return family.link.inverse_deriv(predictors) / spreads, (outcome - means) / spreads

    return Likelihood(lambda each: family.deviance(outcome, family.link.inverse(each)) / 2, linearise)


@pytest.mark.parametrize("name", FAMILIES)
def test_any_family_reaches_the_fit_of_statsmodels_though_a_column_repeats(name):
    rng = np.random.default_rng(0)
    design = sm.add_constant(rng.normal(size=(200, 2)))
    means = np.exp(design @ [0.2, 0.5, -0.3])
    outcome = {"gamma": rng.gamma(2, means), "poisson": rng.poisson(means)}.get(name, rng.poisson(means) > 0)
    repeated = design[:, [0, 1, 2, 2]]
    fit = fit_glm(repeated, describe_likelihood(FAMILIES[name], 1.0 * outcome), np.zeros(4), 1e-7)
    truth = sm.GLM(1.0 * outcome, design, FAMILIES[name]).fit(tol=1e-13).params
    assert fit.has_converged
    assert repeated @ fit.coefficients == pytest.approx(design @ truth, abs=1e-6)


def test_separation_without_a_penalty_does_not_converge():
    design = sm.add_constant(np.linspace(-1, 1, 20))
    likelihood = describe_likelihood(sm.families.Binomial(), 1.0 * (design[:, 1] > 0))
    with np.errstate(all="ignore"):
        assert not fit_glm(design, likelihood, np.zeros(2), 1e-7, most_steps=25).has_converged


def test_separation_leaves_the_risks_uncertain():
    columns = np.repeat([-1.0, 1.0], 10)[:, None]
    intercept, slope = fit_logistic(columns, columns[:, 0] > 0)
    assert 0.9 < expit(intercept + slope) < 0.99


def test_start_far_from_the_minimum_reaches_it():
    columns = np.array([[0.0], [0], [0], [1], [1], [1]])
    found = fit_logistic(columns, np.array([0, 0, 1, 0, 1, 1]), ridge=0, start=np.array([8.0]))
    assert found == pytest.approx([-np.log(2), np.log(4)], abs=1e-4)


def test_large_study_with_a_rare_term_reaches_the_minimum_in_few_steps(monkeypatch):
    calls = record_calls(monkeypatch, glm, "solve_ridge")
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(12_000, 2))
    columns[:, 1] = 0
    columns[1:40:2, 1] = 1
    events = rng.random(len(columns)) < expit(columns.sum(axis=1))
    columns = standardise(columns)
    truth = LogisticRegression(C=1 / RIDGE, solver="newton-cholesky", tol=1e-10).fit(columns, events)
    assert fit_logistic(columns, events)[1:] == pytest.approx(truth.coef_[0], abs=1e-4)
    assert len(calls) < 10
