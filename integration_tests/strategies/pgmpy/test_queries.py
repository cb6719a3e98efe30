"""pgmpy's causal queries and average effects, against enumeration."""

import random

import networkx as nx
import numpy as np
import pytest
from pgmpy.base import DAG
from pgmpy.inference import CausalInference, VariableElimination

import optadj_plugin as oa
from integration_tests.networks import discrete_model
from tests.oracles import Gaussian
from tests.problems import digraph, figure_1, random_problem

from .models import random_network

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def mutilated(model, variables, do, evidence):
    return VariableElimination(model.do(list(do))).query(variables, {**do, **evidence}, show_progress=False)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [{}, {"treatments": 2}, {"outcomes": 2}], ids=str)
def test_queries_match_the_mutilated_network(shape):
    latent_parents = with_evidence = 0
    for seed in range(120):
        problem, rng = random_problem(seed, hidden=0.25, **shape), random.Random(seed)
        upstream = set().union(*(nx.ancestors(problem.graph, name) for name in problem.treatments))
        if not problem.valid_sets() or upstream & set(problem.outcomes):
            continue
        model = random_network(problem.graph, problem.latent, seed)
        do = {name: rng.choice(["low", "mid"]) for name in problem.treatments}
        evidence = dict.fromkeys(problem.required, "mid")
        with oa.register(default=True):
            answer = CausalInference(model).query(problem.outcomes, do=do, evidence=evidence)
        assert answer == mutilated(model, problem.outcomes, do, evidence)
        latent_parents += any(set(problem.graph.pred[name]) & set(problem.latent) for name in do)
        with_evidence += bool(evidence)
    assert min(latent_parents, with_evidence) >= 5


@pytest.mark.parametrize("algorithm", ["ve", "bp"])
def test_query_with_impossible_strata(algorithm):
    model = discrete_model("asia")
    arguments = (["dysp"], {"bronc": "yes"}, {"either": "yes"})
    with oa.register(default=True, required=["lung", "tub"]):
        answer = CausalInference(model).query(*arguments, inference_algo=algorithm)
    assert answer == mutilated(model, *arguments)


def enumerated(model, variables, do, evidence):
    """The truncated factorisation, summed over every combination of states."""
    names, cpds = list(model), {cpd.variable: cpd for cpd in model.cpds}
    operands = []
    for name in names:
        states = cpds[name].state_names[name]
        if name not in do:
            operands += [cpds[name].values, [names.index(each) for each in cpds[name].variables]]
        if name in {**do, **evidence}:
            operands += [np.array(states) == {**do, **evidence}[name], [names.index(name)]]
    table = np.einsum(*operands, [names.index(name) for name in variables])
    return table / table.sum()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The observed variables do not identify")
def test_every_query_equals_full_enumeration():
    no_set = 0
    for seed in range(150):
        problem, rng = random_problem(2 * seed, hidden=0.3, treatments=1 + seed % 2), random.Random(seed)
        (outcome,) = problem.outcomes
        if nx.descendants(problem.graph, outcome) & set(problem.treatments):
            continue
        model = random_network(problem.graph, problem.latent, seed)
        do = {name: rng.choice(["low", "mid"]) for name in problem.treatments}
        evidence = {name: "mid" for name in model if name not in (*do, outcome) and rng.random() < 0.2}
        with oa.register(default=True):
            answer = CausalInference(model).query([outcome], do=do, evidence=evidence)
        assert answer.values == pytest.approx(enumerated(model, [outcome], do, evidence))
        no_set += not problem.valid_sets()
    assert no_set > 10


def test_given_set_keeps_the_evidence_and_an_invalid_one_warns():
    model = random_network(figure_1(), [], 0)
    call = {"do": {"A": "low"}, "evidence": {"R": "low"}, "show_progress": False}
    before = CausalInference(model).query(["Y"], **call, adjustment_set={"B"})
    with oa.register(default=True):
        answer = CausalInference(model).query(["Y"], **call, adjustment_set={"K"})
        with pytest.warns(oa.OptadjWarning, match="adjustment_set is not valid"):
            assert CausalInference(model).query(["Y"], **call, adjustment_set={"B"}) == before
    assert answer.values == pytest.approx(enumerated(model, ["Y"], call["do"], call["evidence"]))


@pytest.mark.parametrize(
    ("variables", "evidence", "message"),
    [
        ("dysp", {}, "list"),
        (["smoke"], {}, "Invalid causal query"),
        (["dysp"], {"lung": "no"}, "contradicts"),
        (["dysp"], {"either": "no"}, "impossible"),
    ],
)
def test_queries_without_an_answer(variables, evidence, message):
    with oa.register(default=True), pytest.raises(ValueError, match=message):
        CausalInference(discrete_model("asia")).query(variables, do={"lung": "yes"}, evidence=evidence)


@pytest.mark.slow
def test_estimate_ate_finds_the_effect_on_random_graphs():
    checked = 0
    for seed in range(40):
        problem = random_problem(seed)
        if problem.criterion.valid_sets(problem.latent):
            truth, ends = Gaussian(problem.graph, seed), (*problem.treatments, *problem.outcomes)
            data = truth.sample(20_000, seed).drop(columns=problem.latent) + 50
            with oa.register(default=True, costs=problem.costs):
                estimate = CausalInference(DAG(problem.graph)).estimate_ate(*ends, data=data)
            assert estimate == pytest.approx(truth.effect(*ends), abs=0.05)
            checked += 1
    assert checked > 25


def test_estimate_ate_with_many_confounders_and_with_a_given_set():
    graph = nx.DiGraph([("A", "Y"), *((f"C{number}", end) for number in range(40) for end in "AY")])
    truth = Gaussian(graph, 0)
    inference, data = CausalInference(DAG(graph)), truth.sample(20_000, 0)
    with oa.register(default=True):
        assert inference.estimate_ate("A", "Y", data) == pytest.approx(truth.effect("A", "Y"), abs=0.03)
        with pytest.raises(oa.OptadjError, match="not valid"):
            inference.estimate_ate("A", "Y", data, estimand_strategy=frozenset({"C0"}))


def test_estimate_ate_goes_through_a_front_door():
    graph = digraph("U>A>M>Y U>Y")
    truth = Gaussian(graph, 0)
    inference, data = CausalInference(DAG(graph, latents={"U"})), truth.sample(20_000, 0).drop(columns="U")
    with oa.register(default=True):
        assert inference.estimate_ate("A", "Y", data) == pytest.approx(truth.effect("A", "Y"), abs=0.03)
        with pytest.raises(oa.NoAdjustmentSetError, match="A <- U -> Y"):
            inference.estimate_ate("A", "Y", data.drop(columns="M"))


def test_estimand_strategy_is_used_or_refused():
    graph = digraph("Z>A>Y Z>W>Y")
    data, inference = Gaussian(graph, 0).sample(200, 0), CausalInference(DAG(graph))
    with oa.register(default=True):
        values = [inference.estimate_ate("A", "Y", data, each) for each in (["Z"], {"Z"}, {"W"}, "smallest")]
        assert values[0] == values[1] != values[2] == values[3]
        for strategy in ("smalest", "Z", None):
            with pytest.raises(oa.OptadjError, match="estimand_strategy must be"):
                inference.estimate_ate("A", "Y", data, strategy)
