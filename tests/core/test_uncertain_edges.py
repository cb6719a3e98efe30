"""Uncertain edges, against enumeration of all readings and subsets."""

import pickle
import random
import re
from collections import Counter
from fractions import Fraction
from itertools import combinations

import networkx as nx
import pytest

import optadj_plugin as oa
from optadj_plugin.core.separation import readings

from ..oracles import Criterion, subsets
from .doubted_graphs import Doubted

TRAP = "{ A -> Y  A <- P -> B  B -- C  C -> Y }"
EITHER = "dag { A -> Y  A -- W  W -> Y }"
KINDS = [{}, {"effect": "direct"}, {"selected": True}, {"treatments": 2}]


def find(doubted, **more):
    try:
        return oa.optimal_adjustment_set(*doubted.query, **doubted.options, **more)
    except oa.NoAdjustmentSetError:
        return None


def read_arcs(text):
    return re.findall(r"(\w+) causes (\w+)", text)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_set_is_the_cheapest_that_is_valid_in_every_reading(kind):
    seen = Counter()
    for seed in range(60 if kind else 150):
        doubted = Doubted(seed, **kind)
        valid, result = doubted.list_valid_sets(), find(doubted)
        assert (result is None) == (not valid), seed
        seen["none" if result is None else "some"] += 1
        if valid:
            assert frozenset(result) in valid, seed
            assert result.proved, seed
            assert result.cost == min(map(doubted.price, valid)), seed
            assert len(find(doubted, criterion="min_size")) == min(map(len, valid)), seed
            seen["dearer"] += result.cost > doubted.find_lowest_price(edges=[])
    assert min(seen["none"], seen["some"], seen["dearer"]) >= 2


def test_variance_is_claimed_only_where_it_holds_in_every_reading():
    claims = 0
    for seed in range(200):
        doubted = Doubted(seed)
        result = find(doubted)
        if result is not None and result.guaranteed:
            claims += 1
            rivals = [each for each in doubted.list_valid_sets() if doubted.price(each) == result.cost]
            for criterion in map(doubted.make_criterion, doubted.list_readings()):
                assert all(criterion.no_worse(result, rival) for rival in rivals), seed
    assert claims


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_check_agrees_and_names_directions_that_make_the_set_invalid(kind):
    supposed = 0
    for seed in range(40):
        doubted = Doubted(seed, **kind)
        doubted.free, doubted.required = doubted.free + doubted.required, []
        valid = doubted.list_valid_sets()
        rng = random.Random(seed)
        for chosen in rng.choices(list(subsets(doubted.free)), k=5) + valid[:2]:
            verdict = oa.check_adjustment_set(*doubted.query, chosen, **doubted.asked)
            assert bool(verdict) == (chosen in valid), seed
            if verdict.reason.startswith("Suppose"):
                supposed += 1
                (dag,) = doubted.list_readings(read_arcs(verdict.reason.split(".")[0]), edges=[])
                assert not doubted.make_criterion(dag).valid(chosen), seed
    assert supposed


def test_the_list_has_the_minimal_sets_by_their_cost():
    longest = 0
    for seed in range(60):
        doubted = Doubted(seed)
        if valid := doubted.list_valid_sets():
            minimal = {each for each in valid if not any(other < each for other in valid)}
            listed = oa.list_adjustment_sets(*doubted.query, **doubted.options)
            assert listed.complete, seed
            assert set(map(frozenset, listed)) == minimal, seed
            assert [each.cost for each in listed] == sorted(map(doubted.price, minimal)), seed
            longest = max(longest, len(listed))
    assert longest > 3


def test_what_the_explanation_says_of_the_doubt_is_true():
    seen = Counter()
    for seed in range(160):
        doubted = Doubted(seed)
        if (result := find(doubted)) is None:
            continue
        text = " ".join(result.explain().split())
        saving = result.cost - doubted.find_lowest_price(edges=[])
        assert ("The doubt costs nothing" in text) == (saving == 0), seed
        for name, path, condition in re.findall(
            r"(\w+) \(cost [\d.]+\): blocks ([^,\n]+), if (.+)", result.explain()
        ):
            (dag,) = doubted.list_readings(read_arcs(condition), edges=[])
            assert name in path.split(), seed
            assert not doubted.make_criterion(dag).valid(set(result) - {name}), seed
            seen["reason"] += 1
        if not saving:
            continue
        assert Fraction(re.search(r"uncertain edges, the set would cost ([\d.]+) less", text)[1]) == saving, (
            seed
        )
        arcs = [arc for edge in doubted.edges for arc in (edge, edge[::-1]) if doubted.list_readings([arc])]
        savings = {arc: result.cost - doubted.find_lowest_price([arc]) for arc in arcs}
        if told := re.search(
            r"worth settling is .*?: if (\w+) causes (\w+), the set would cost ([\d.]+)", text
        ):
            assert savings[told[1], told[2]] == Fraction(told[3]) == max(savings.values()) > 0, seed
            seen["settle"] += 1
        else:
            assert "would save nothing" in text, seed
            assert not any(savings.values()), seed
            seen["nothing"] += 1
    assert len(seen) == 3


def test_what_the_error_says_of_each_direction_is_true():
    seen = Counter()
    for seed in range(200):
        doubted = Doubted(seed)
        if doubted.list_valid_sets() or not doubted.list_valid_sets(edges=[]):
            continue
        with pytest.raises(oa.NoAdjustmentSetError, match="in every reading") as caught:
            oa.optimal_adjustment_set(*doubted.query, **doubted.options)
        text = str(caught.value)
        deciding = {
            edge
            for edge in doubted.edges
            for arc in (edge, edge[::-1])
            if doubted.list_readings([arc]) and doubted.list_valid_sets([arc])
        }
        named = set(caught.value.undirected_edges)
        assert ("decides" in text) == bool(deciding), seed
        if deciding:
            assert named == deciding, seed
        else:
            alone = {edge for edge in doubted.edges if not doubted.list_valid_sets(edges=[edge])}
            assert ("Each of these leaves no set" in text) == bool(alone), seed
            assert not alone or named == alone, seed
            seen["alone"] += 1
        for cause, effect, verdict in re.findall(r"if (\w+) causes (\w+), ([^;.]+)", text):
            valid = doubted.list_valid_sets([(cause, effect)])
            seen[verdict.split()[0]] += 1
            if verdict.startswith("adjust"):
                chosen = frozenset(re.findall(r"[A-Z]\w*", verdict))
                assert chosen in valid, seed
                assert doubted.price(chosen) == min(map(doubted.price, valid)), seed
            else:
                assert not valid, seed
    assert set(seen) == {"alone", "adjust", "there"}


def test_with_too_many_edges_the_set_is_valid_and_proved_says_whether_it_is_the_cheapest(monkeypatch):
    monkeypatch.setattr(readings, "ALWAYS_EXACT", 0)
    monkeypatch.setattr(readings, "MOST_EXACT", 0)
    monkeypatch.setattr(readings, "_SAMPLED_READINGS", 2)
    seen = Counter()
    for seed in range(200):
        doubted = Doubted(seed)
        valid = doubted.list_valid_sets()
        try:
            result = find(doubted)
        except oa.OptadjError as error:
            if "work limit" not in str(error):
                raise
            continue
        if result is None:
            assert not valid, seed
            continue
        lowest = min(map(doubted.price, valid))
        assert frozenset(result) in valid, seed
        assert result.cost == lowest if result.proved else result.lower_bound <= lowest, seed
        seen[result.proved] += 1
    assert seen[True] > 50
    assert seen[False]


def test_baseline_variables_with_every_pair_uncertain():
    names = [f"B{number}" for number in range(10)]
    graph = nx.DiGraph(
        [("A", "Y"), *((name, "A") for name in names[:4]), *((name, "Y") for name in names[3:])]
    )
    costs = dict.fromkeys(names, 1) | {"B0": 9}
    result = oa.optimal_adjustment_set(graph, "A", "Y", costs=costs, uncertain=combinations(names, 2))
    assert set(result) == set(names[3:])
    assert result.proved


def test_a_pdag_says_that_its_orientation_decides_and_a_dag_allows_for_both():
    forced = oa.optimal_adjustment_set("pdag " + TRAP, "A", "Y", costs={"P": 3, "B": 1, "C": 2})
    assert forced.variables == ("B",)
    assert re.search("If C causes B, the set is invalid.*uncertain=", " ".join(forced.explain().split()))
    assert not Criterion(nx.DiGraph(["AY", "PA", "PB", "CB", "CY"]), "A", "Y").valid("B")
    doubted = oa.optimal_adjustment_set("dag " + TRAP, "A", "Y", costs={"P": 3, "B": 1, "C": 2})
    assert doubted.variables == ("C",)
    assert not doubted.guaranteed
    safe = oa.optimal_adjustment_set("pdag " + TRAP, "A", "Y", costs={"P": 3, "B": 2, "C": 1})
    assert "uncertain=" not in safe.explain()


def test_a_pdag_names_directions_that_make_its_set_invalid_whenever_there_are_some():
    seen = Counter()
    for seed in range(150):
        doubted = Doubted(seed)
        edges = [f"{one} -> {other}" for one, other in doubted.certain.edges]
        edges += [f"{one} -- {other}" for one, other in doubted.edges]
        text = f"pdag {{ {'; '.join([*doubted.certain, *edges])} }}"
        try:
            result = oa.optimal_adjustment_set(text, *doubted.query[1:], costs=doubted.problem.costs)
        except (oa.GraphError, oa.NoAdjustmentSetError):
            continue
        told = re.search(r"If ([^.]+), the set is invalid", " ".join(result.explain().split()))
        is_safe = all(doubted.make_criterion(dag).valid(result) for dag in doubted.list_readings())
        assert is_safe == (told is None), seed
        seen[is_safe] += 1
        if told:
            (dag,) = doubted.list_readings(read_arcs(told[1]), edges=[])
            assert not doubted.make_criterion(dag).valid(result), seed
    assert min(seen[True], seen[False]) > 3


def test_a_direction_that_would_close_a_cycle_does_not_count_among_many_edges():
    names = [f"B{number}" for number in range(7)]
    graph = nx.DiGraph([("A", "Y"), ("P", "B0"), *((name, end) for name in names for end in "AY")])
    uncertain = [*combinations(names, 2), ("P", "A")]
    assert set(oa.optimal_adjustment_set(graph, "A", "Y", uncertain=uncertain)) == set(names)
    graph.add_edge("W", "Y")
    with pytest.raises(
        oa.NoAdjustmentSetError, match=r"A -- W decides: if A causes W, adjust for B.*W causes A"
    ):
        oa.optimal_adjustment_set(graph, "A", "Y", uncertain=[*uncertain, ("A", "W")])


def test_an_edge_at_a_group_is_one_edge_with_the_price_of_all_the_members():
    used = 0
    for seed in range(1, 90, 3):
        doubted = Doubted(seed)
        grouped = sorted({*doubted.edges[0], *doubted.edges[-1]}.intersection(doubted.free))
        graph = oa.load_graph(doubted.certain, groups={name: [f"{name}_1", f"{name}_2"] for name in grouped})
        try:
            result = oa.optimal_adjustment_set(graph, *doubted.query[1:], **doubted.options)
        except oa.NoAdjustmentSetError as error:
            named = set(error.undirected_edges)
        else:
            assert result.cost == doubted.find_lowest_price(), seed
            assert frozenset(name.split("_")[0] for name in result) in doubted.list_valid_sets(), seed
            assert not re.search(r"_\d (causes|--)|(causes|--) \w+_\d", result.explain()), seed
            used += any("_" in name for name in result)
            continue
        assert not doubted.list_valid_sets(), seed
        assert named <= set(doubted.edges), seed
    assert used > 3


def test_a_variable_that_may_be_a_confounder_or_a_mediator():
    message = (
        "The direction of A -- W decides: if A causes W, adjust for nothing; if W causes A, adjust for W"
    )
    with pytest.raises(oa.NoAdjustmentSetError, match=message):
        oa.optimal_adjustment_set(EITHER, "A", "Y")


def test_the_option_replaces_an_arrow_and_may_break_a_cycle():
    text = "dag { A -> Y  A <- P -> B  B -> C  C -> B  C -> Y }"
    with pytest.raises(oa.GraphError, match=r"uncertain=.*feedback=True.*each time"):
        oa.optimal_adjustment_set(text, "A", "Y")
    assert oa.optimal_adjustment_set(text, "A", "Y", uncertain=("B", "C")).variables in [("C",), ("P",)]
    with pytest.raises(oa.GraphError, match="has a cycle"):
        oa.optimal_adjustment_set(text, "A", "Y", uncertain=("P", "C"))


@pytest.mark.parametrize(
    ("uncertain", "message"),
    [
        ("BC", "pairs of names"),
        ([("B", "C", "P")], "pairs of names"),
        ([("B", "B")], "to itself"),
        ([("B", "D")], "'D' in uncertain"),
    ],
)
def test_bad_edges_are_refused(uncertain, message):
    with pytest.raises(oa.GraphError, match=message):
        oa.optimal_adjustment_set("dag " + TRAP, "A", "Y", uncertain=uncertain)


@pytest.mark.parametrize(
    "ask",
    [
        lambda graph: oa.affordable_adjustment_sets(graph, "A", "Y", budget=5),
        lambda graph: oa.sequential_adjustment(graph, "A", "Y"),
        lambda graph: oa.compare_adjustment_sets(graph, "A", "Y", ["P"], ["C"]),
        lambda graph: oa.robust_adjustment_set([graph, graph], "A", "Y"),
        lambda graph: oa.other_designs(graph, "A", "Y"),
        lambda graph: oa.plan_study(graph, "A", "Y", ci_width=0.2, cost_per_subject=1),
        lambda graph: oa.optimal_adjustment_set(graph, "A", "Y", effect="natural"),
        lambda graph: oa.optimal_adjustment_set(graph, "A", "Y", criterion="min_variance"),
        lambda graph: oa.price_ranges(oa.optimal_adjustment_set(graph, "A", "Y", default_cost=1)),
        lambda graph: oa.critical_assumptions(oa.optimal_adjustment_set(graph, "A", "Y")),
        lambda graph: graph.to_networkx(),
    ],
)
def test_what_cannot_allow_for_the_edges_refuses_them(ask):
    with pytest.raises(oa.OptadjError, match="uncertain edges"):
        ask(oa.load_graph("dag { A -> M -> Y  A <- P -> B  B -- C  C -> Y }"))


def test_the_edges_survive_dagitty_text_and_a_pickle():
    graph = oa.load_graph("dag " + TRAP)
    for twin in (oa.load_graph(oa.to_dagitty(graph)), pickle.loads(pickle.dumps(graph))):
        assert list(map(set, twin.uncertain_edges)) == [{"B", "C"}]
        assert set(twin.edges) == set(graph.edges)
    result = oa.optimal_adjustment_set("A -> Y; A <- P -> B -> C -> Y", "A", "Y", uncertain=[("B", "C")])
    assert pickle.loads(pickle.dumps(result)).explain() == result.explain()
    assert result.to_dict()["uncertain"] == [["B", "C"]]
