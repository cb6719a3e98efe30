"""Uncertain edges, feedback and groups through the hosts and our own estimator, against the true effect."""

import numpy as np
import pandas as pd
import pytest
from dowhy import CausalModel
from pgmpy.base import DAG
from pgmpy.inference import CausalInference

import optadj_plugin as oa
from tests.oracles import Gaussian
from tests.problems import digraph

DRAWN = digraph("A>Y P>A P>B B>C C>Y")
"""Here {B} is the cheapest valid set. In the truth, the arrow between B and C runs the other way."""
DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(20_000, 5)), columns=list("APBCY"))
DATA["A"] += DATA["P"]
DATA["B"] += DATA["P"] + DATA["C"]
DATA["Y"] += 2 * DATA["A"] + DATA["C"]
OPTIONS = {"costs": {"P": 3, "B": 1, "C": 2}, "uncertain": [("B", "C")]}
EFFECT = pytest.approx(2, abs=0.025)


def test_the_set_that_trusts_the_arrow_is_biased():
    assert oa.estimate_effect(DRAWN, "A", "Y", data=DATA, costs=OPTIONS["costs"]).value != EFFECT


def test_our_estimate_allows_for_the_doubt():
    estimate = oa.estimate_effect(DRAWN, "A", "Y", data=DATA, **OPTIONS)
    assert (estimate.adjustment.variables, estimate.value) == (("C",), EFFECT)


@pytest.mark.parametrize("method", ["backdoor.linear_regression", "backdoor.optadj"])
def test_dowhy_allows_for_the_doubt(method):
    with oa.register(default=True):
        model = CausalModel(DATA, "A", "Y", graph=DRAWN)
        estimand = model.identify_effect(**OPTIONS)
        assert estimand.get_adjustment_set() == ["C"]
        assert model.estimate_effect(estimand, method_name=method).value == EFFECT


def test_pgmpy_allows_for_the_doubt():
    dag = DAG(DRAWN.edges, roles={"exposures": "A", "outcomes": "Y"})
    identified, success = oa.OptimalAdjustment(**OPTIONS).identify(dag)
    assert success
    assert identified.get_role("adjustment") == ["C"]
    with oa.register(default=True, **OPTIONS):
        assert CausalInference(DAG(DRAWN.edges)).estimate_ate("A", "Y", DATA) == EFFECT


def test_dowhy_takes_a_graph_with_feedback_and_a_group():
    truth = Gaussian(digraph("A>Y D>A D>I I>D I>Y income>A income>schooling schooling>Y"), 1)
    drawn = digraph("A>Y D>A D>I I>D I>Y Status>A Status>Y")
    graph = oa.load_graph(drawn, feedback=True, groups={"Status": ["income", "schooling"]})
    with oa.register(default=True):
        model = CausalModel(truth.sample(20_000, 0), "A", "Y", graph=graph.to_networkx())
        estimate = model.estimate_effect(model.identify_effect(), method_name="backdoor.linear_regression")
    assert estimate.value == pytest.approx(truth.effect("A", "Y"), abs=0.025)


def test_an_estimate_without_a_column_for_a_node_mentions_groups():
    data = DATA.rename(columns={"P": "income", "B": "schooling"})
    text = "A -> Y; A <- Status -> Y"
    with pytest.raises(oa.NoAdjustmentSetError, match="groups="):
        oa.estimate_effect(text, "A", "Y", data=data)
    graph = oa.load_graph(text, groups={"Status": ["income", "C"]})
    assert oa.estimate_effect(graph, "A", "Y", data=data).value == EFFECT
