"""pgmpy's identification interface, regressors, queries and learned graphs."""

import copy
import random

import networkx as nx
import numpy as np
import pytest
from causallearn.search.ConstraintBased.FCI import fci
from causallearn.search.ConstraintBased.PC import pc
from pgmpy.base import ADMG, DAG, MAG, PDAG, UndirectedGraph
from pgmpy.causal_discovery import GES, PC
from pgmpy.factors.discrete import TabularCPD
from pgmpy.identification import Adjustment, Frontdoor
from pgmpy.inference import CausalInference, VariableElimination
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.prediction import DoubleMLRegressor, NaiveAdjustmentRegressor

import optadj_plugin as oa
from tests.oracles import Gaussian
from tests.problems import FIGURE_1_COSTS, digraph, figure_1, last_figure, random_problem

from .networks import discrete_model, gaussian_model

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

ROLES = {"exposures": {"A"}, "outcomes": {"Y"}}


def adjustment(answer):
    graph, success = answer
    assert success is True
    return set(graph.get_role("adjustment"))


def test_every_way_to_identify():
    dag, options = DAG(figure_1(), latents={"U"}, **ROLES), {"costs": FIGURE_1_COSTS, "required": "X"}
    strategy = oa.OptimalAdjustment(**options)
    assert (
        adjustment(strategy(dag)) == adjustment(strategy.identify(dag)) == set(strategy.result_) == set("XTR")
    )
    with oa.register():
        kept = Adjustment(variant="optadj", **options)
        assert adjustment(Adjustment(variant="minimal_variance", required="X")(dag)) == set("XTRF")
        assert Adjustment().variant == "minimal"
    assert adjustment(kept.identify(dag)) == set("XTR")
    with oa.register(default=True, **options):
        assert adjustment(Adjustment().identify(dag)) == set("XTR")
        assert "X" not in adjustment(Adjustment(variant="minimal").identify(dag))
    assert not dag.get_role("adjustment")


@pytest.mark.parametrize(
    "load", [lambda: discrete_model("asia"), lambda: gaussian_model("ecoli70")], ids=["discrete", "gaussian"]
)
def test_returned_graph_keeps_everything_and_replaces_the_stale_role(load):
    model = load()
    treatment, outcome, stale = ("lung", "dysp", "xray") if "lung" in model else ("lacA", "lacZ", "yaeM")
    for role, name in (
        ("exposures", treatment),
        ("outcomes", outcome),
        ("adjustment", stale),
        ("mine", stale),
    ):
        model.with_role(role, name, inplace=True)
    nx.set_node_attributes(model, 2, "cost")
    before = copy.deepcopy(dict(model.nodes(data=True)))
    result, _ = answer = oa.OptimalAdjustment().identify(model)
    assert adjustment(answer) == set(oa.optimal_adjustment_set(model)) != set()
    assert (type(result), result.check_model(), len(result.cpds)) == (type(model), True, len(model))
    assert result.nodes[stale] == {"cost": 2, "roles": {"mine"}}
    assert dict(model.nodes(data=True)) == before


def test_no_valid_set_is_graph_and_false():
    dag = DAG(digraph("U>A>Y U>Y Z>A"), latents={"U"}, **ROLES)
    assert oa.OptimalAdjustment().identify(dag) == (dag, False)
    result, success = oa.OptimalAdjustment().identify(dag.with_role("adjustment", "Z"))
    assert (result.get_role("adjustment"), success) == ([], False)


@pytest.mark.parametrize(
    ("role", "valid"), [("Z", True), ("", False), ("ZM", False), ("ZC", False), ("ZCU", True)]
)
def test_validate_rejects_mediators_and_colliders(role, valid):
    dag = DAG(digraph("Z>A>M>Y Z>Y U>A U>C V>C V>Y"), roles={"adjustment": list(role)}, **ROLES)
    assert oa.OptimalAdjustment().validate(dag) is valid
    with oa.register(default=True):
        assert Adjustment().validate(dag) is valid


def test_pretreatment_role_that_spoils_the_set_warns():
    dag = DAG(digraph("A>Y U>A U>C V>C V>Y"), roles={"pretreatment": ["C"]}, **ROLES)
    with pytest.warns(UserWarning, match="A <- U -> C <- V -> Y"):
        oa.OptimalAdjustment().identify(dag)


@pytest.mark.parametrize(("graph", "expected"), [(last_figure(), ["T", "R"]), (digraph("Z>A>Y"), [])])
def test_regressors(graph, expected):
    truth = Gaussian(graph, 1)
    data = truth.sample(20_000, 0)
    adjusted, _ = oa.OptimalAdjustment()(DAG(graph, **ROLES))
    naive = NaiveAdjustmentRegressor(adjusted).fit(data.drop(columns="Y"), data["Y"])
    double = DoubleMLRegressor(adjusted, seed=0).fit(data.drop(columns="Y"), data["Y"])
    assert naive.feature_columns_fit_ == double.feature_columns_fit_ == ["A", *expected]
    for slope in (naive.estimator_.coef_[0], double.effect_est_.coef_[0]):
        assert slope == pytest.approx(truth.effect("A", "Y"), abs=0.03)


def test_admg_and_pdag_are_not_read_as_digraphs():
    admg = ADMG([("A", "Y"), ("K", "Y"), ("K", "W")], [("A", "K"), ("K", "W")], roles=ROLES)
    pdag = PDAG([("Z", "A"), ("I", "A"), ("A", "Y"), ("W", "Y")], [("Z", "W")], **ROLES)
    with oa.register(default=True):
        assert adjustment(Adjustment()(admg)) == {"K"}
        assert adjustment(Adjustment()(pdag)) == {"W"}
        assert Adjustment()(PDAG([], [("A", "Y")], **ROLES))[1] is False
    assert set(oa.load_graph(admg).bidirected_edges) == {("A", "K"), ("K", "W")}


@pytest.mark.parametrize("graph", [MAG([("A", "Y", "-", ">")]), UndirectedGraph([("A", "Y")])], ids=type)
def test_other_graphs_are_refused_by_name(graph):
    for call in (oa.load_graph, oa.OptimalAdjustment()):
        with pytest.raises(oa.GraphError, match=type(graph).__name__):
            call(graph)


def test_frontdoor_keeps_its_answers():
    dag = DAG(digraph("U>A>M>N>Y U>Y"), latents={"U"}, **ROLES)
    before = set(Frontdoor(variant="all").identify(dag)[0][-1].get_role("frontdoor"))
    with oa.register(default=True, costs={"not in this graph": 1}):
        assert (
            set(Frontdoor(variant="all").identify(dag)[0][-1].get_role("frontdoor")) == before == {"M", "N"}
        )


def random_network(graph, latent, seed):
    rng, model = np.random.default_rng(seed), DiscreteBayesianNetwork(graph, latents=set(latent))
    states = {name: ["low", "mid", "high"][: rng.integers(2, 4)] for name in graph}
    for name in graph:
        parents = list(graph.pred[name])
        sizes = [len(states[parent]) for parent in parents]
        table = rng.dirichlet(np.ones(len(states[name])), int(np.prod(sizes))).T
        family = {member: states[member] for member in (name, *parents)}
        model.add_cpds(TabularCPD(name, len(states[name]), table, parents, sizes, state_names=family))
    return model


def mutilated(model, variables, do, evidence):
    return VariableElimination(model.do(list(do))).query(variables, {**do, **evidence}, show_progress=False)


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


@pytest.mark.parametrize(
    "call",
    [
        {},
        {"do": {"A": "low"}, "evidence": {"M": "low"}},
        {"do": {"A": "low"}, "adjustment_set": {"B"}},
        {"do": {"U": "low"}},
        {"do": {"A": "low"}, "evidence": {"U": "low"}},
    ],
    ids=str,
)
def test_queries_left_to_pgmpy(call):
    inference = CausalInference(random_network(figure_1(), ["U"], 0))
    before = inference.query(["Y"], **call, show_progress=False)
    with oa.register(default=True):
        assert inference.query(["Y"], **call, show_progress=False) == before


def test_evidence_that_cannot_be_measured_is_left_to_pgmpy(caplog):
    inference = CausalInference(random_network(figure_1(), [], 0))
    call = {"do": {"A": "low"}, "evidence": {"B": "low"}, "show_progress": False}
    before = inference.query(["Y"], **call)
    with oa.register(default=True, costs={"B": float("inf")}, default_cost=1):
        assert inference.query(["Y"], **call) == before
    assert "pgmpy's own method is used" in caplog.text


@pytest.mark.parametrize(
    ("variables", "message"), [(["Y"], "Not all parents"), ("Y", "list"), (["U"], "Invalid causal query")]
)
def test_pgmpys_errors_stay(variables, message):
    inference = CausalInference(random_network(digraph("U>A>Y U>Y"), ["U"], 0))
    with oa.register(default=True), pytest.raises(ValueError, match=message):
        inference.query(variables, do={"A": "low"})


@pytest.fixture(scope="module")
def learnable():
    # With these parameters no two paths nearly cancel, so the searches find the true class.
    truth = Gaussian(digraph("I>A Z>A>Y Z>W>Y"), 1)
    return truth, truth.sample(20_000, 0)


@pytest.mark.parametrize(
    "learn",
    [
        lambda data: PC(ci_test="pearsonr", show_progress=False).fit(data).causal_graph_,
        lambda data: GES(scoring_method="bic-g").fit(data).causal_graph_,
    ],
    ids=["PC", "GES"],
)
def test_from_data_through_structure_learning_to_an_estimate(learnable, learn):
    truth, data = learnable
    learned = learn(data)
    assert {frozenset(edge) for edge in oa.load_graph(learned).undirected_edges} == {frozenset("ZW")}
    adjusted, _ = oa.OptimalAdjustment()(learned.with_role("exposures", "A").with_role("outcomes", "Y"))
    regressor = NaiveAdjustmentRegressor(adjusted).fit(data.drop(columns="Y"), data["Y"])
    assert regressor.adjustment_vars_ == ["W"]
    assert regressor.estimator_.coef_[0] == pytest.approx(truth.effect("A", "Y"), abs=0.04)


def test_causal_learn(learnable):
    _, data = learnable
    learned = pc(data.to_numpy(), 0.01, node_names=list(data), show_progress=False)
    for source in (learned, learned.G, {"G": learned.G}):
        assert oa.optimal_adjustment_set(source, "A", "Y").variables == ("W",)
    with pytest.raises(oa.NoAdjustmentSetError, match="Orient Z -- W"):
        oa.optimal_adjustment_set(learned, "Z", "Y")
    with pytest.raises(oa.GraphError, match="PAG"):
        oa.load_graph(fci(data.to_numpy(), show_progress=False)[0])
