"""Fees, several graphs and price ranges, against enumeration."""

import math
import pickle
import random
from fractions import Fraction
from itertools import combinations

import networkx as nx
import pytest

import optadj_plugin as oa
from optadj_plugin.core.searches import clauses

from ..oracles import Criterion, total
from ..problems import braided_dag, digraph, random_problem
from ..study.test_budget import unbeaten
from ..test_api import run


def with_fees(seeds, **shape):
    for seed in seeds:
        problem, rng = random_problem(seed, hidden=0.08, **shape), random.Random(seed)
        names = list(problem.graph)
        fees = {
            f"fee {at}": (rng.choice([1, 2, 3.5]), rng.sample(names, rng.randint(1, 4))) for at in range(3)
        }
        if valid := [chosen for chosen in problem.valid_sets() if chosen <= problem.kept]:
            yield (
                problem,
                {**problem.options, "fees": fees},
                {each: bill(problem.costs, fees, each) for each in valid},
            )


def bill(costs, fees, chosen):
    return total(costs, chosen) + sum(
        Fraction(cost) for cost, members in fees.values() if set(members) & set(chosen)
    )


@pytest.mark.parametrize("prices", [(1, 1, 2), (0, 0, 0.1, 1)], ids=str)
def test_cheapest_set_with_fees(prices):
    changed = 0
    for problem, options, bills in with_fees(range(260), prices=prices):
        result = oa.optimal_adjustment_set(*problem.query, **options)
        cheapest = [each for each in bills if bills[each] == min(bills.values())]
        assert frozenset(result) in unbeaten(problem, cheapest)
        assert (result.cost, result.proved) == (float(min(bills.values())), True)
        assert result.guaranteed == all(problem.criterion.no_worse(result, each) for each in cheapest)
        assert sum(result.fees.values()) == pytest.approx(result.cost - total(problem.costs, result))
        changed += result.variables != oa.optimal_adjustment_set(*problem.query, **problem.options).variables
    assert changed > 30


@pytest.mark.parametrize("prices", [(1, 2, 3), (0, 0, 1)], ids=str)
def test_lists_and_budgets_with_fees(prices):
    for problem, options, bills in with_fees(range(120), prices=prices):
        sets = oa.list_adjustment_sets(*problem.query, **options)
        minimal = [each for each in bills if not any(other < each for other in bills)]
        assert (sorted(map(sorted, sets)), sets.complete) == (sorted(map(sorted, minimal)), True)
        assert [each.cost for each in sets] == sorted(bills[each] for each in minimal)
        for budget in sorted(set(bills.values()))[:4:2]:
            expected = unbeaten(problem, [each for each in bills if bills[each] <= budget])
            lean = [each for each in expected if not any(other < each for other in expected)]
            found = oa.affordable_adjustment_sets(*problem.query, budget=budget, **options)
            assert sorted(map(sorted, found)) == sorted(map(sorted, lean))


def assert_ranges(result, bills, costs):
    chosen = frozenset(result)
    for name, (low, high) in oa.price_ranges(result).items():
        price = Fraction(str(costs[name]))
        rivals = [bills[each] - bills[chosen] for each in bills if (name in each) != (name in chosen)]
        slack = min(rivals, default=math.inf)
        expected = (0, price + slack) if name in chosen else (max(price - slack, 0), math.inf)
        assert (low, high) == tuple(map(float, expected))


@pytest.mark.parametrize("fees", [False, True])
def test_price_ranges(fees):
    for problem, options, bills in with_fees(range(70), prices=(0, 0.1, 0.2, 1, 3)):
        if not fees:
            options, bills = problem.options, {each: total(problem.costs, each) for each in bills}
        assert_ranges(oa.optimal_adjustment_set(*problem.query, **options), bills, problem.costs)


def test_only_a_cheapest_set_has_ranges():
    result = oa.optimal_adjustment_set(
        "A <- B -> T -> Y", "A", "Y", costs={"B": 1, "T": 3}, criterion="minimal"
    )
    with pytest.raises(oa.OptadjError, match="not a cheapest"):
        oa.price_ranges(result)


def perturbed(graph, rng):
    """Some edges added, dropped or reversed, and perhaps a variable dropped."""
    graph = graph.copy()
    for _ in range(rng.randint(1, 3)):
        one, other = rng.sample(list(graph), 2)
        graph.remove_edges_from([(one, other), (other, one)])
        if rng.random() < 0.85 and not nx.has_path(graph, other, one):
            graph.add_edge(one, other)
    if rng.random() < 0.15:
        graph.remove_node(rng.choice(sorted(set(graph) - {"A", "Y"})))
    return graph


def test_several_graphs():
    conflicts = dearer = 0
    for seed in range(130):
        rng = random.Random(seed)
        base = braided_dag(rng)
        graphs = [perturbed(base, rng) for _ in range(rng.randint(2, 4))]
        costs = {name: rng.choice([1, 1, 2, 5]) for graph in graphs for name in graph}
        fees = {"visit": (2, rng.sample(sorted(costs), 3))} if seed % 3 == 0 else {}
        truths = [Criterion(graph, "A", "Y") for graph in graphs]
        each_valid = [set(truth.valid_sets()) for truth in truths]
        bills = {each: bill(costs, fees, each) for each in set.intersection(*each_valid)}
        if not bills:
            with pytest.raises(oa.NoAdjustmentSetError) as refusal:
                oa.robust_adjustment_set(graphs, "A", "Y", costs=costs, fees=fees)
            if len(group := refusal.value.graphs) > 1:
                assert not set.intersection(*(each_valid[at] for at in group))
                assert all(set.intersection(*fewer) for fewer in combinations(each_valid, len(group) - 1))
                assert " path " in str(refusal.value)
                conflicts += 1
            else:
                assert not each_valid[group[0]]
            continue
        result = oa.robust_adjustment_set(graphs, "A", "Y", costs=costs, fees=fees)
        cheapest = [each for each in bills if bills[each] == min(bills.values())]
        assert frozenset(result) in cheapest
        assert result.costs_alone == tuple(
            min(bill(costs, fees, each) for each in valid) for valid in each_valid
        )
        for other in cheapest:
            wins = all(truth.no_worse(result, other) for truth in truths)
            assert wins or not (result.guaranteed or all(truth.no_worse(other, result) for truth in truths))
        if seed < 40:
            assert_ranges(result, bills, costs)
        dearer += result.cost > min(result.costs_alone)
    assert min(conflicts, dearer) > 5


def test_graphs_of_different_kinds_and_the_explanation():
    graphs = [
        "mag { I -> A -> Y  A <- B -> T -> Y }",
        "dag { A -> Y  A <-> B -> Y  T -> Y }",
        "pdag { I -> A <- B -- T -> Y <- A }",
    ]
    result = pickle.loads(
        pickle.dumps(oa.robust_adjustment_set(graphs, "A", "Y", costs={"B": 5, "T": 2, "I": 1}))
    )
    assert "Graph 1 alone would cost 2, so the disagreement costs 3." in result.explain()
    assert "B (cost 5): blocks A <- B -> T -> Y in graph 1" in result.explain()


def test_confounder_that_is_a_mediator_elsewhere():
    with pytest.raises(oa.NoAdjustmentSetError) as refusal:
        oa.robust_adjustment_set(["A <- Z -> Y <- A", "A -> Y; Z", "A -> Z -> Y"], "A", "Y")
    assert refusal.value.graphs == (0, 2)
    assert str(refusal.value).endswith(
        "the path A <- Z -> Y stays open. In graph 3, Z lies on the causal path A -> Z -> Y."
    )


PANEL = {"costs": {"B": 4, "Q": 4, "T": 0, "R": 0}, "fees": {"panel": (5, ["T", "R"]), "visit": (1, "T")}}
TWO_PATHS = digraph("B>A>Y Q>A B>T>Y Q>R>Y")


def test_bill_is_itemised_and_stored():
    result = pickle.loads(pickle.dumps(oa.optimal_adjustment_set(TWO_PATHS, "A", "Y", **PANEL)))
    assert (result.variables, result.cost, result.to_dict()["fees"]) == (
        ("T", "R"),
        6,
        {"panel": 5, "visit": 1},
    )
    assert "  panel (cost 5): a fee, paid once for T, R" in result.explain()
    barred = {**PANEL, "fees": {"panel": (math.inf, ["T", "R"])}}
    assert oa.optimal_adjustment_set(TWO_PATHS, "A", "Y", **barred).variables == ("B", "Q")


def test_cheapest_sets_with_no_best_one_are_not_guaranteed():
    fees = {"one": (1, ["B", "R"]), "other": (1, ["Q", "T"])}
    result = oa.optimal_adjustment_set(TWO_PATHS, "A", "Y", fees=fees)
    assert (set(result) in ({"B", "R"}, {"Q", "T"}), result.proved, result.guaranteed) == (True, True, False)


def test_past_the_limit_a_valid_set_says_that_it_is_unproved(monkeypatch):
    monkeypatch.setattr(clauses, "WORK", 0)
    other = digraph("B>A>Y Q>A B>Y Q>R>Y T>Y")
    for result in (
        oa.optimal_adjustment_set(TWO_PATHS, "A", "Y", **PANEL),
        oa.robust_adjustment_set([TWO_PATHS, other], "A", "Y", **PANEL),
    ):
        assert Criterion(TWO_PATHS, "A", "Y").valid(result)
        assert (result.proved, result.guaranteed, result.lower_bound < result.cost) == (False, False, True)
        assert f"none costs less than {result.lower_bound}" in result.explain()


@pytest.mark.parametrize(
    ("fees", "message"),
    [
        ([("a", 1)], "fees must be a mapping"),
        ({"draw": 30}, "the fee 'draw' is 30"),
        ({"draw": (-1, ["T"])}, "fee 'draw' is -1"),
        ({"draw": (1, ["t"])}, "'t' in the fee 'draw'.*mean 'T'"),
        ({"draw": (1, [])}, "covers no variable"),
        ({"draw": (0.1 + 0.2, ["T"])}, "Round them"),
    ],
)
def test_bad_fees(fees, message):
    with pytest.raises(oa.CostError, match=message):
        oa.optimal_adjustment_set(TWO_PATHS, "A", "Y", fees=fees)


ASK = """import optadj_plugin as oa
graph = "A <- {B C} -> {D E} -> Y <- A"
fees = {"x": (1, ["B", "D"]), "y": (1, ["C", "E"])}
try: print(oa.robust_adjustment_set([graph, graph + "; F"], "A", "Y", fees=fees))
except oa.OptadjError as error: print(error)"""


def test_answer_does_not_depend_on_the_hash_seed_and_a_missing_solver_is_named():
    assert len({run(ASK, PYTHONHASHSEED=seed) for seed in "12"}) == 1
    assert (
        "CP-SAT solver, which failed to load" in run(f"import sys; sys.modules['ortools'] = None\n{ASK}")[0]
    )
