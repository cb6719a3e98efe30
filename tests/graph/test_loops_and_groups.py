"""Feedback and groups, against the exact effects of linear systems."""

import pickle
import random
from itertools import combinations, pairwise, product

import networkx as nx
import numpy as np
import pytest

import optadj_plugin as oa

from ..oracles import Criterion, Gaussian, descendants, subsets
from ..problems import random_problem

LOOP = "dag { A -> Y  P -> A  P -> D  D -> I  I -> S  S -> D  S -> Y }"
STATUS = "dag { A -> Y  A <- Status -> D -> Y }"
MEMBERS = {"Status": ["income", "schooling"]}


def list_sets(graph, problem):
    try:
        return oa.list_adjustment_sets(graph, *problem.query[1:], latent=problem.latent)
    except oa.NoAdjustmentSetError:
        return []


def assert_gives_the_effect(graph, problem, chosen, seed):
    """With a cycle, the model's covariance is that of its equilibrium."""
    (treatment,), (outcome,) = problem.treatments, problem.outcomes
    model = Gaussian(graph, seed)
    weights = model.weights.copy()
    weights[:, model.index[treatment]] = 0
    effect = np.linalg.inv(np.eye(len(graph)) - weights)[model.index[treatment], model.index[outcome]]
    assert model.regress(outcome, [treatment, *chosen])[0][0] == pytest.approx(effect, abs=1e-7), seed


def draw_loops(seed):
    problem, rng = random_problem(seed, hidden=0.1), random.Random(seed)
    ends = {*problem.treatments, *problem.outcomes}
    graph = nx.DiGraph(problem.graph)
    others = sorted(set(graph) - ends)
    backwards = [(last, first) for first in others for last in others if last in nx.descendants(graph, first)]
    graph.add_edges_from(rng.sample(backwards, min(len(backwards), 2)))
    loops = [each for each in nx.strongly_connected_components(graph) if len(each) > 1]
    return problem, graph, loops, any(loop & ends for loop in loops)


def test_in_linear_systems_with_loops_every_listed_set_gives_the_effect():
    within = 0
    for seed in range(200):
        problem, graph, loops, is_refused = draw_loops(seed)
        loaded = oa.load_graph(graph, feedback=True)
        assert set(map(frozenset, loaded.loops)) == set(map(frozenset, loops))
        if is_refused:
            with pytest.raises(oa.GraphError, match=r"is in the loop.*repeated treatments"):
                list_sets(loaded, problem)
            continue
        for chosen in list_sets(loaded, problem):
            assert_gives_the_effect(graph, problem, chosen, seed)
            within += any(loop & set(chosen) for loop in loops)
    assert within > 50


def test_a_path_follows_the_arrows_that_were_drawn():
    steps = 0
    for seed in range(120):
        problem, graph, _, is_refused = draw_loops(seed)
        if is_refused:
            continue
        path = oa.check_adjustment_set(oa.load_graph(graph, feedback=True), *problem.query[1:], []).open_path
        words = str(path or "").split()
        for (one, other), arrow in zip(pairwise(words[::2]), words[1::2], strict=True):
            assert graph.has_edge(*{"->": (one, other), "<-": (other, one)}[arrow]), seed
            steps += 1
    assert steps > 100


def draw_members(graph, groups, rng):
    """A DAG within each group, a hidden cause of its members, and some of the arrows that the group has."""
    fine = nx.DiGraph()
    fine.add_nodes_from(member for name in graph for member in groups.get(name, [name]))
    for tail, head in graph.edges:
        arcs = list(product(groups.get(tail, [tail]), groups.get(head, [head])))
        fine.add_edges_from(rng.sample(arcs, rng.randint(1, len(arcs))))
    for name, members in groups.items():
        order = rng.sample(members, len(members))
        fine.add_edges_from(arc for arc in combinations([f"u_{name}", *order], 2) if rng.random() < 0.6)
    return fine


def test_with_any_dag_inside_each_group_every_listed_set_gives_the_effect():
    used = 0
    for seed in range(120):
        problem, rng = random_problem(seed, hidden=0.1), random.Random(seed)
        others = sorted(set(problem.graph) - {*problem.treatments, *problem.outcomes})
        groups = {name: [f"{name}_{at}" for at in range(rng.randint(2, 3))] for name in rng.sample(others, 2)}
        for chosen in list_sets(oa.load_graph(problem.graph, groups=groups), problem):
            used += any("_" in name for name in chosen)
            for _ in range(2):
                fine = draw_members(problem.graph, groups, rng)
                assert Criterion(fine, *problem.query[1:]).valid(chosen), seed
                assert_gives_the_effect(fine, problem, chosen, seed)
    assert used > 50


def test_a_group_costs_its_own_price_once_and_those_of_its_members():
    for seed in range(80):
        problem, rng = random_problem(seed, hidden=0, prices=(1, 2, 5)), random.Random(seed)
        others = sorted(
            set(problem.graph) - descendants(problem.graph, problem.treatments) - {*problem.outcomes}
        )
        name = rng.choice(others)
        graph = oa.load_graph(problem.graph, groups={name: ["one", "two"]})
        prices = problem.costs | {name: problem.costs[name] + 3}
        bills = [sum(map(prices.get, each)) for each in subsets(others) if problem.criterion.valid(each)]
        if bills:
            costs = problem.costs | {"one": 1, "two": 2}
            assert oa.optimal_adjustment_set(graph, *problem.query[1:], costs=costs).cost == min(bills), seed


def test_feedback_prints_its_assumption():
    result = oa.optimal_adjustment_set(oa.load_graph(LOOP, feedback=True), "A", "Y")
    assert "measured in equilibrium" in " ".join(result.explain().split())
    assert "equilibrium" in result.to_dict()["notes"][0]


def test_a_group_of_one_renames_a_node():
    graph = oa.load_graph("A -> Y; A <- Age -> Y", groups={"Age": "age_years"})
    assert oa.optimal_adjustment_set(graph, "A", "Y").variables == ("age_years",)
    assert oa.optimal_adjustment_set(graph, "A", "Y", costs={"Age": 3}).variables == ("age_years",)
    assert not graph.groups


def test_a_group_may_be_given_and_priced_by_its_label():
    text = "digraph { a [label=Diet]; y [label=Stroke]; s [label=Status]; a -> y; s -> a; s -> y }"
    result = oa.optimal_adjustment_set(
        oa.load_graph(text, groups=MEMBERS), "Diet", "Stroke", costs={"Status": 4}
    )
    assert (result.variables, result.cost) == (("income", "schooling"), 4)


def test_a_path_shows_the_group_and_not_its_members():
    verdict = oa.check_adjustment_set(oa.load_graph(STATUS, groups=MEMBERS), "A", "Y", ["income"])
    assert str(verdict.open_path) == "A <- Status -> D -> Y"


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (["Status"], "must be a mapping"),
        ({"Statu": ["a", "b"]}, "not a node.*Status"),
        ({"Status": []}, "no columns"),
        ({"Status": ["a", "D"]}, "also a node"),
        ({"Status": ["a", "b"], "D": ["b", "c"]}, "another group"),
    ],
)
def test_bad_groups_are_refused(groups, message):
    with pytest.raises(oa.GraphError, match=message):
        oa.load_graph(STATUS, groups=groups)


@pytest.mark.parametrize(
    ("ends", "options"),
    [(("income", "Y"), {}), (("A", "income"), {}), (("A", "Y"), {"uncertain": ("Y", "income")})],
)
def test_one_member_cannot_have_a_role_that_depends_on_the_arrows_inside_its_group(ends, options):
    with pytest.raises(oa.GraphError, match="as a node of its own"):
        oa.optimal_adjustment_set(oa.load_graph(STATUS, groups=MEMBERS), *ends, **options)
    with pytest.raises(oa.GraphError, match="as a node of its own"):
        oa.optimal_adjustment_sets(oa.load_graph(STATUS, groups=MEMBERS), [ends], **options)


def test_a_networkx_graph_that_has_lost_track_of_its_loop_is_refused():
    edited = oa.load_graph(LOOP, feedback=True).to_networkx()
    edited.add_edge("Z", "Y")
    with pytest.raises(oa.GraphError, match="feedback or groups, and its nodes or edges"):
        oa.load_graph(edited)


def test_the_drawing_survives_or_is_refused_by_name():
    looped, grouped = oa.load_graph(LOOP, feedback=True), oa.load_graph(STATUS, groups=MEMBERS)
    again = oa.load_graph(oa.to_dagitty(looped), feedback=True)
    assert (set(again.edges), again.loops) == (set(looped.edges), looped.loops)
    with pytest.raises(oa.GraphError, match="groups="):
        oa.to_dagitty(grouped)
    for graph in (looped, grouped):
        expected = oa.check_adjustment_set(graph, "A", "Y", [])
        for twin in (pickle.loads(pickle.dumps(graph)), oa.load_graph(graph.to_networkx())):
            assert (twin.groups, twin.loops) == (graph.groups, graph.loops)
            assert oa.check_adjustment_set(twin, "A", "Y", []).reason == expected.reason
        assert str(pickle.loads(pickle.dumps(expected)).open_path) == str(expected.open_path)
