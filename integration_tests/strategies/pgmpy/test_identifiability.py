"""A query is warned of exactly if other tables give the same observed distribution and another answer."""

import itertools

import networkx as nx
import numpy as np
import pytest
from pgmpy.inference import CausalInference
from pgmpy.models import DiscreteBayesianNetwork

import optadj_plugin as oa
from optadj_plugin.strategies.pgmpy.identifiability import is_identified

LATENT_STATES = 4


def compute_joint(dag, sizes, parameters, do=()):
    """The distribution of the observed variables, in their order, with those of ``do`` set to 1."""
    operands, start = [], 0
    for name in dag:
        axes = [*dag.predecessors(name), name]
        shape = [sizes[each] for each in axes]
        table = np.exp(parameters[start : start + np.prod(shape)]).reshape(shape)
        start += table.size
        operands += [np.eye(2)[1], [name]] if name in do else [table / table.sum(-1, keepdims=True), axes]
    return np.einsum(*operands, [name for name in dag if sizes[name] == 2])


def is_determined(dag, sizes, do, outcome, evidence, rng):
    """Whether no small change of the tables moves the answer while the observed distribution stays."""
    observed = [name for name in dag if sizes[name] == 2]

    def compute(parameters):
        index = tuple(1 if name in evidence else slice(None) for name in observed)
        given = compute_joint(dag, sizes, parameters, do)[index]
        axis = [name for name in observed if name not in evidence].index(outcome)
        return [*compute_joint(dag, sizes, parameters).ravel(), given.take(1, axis).sum() / given.sum()]

    count = sum(np.prod([sizes[each] for each in [*dag.predecessors(name), name]]) for name in dag)
    point = rng.normal(size=count)
    jacobian = np.array([compute(point + 1e-20j * step) for step in np.eye(count)]).imag / 1e-20
    distribution, answer = jacobian[:, :-1], jacobian[:, -1]
    return np.linalg.norm(answer - distribution @ np.linalg.lstsq(distribution, answer, 1e-12)[0]) < 1e-9


def test_identification_equals_the_rank_of_the_jacobian():
    verdicts = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        dag = nx.DiGraph(pair for pair in itertools.combinations(range(4), 2) if rng.random() < 0.65)
        dag.add_nodes_from(range(4))
        for latent in (4, 5):
            dag.add_edges_from((latent, int(child)) for child in rng.choice(4, 2, replace=False))
        if seed % 4 == 0:
            dag.add_edge(*((4, 5) if seed % 8 else (0, 6)))
        if 6 in dag:
            dag.add_edge(6, 3)
        sizes = {name: 2 if name < 4 else LATENT_STATES for name in dag}
        first, *others = rng.permutation(3).tolist()
        do, evidence = {first, *others[:1] * (seed % 5 == 0)}, set(others[1:] * (seed % 3 == 0))
        verdicts.append(is_identified(dag, set(dag) - set(range(4)), do, {3}, evidence))
        assert verdicts[-1] == is_determined(dag, sizes, do, 3, evidence, rng), seed
    assert 10 < sum(verdicts) < 50


def ask(edges, outcome="Y"):
    network = DiscreteBayesianNetwork([tuple(edge) for edge in edges.split()])
    network.latents = {name for name in "UV" if name in network}
    network.get_random_cpds(n_states=2, inplace=True, seed=0)
    with oa.register(default=True):
        return CausalInference(network).query([outcome], do={"A": 1}, show_progress=False).values.sum()


@pytest.mark.parametrize("edges", ["UA UY AM MY", "UA UW WY AY", "WZ ZA AY UW UA VW VY"])
def test_a_front_door_an_adjustment_or_a_ratio_of_sums_is_not_warned_of(edges):
    assert ask(edges) == pytest.approx(1)


@pytest.mark.parametrize(("edges", "outcome"), [("UA UY AY", "Y"), ("ZA UA UY AY", "Y"), ("AU UY", "U")])
def test_an_answer_that_rests_on_latent_tables_is_warned_of(edges, outcome):
    with pytest.warns(oa.OptadjWarning, match="do not identify.*tables for the latent U"):
        ask(edges, outcome)
