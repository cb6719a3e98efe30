"""Data with a known effect, and DoWhy's estimates from them."""

import networkx as nx
import numpy as np
import pandas as pd
from dowhy import CausalModel
from sklearn.linear_model import LinearRegression

from integration_tests.regressions import GRAPH, Study
from tests.oracles import Gaussian
from tests.problems import digraph

REGRESSION, WEIGHTING = "backdoor.linear_regression", "backdoor.propensity_score_weighting"
MATCHING, DISTANCE = "backdoor.propensity_score_matching", "backdoor.distance_matching"
CHAIN, CHEAP_Z = digraph("Z>A>Y Z>W>Y"), {"Z": 1, "W": 5}


def simulate(graph, rows, seed):
    """A linear model with shifted variables and a rare binary treatment, sorted; and its true effect."""
    truth, rng, data = Gaussian(graph, seed), np.random.default_rng(seed), {}
    for name in nx.topological_sort(graph):
        pull = sum(
            truth.weights[truth.index[each], truth.index[name]] * data[each] for each in graph.pred[name]
        )
        if name == "A":
            data[name] = (rng.logistic(size=rows) < 0.7 * (pull - np.mean(pull)) - 2.5).astype(int)
        else:
            data[name] = pull + 3 + rng.normal(size=rows)
    return pd.DataFrame(data).sort_values("A"), truth.effect("A", "Y")


def dml():
    models = {"model_y": LinearRegression(), "model_t": LinearRegression(), "random_state": 0}
    return {"init_params": models, "fit_params": {}}


def drawn(rows=3000, **study):
    return Study(**study).draw(np.random.default_rng(0), rows)


def estimated(data, graph=GRAPH, method=REGRESSION, **call):
    model = CausalModel(data, "A", "Y", graph=graph)
    return model.estimate_effect(model.identify_effect(), method, **call)


def numbers(estimate):
    """The value, the standard error, the two ends of the confidence interval and the p-value."""
    p_value = estimate.test_stat_significance()["p_value"]
    parts = estimate.value, estimate.get_standard_error(), estimate.get_confidence_intervals(), p_value
    return np.concatenate([np.ravel(part) for part in parts])
