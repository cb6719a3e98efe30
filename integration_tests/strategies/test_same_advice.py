"""The same question gets the same warnings and advice by every route, from text and from an object."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from dowhy import CausalModel
from pgmpy.base import DAG
from pgmpy.inference import CausalInference
from pgmpy.models import DiscreteBayesianNetwork

import optadj_plugin as oa
from optadj_plugin.errors import listening

pytestmark = pytest.mark.filterwarnings("ignore::optadj_plugin.OptadjWarning")

EDGES = [("Z", "A"), ("Z", "W"), ("W", "Y"), ("A", "Y")]
CONFOUNDED = [("U", "A"), ("U", "Y")]


def make_data(graph):
    names = [name for name in graph if name != "U"]
    return pd.DataFrame(np.random.default_rng(0).normal(size=(60, len(names))), columns=names)


def as_text(graph):
    nodes = [
        f'{name} [{key}="{value}"]' for name, row in graph.nodes(data=True) for key, value in row.items()
    ]
    return "digraph { " + "; ".join([*(f"{tail} -> {head}" for tail, head in graph.edges), *nodes]) + " }"


@pytest.mark.parametrize(
    ("edges", "attributes", "expected"),
    [
        ([("z", "Y")], {}, "differ only in case"),
        ([], {"W": {"latnet": "true"}}, "'latnet' is not read"),
        ([], {"W": {"status": "unmeasured"}}, "which is not read"),
        ([], {"W": {"label": "Diet"}, "Z": {"label": "Diet"}}, "2 nodes have the label"),
        ([], {"W": {"label": "Z"}, "Z": {"label": "W"}}, "adjust for W"),
        (CONFOUNDED, {"U": {"observed": "no"}}, "the instrument Z, given W"),
    ],
)
def test_dowhy_and_python_say_the_same_of_text_and_of_an_object(edges, attributes, expected):
    graph = nx.DiGraph([*EDGES, *edges])
    nx.set_node_attributes(graph, attributes)

    def in_python(source):
        try:
            return oa.optimal_adjustment_set(source, "A", "Y").explain()
        except oa.NoAdjustmentSetError as error:
            return str(error)

    def in_dowhy(source):
        model = CausalModel(make_data(graph), "A", "Y", graph=source)
        estimand = model.identify_effect()
        model.estimate_effect(estimand, "backdoor.linear_regression")
        return str(estimand.adjustment_error or estimand.adjustment.explain())

    oa.register(default=True)
    said = []
    for route in (in_python, in_dowhy):
        for source in (as_text(graph), graph):
            with listening() as heard:
                said.append((route(source), heard))
    assert said == [said[0]] * 4
    assert expected in said[0][0]


def test_estimates_and_pgmpy_mention_the_instrument_too(caplog):
    graph = nx.DiGraph([*EDGES, *CONFOUNDED])
    dag = DAG(graph.edges, exposures={"A"}, outcomes={"Y"}, latents={"U"})
    oa.register(default=True)
    with pytest.raises(oa.NoAdjustmentSetError, match="the instrument Z, given W"):
        oa.estimate_effect(graph, "A", "Y", data=make_data(graph))
    with pytest.raises(oa.NoAdjustmentSetError, match="the instrument Z, given W"):
        CausalInference(dag).estimate_ate("A", "Y", make_data(graph))
    assert not oa.OptimalAdjustment().identify(dag)[1]
    assert "the instrument Z, given W" in caplog.text


def test_the_advice_on_roles_works_on_a_bayesian_network():
    network = DiscreteBayesianNetwork(EDGES)
    for role, name in (("exposures", "A"), ("outcomes", "Y")):
        with pytest.raises(oa.GraphError, match=rf"with_role\('{role}', ..., inplace=True\)"):
            oa.OptimalAdjustment().identify(network)
        network.with_role(role, name, inplace=True)
    assert oa.OptimalAdjustment().identify(network)[1]


@pytest.mark.parametrize("attributes", [{}, {"dir": "back"}, {"style": "invis"}])
def test_dowhys_own_estimand_gets_the_modifiers_that_dowhy_derives(attributes):
    graph = nx.DiGraph([*EDGES, ("X", "Y", attributes), ("V", "X")])
    plain = CausalModel(make_data(graph), "A", "Y", graph=graph).get_effect_modifiers()
    oa.register(default=True)
    assert sorted(CausalModel(make_data(graph), "A", "Y", graph=graph).get_effect_modifiers()) == sorted(
        plain
    )
