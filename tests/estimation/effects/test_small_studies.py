"""Where plain regressions are right, the default is as precise and as steady as they are."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.stats import norm
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

from optadj_plugin.estimation.regression.glm import RIDGE

from ..estimating import effect

GRAPH = "dag { A <- { P Q R S T } -> Y <- A }"


def linear_study(seed, rows=361):
    rng = np.random.default_rng(seed)
    confounders = rng.normal(size=(rows, 5))
    total = confounders.sum(axis=1)
    arm = (0.2 * total + 0.8**0.5 * rng.normal(size=rows) > norm.isf(0.3)) * 1
    outcome = -5 * arm + 3.75 * total + 12.8 * rng.normal(size=rows)
    return pd.DataFrame(confounders, columns=list("PQRST")).assign(A=arm, Y=outcome)


def textbook_aipw(data):
    # The default's slight ridge is part of the model. Alone, it moves these estimates by up to 0.015 errors.
    confounders = scale(data[list("PQRST")])
    logistic = LogisticRegression(C=1 / RIDGE, tol=1e-8).fit(confounders, data["A"])
    propensity = logistic.predict_proba(confounders)[:, 1]
    outcome = smf.ols("Y ~ A + P + Q + R + S + T", data).fit()
    treated, control = data["A"] / propensity, (1 - data["A"]) / (1 - propensity)
    return outcome.params["A"] + outcome.resid @ (treated / treated.sum() - control / control.sum())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Poor overlap")
def test_default_is_the_textbook_estimate_unless_the_data_call_for_more():
    studies = [linear_study(seed) for seed in range(15)]
    found = [effect(data, GRAPH) for data in studies]
    gaps = [
        abs(each.value - textbook_aipw(data)) / each.std_error
        for each, data in zip(found, studies, strict=True)
    ]
    assert np.sort(gaps)[11] < 0.01
    assert max(gaps) < 0.6


def test_seed_has_no_part_in_a_small_study():
    found = [effect(linear_study(1), GRAPH, random_state=seed) for seed in range(3)]
    assert found[0] == found[1] == found[2]
    assert "seed" not in found[0].models
