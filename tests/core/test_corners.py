"""Where two features meet, and where the process is not the library's alone."""

import math
import os
import pickle
import random
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

import optadj_plugin as oa
from tests.problems import braided_dag
from tests.test_api import run

CHAIN = "A <- B -> T -> Y <- A"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")

HARD_SEARCH = """
import os, random, signal, threading, networkx as nx, optadj_plugin as oa
from optadj_plugin.core.searches import clauses
from ortools.sat.python import cp_model
signal.signal(signal.SIGINT, signal.default_int_handler)
rng, graph = random.Random(0), nx.DiGraph([("A", "Y")])
layers = [[(depth, at) for at in range(40)] for depth in range(10)]
graph.add_edges_from([*((each, "A") for each in layers[0]), *((each, "Y") for each in layers[-1])])
for upper, lower in zip(layers, layers[1:]):
    graph.add_edges_from((rng.choice(upper), each) for each in lower * 2)
names = sum(layers, [])
fees = {fee: (rng.randint(10, 60), rng.sample(names, 12)) for fee in range(60)}
oa.optimal_adjustment_set("A <- B -> T -> Y <- A", "A", "Y", fees={"visit": (5, ["T"])})
solve = cp_model.CpSolver.solve
def interrupted(*given):
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    status = solve(*given)
    print("finished" if status == cp_model.OPTIMAL else "stopped")
    return status
cp_model.CpSolver.solve = interrupted
try:
    oa.optimal_adjustment_set(graph, "A", "Y", costs={name: rng.randint(1, 9) for name in names}, fees=fees)
except KeyboardInterrupt:
    print("interrupted", threading.active_count())
"""


@posix
def test_ctrl_c_stops_a_search_also_after_an_earlier_one():
    assert run(HARD_SEARCH)[0].split() == ["stopped", "interrupted", "1"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_picture_under_a_limit_on_address_space():
    code = f"""import os, resource
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)
import optadj_plugin as oa
print(len(oa.plot(oa.optimal_adjustment_set({CHAIN!r}, "A", "Y")).axes[0].texts))"""
    assert run(code)[0] == "4"


def test_threads_that_plot_leave_the_settings_alone():
    result, before = oa.optimal_adjustment_set(CHAIN, "A", "Y"), matplotlib.rcParams.copy()
    with ThreadPoolExecutor(4) as threads:
        figures = list(threads.map(oa.plot, [result] * 24))
    assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert not any(text.get_parse_math() for figure in figures for text in figure.axes[0].texts)


@pytest.mark.parametrize("kind", ["plain", "fee", "two graphs"])
def test_range_of_an_infinite_price_ends_where_the_answer_changes(kind):
    changing = 0
    for seed in range(25):
        rng = random.Random(seed)
        graph = braided_dag(rng)
        names = [name for name in graph if name not in "AMY"]
        costs = {name: rng.randint(2, 9) for name in names} | {rng.choice(names): math.inf}
        (dear,) = (name for name in names if costs[name] == math.inf)
        options = {"fees": {"visit": (1, [dear, names[0]])}} if kind == "fee" else {}
        graphs = [graph] * (2 if kind == "two graphs" else 1)
        try:
            result = oa.robust_adjustment_set(graphs, "A", "Y", costs=costs, **options)
        except oa.NoAdjustmentSetError:
            continue
        free = oa.robust_adjustment_set(graphs, "A", "Y", costs=costs | {dear: 0}, **options)
        assert oa.price_ranges(result, variables=dear) == {dear: (result.cost - free.cost, math.inf)}
        changing += free.cost < result.cost
    assert changing > 5


def test_infinite_price_is_listed_unless_a_fee_bars_the_variable_too():
    costs = {"B": 5, "T": math.inf}
    assert oa.price_ranges(oa.optimal_adjustment_set(CHAIN, "A", "Y", costs=costs))["T"] == (5, math.inf)
    barred = oa.optimal_adjustment_set(CHAIN, "A", "Y", costs=costs, fees={"scan": (math.inf, ["T"])})
    assert oa.price_ranges(pickle.loads(pickle.dumps(barred)), variables="T") == {"T": (0, math.inf)}


def test_selection_node_that_is_also_required():
    graph = f"dag {{ {CHAIN}  S -> A  S [adjusted,selected] }}"
    alone = oa.optimal_adjustment_set(graph, "A", "Y")
    for other in (graph, graph.replace("adjusted,", ""), graph.replace(",selected", "")):
        assert oa.robust_adjustment_set([other, graph], "A", "Y").variables == alone.variables == ("T", "S")
    with_fee = oa.optimal_adjustment_set(graph, "A", "Y", default_cost=1, fees={"visit": (1, ["T"])})
    assert oa.price_ranges(with_fee) == {"B": (0, 2), "T": (0, math.inf)}


def test_a_pickled_graph_knows_its_variables_by_id_and_by_label():
    graph = 'digraph { a [label="Aspirin"]; y [label="Stroke"]; z -> a; z -> y; a -> y }'
    pairs = [("Aspirin", "Stroke"), ("z", "y")]
    answers = [oa.optimal_adjustment_sets(graph, pairs, criterion="minimal", n_jobs=jobs) for jobs in (1, 2)]
    assert answers[0] == answers[1]
    stored = pickle.loads(pickle.dumps(oa.optimal_adjustment_set(graph, "a", "y", costs={"z": 1})))
    assert oa.price_ranges(stored, variables="Aspirin") == {"a": (0, math.inf)}


def test_checks_speak_of_what_the_graph_marks_as_adjusted():
    collider = "dag { C [adjusted]  A -> Y  A -> C <- Y }"
    with pytest.warns(oa.OptadjWarning, match="marks C as adjusted.*it is not valid"):
        verdict = oa.check_adjustment_set(collider, "A", "Y", [])
    assert verdict.valid
    assert "C is forbidden" in verdict.reason
    with pytest.warns(oa.OptadjWarning, match="marks C as adjusted"):
        assert oa.compare_adjustment_sets(collider, "A", "Y", [], []) == "equivalent"
    confounder = f"dag {{ {CHAIN}  B [adjusted] }}"
    assert oa.check_adjustment_set(confounder, "A", "Y", []).reason.endswith("With that, it is valid.")
    assert "adjusted" not in oa.check_adjustment_set(confounder, "A", "Y", ["B"]).reason


@pytest.mark.parametrize(("price", "expected"), [(1, ("S",)), (500, ("W",))])
def test_a_node_that_only_one_graph_selects_on_can_be_chosen(price, expected):
    graphs = ["S [selected] A <- S -> W -> Y <- A", "A <- S -> W -> Y <- A"]
    for each in (graphs, graphs[::-1]):
        assert oa.robust_adjustment_set(each, "A", "Y", costs={"S": price, "W": 100}).variables == expected
