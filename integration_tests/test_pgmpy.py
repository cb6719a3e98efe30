"""pgmpy's identification interface, regressors, queries and learned graphs."""

import copy
import pickle
import random

import networkx as nx
import numpy as np
import pgmpy
import pytest
from causallearn.graph.GeneralGraph import GeneralGraph
from causallearn.graph.GraphNode import GraphNode
from causallearn.graph.NodeType import NodeType
from causallearn.search.ConstraintBased.FCI import fci
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.GraphUtils import GraphUtils
from pgmpy.base import ADMG, DAG, MAG, PDAG, AncestralBase, UndirectedGraph
from pgmpy.causal_discovery import GES, PC
from pgmpy.factors.discrete import TabularCPD
from pgmpy.identification import Adjustment, Frontdoor
from pgmpy.inference import CausalInference, VariableElimination
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.prediction import DoubleMLRegressor, NaiveAdjustmentRegressor

import optadj_plugin as oa
from optadj_plugin.adapters import pgmpy as adapter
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


@pytest.mark.parametrize("graph", [UndirectedGraph([("A", "Y")])], ids=type)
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


def test_admg_on_the_core_graph_keeps_its_bidirected_edges(monkeypatch):
    core = pytest.importorskip("pgmpy.base._base")._CoreGraph
    future = type("ADMG", (core,), {"__module__": "pgmpy.base"})
    monkeypatch.setattr(adapter, "SUPPORTED", (future,))
    monkeypatch.setattr(pgmpy, "__version__", "1.2.0")
    model = future([("Y", "A", "<-"), ("A", "K", "<>"), ("K", "Y", "->")])
    with pytest.warns(oa.OptadjWarning, match="pgmpy 1.2.0 is outside the tested"):
        graph = oa.load_graph(model)
    assert (set(graph.edges), graph.bidirected_edges) == ({("A", "Y"), ("K", "Y")}, (("A", "K"),))
    for *_, attributes in model.edges(data=True):
        attributes.clear()
    with (
        pytest.warns(oa.OptadjWarning),
        pytest.raises(oa.GraphError, match="Cannot tell the kind of the edge"),
    ):
        oa.load_graph(model)


def test_latent_node_of_causal_learn():
    nodes = hidden, treatment, outcome = [GraphNode(name) for name in "LAY"]
    hidden.set_node_type(NodeType.LATENT)
    graph = GeneralGraph(nodes)
    for edge in [(hidden, treatment), (hidden, outcome), (treatment, outcome)]:
        graph.add_directed_edge(*edge)
    with pytest.raises(oa.NoAdjustmentSetError, match="Measuring L"):
        oa.optimal_adjustment_set(graph, "A", "Y")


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
    assert oa.load_graph(fci(data.to_numpy(), show_progress=False)).kind == "pag"


def test_estimate_ate_goes_through_a_front_door():
    graph = digraph("U>A>M>Y U>Y")
    truth = Gaussian(graph, 0)
    inference, data = CausalInference(DAG(graph, latents={"U"})), truth.sample(20_000, 0).drop(columns="U")
    with oa.register(default=True):
        assert inference.estimate_ate("A", "Y", data) == pytest.approx(truth.effect("A", "Y"), abs=0.03)
        with pytest.raises(oa.NoAdjustmentSetError, match="A <- U -> Y"):
            inference.estimate_ate("A", "Y", data.drop(columns="M"))


def test_mags_and_pags_of_pgmpy():
    edges = [("A", "Y", "-", ">"), ("Z", "Y", "-", ">")]
    mag = MAG([*edges, ("I", "A", "-", ">"), ("Z", "A", "-", ">")], **ROLES)
    pag = AncestralBase([*edges, ("I", "A", "o", ">"), ("Z", "A", "o", ">")], **ROLES)
    assert [oa.load_graph(each).kind for each in (mag, pag)] == ["mag", "pag"]
    assert adjustment(oa.OptimalAdjustment()(mag)) == adjustment(oa.OptimalAdjustment()(pag)) == {"Z"}
    with pytest.raises(oa.NoAdjustmentSetError, match="A -> Y is invisible"):
        oa.optimal_adjustment_set(MAG(edges), "A", "Y")


def test_from_data_with_a_hidden_confounder_through_fci_to_an_estimate():
    truth = Gaussian(digraph("I>A>Y U>A U>Z>Y J>Z"), 1)
    data = truth.sample(30_000, 0).drop(columns="U")
    pag, _ = fci(data.to_numpy(), alpha=0.001, node_names=list(data), show_progress=False)
    assert oa.load_graph(pag).bidirected_edges == (("A", "Z"),)
    for source in (pag, str(pag), GraphUtils.to_pydot(pag).to_string()):
        assert oa.optimal_adjustment_set(source, "A", "Y").variables == ("Z",)
    slope = np.linalg.lstsq(data[["A", "Z"]], data["Y"], rcond=None)[0][0]
    assert slope == pytest.approx(truth.effect("A", "Y"), abs=0.02)


class Padded(Adjustment):
    def _identify(self, graph):
        adjusted, success = super()._identify(graph)
        return adjusted.with_role("adjustment", {"K"}, inplace=False), success


def test_subclass_and_late_variant_are_respected_also_in_copies():
    dag = DAG(digraph("Z>A>Y Z>W>Y K>Y"), **ROLES)
    with oa.register(default=True, costs={"Z": 1, "W": 5, "K": 1}):
        padded, late, early = Padded(), Adjustment(), Adjustment("all")
    late.variant, early.variant = "all", "minimal_variance"
    assert adjustment(pickle.loads(pickle.dumps(padded)).identify(dag)) == {"Z", "K"}
    assert len(late.identify(dag)[0]) == len(Adjustment("all").identify(dag)[0]) > 1
    assert adjustment(early.identify(dag)) == {"W", "K"}


def test_estimand_strategy_is_used_or_refused():
    graph = digraph("Z>A>Y Z>W>Y")
    data, inference = Gaussian(graph, 0).sample(200, 0), CausalInference(DAG(graph))
    with oa.register(default=True):
        values = [inference.estimate_ate("A", "Y", data, each) for each in (["Z"], {"Z"}, {"W"}, "smallest")]
        assert values[0] == values[1] != values[2] == values[3]
        for strategy in ("smalest", "Z", None):
            with pytest.raises(oa.OptadjError, match="estimand_strategy must be"):
                inference.estimate_ate("A", "Y", data, strategy)
