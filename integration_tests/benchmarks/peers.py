"""Each method as a function from (graph, treatment, outcome, costs) to a call that returns a set.

What a user of that method would already hold, such as a pgmpy DAG, is built outside the timed call. Of DoWhy
only the back-door search is timed, without the front-door search that its users also wait for.
"""

import ciflypy
import networkx as nx
from dowhy.causal_identifier import BackdoorAdjustment, auto_identifier
from optimaladj.CausalGraph import CausalGraph
from pgmpy.base import DAG
from pgmpy.identification import Adjustment

import optadj_plugin as oa


def ours(graph, treatment, outcome, costs):
    return lambda: oa.optimal_adjustment_set(graph, treatment, outcome, costs=costs).variables


def ours_loaded(graph, treatment, outcome, costs):
    return ours(oa.load_graph(graph), treatment, outcome, costs)


def ours_min_variance(graph, treatment, outcome, costs):
    return lambda: oa.optimal_adjustment_set(graph, treatment, outcome, criterion="min_variance").variables


def optimaladj(graph, treatment, outcome, costs):
    theirs = CausalGraph()
    theirs.add_nodes_from((name, {"cost": costs[name]}) for name in graph)
    theirs.add_edges_from(graph.edges)
    return lambda: theirs.optimal_mincost_adj_set(treatment, outcome, [], list(graph))


def dowhy_min_cost(graph, treatment, outcome, costs):
    arguments = (
        graph.copy(),
        [treatment],
        [outcome],
        list(graph),
        BackdoorAdjustment.BACKDOOR_MINCOST_EFFICIENT,
    )
    prices = [(name, {"cost": cost}) for name, cost in costs.items()]
    return lambda: auto_identifier.identify_efficient_backdoor(*arguments, prices)[
        0
    ].get_adjustment_variables()


def dowhy_default(graph, treatment, outcome, costs):
    def call():
        query = (graph, [treatment], [outcome])
        found = auto_identifier.identify_backdoor(*query, list(graph), BackdoorAdjustment.BACKDOOR_DEFAULT)
        sets = {f"backdoor{at}": each.get_adjustment_variables() for at, each in enumerate(found)}
        return sets[auto_identifier.get_default_adjustment_set_id(*query, sets)]

    return call


def pgmpy_adjustment(graph, treatment, outcome, costs):
    dag = DAG(graph, exposures={treatment}, outcomes={outcome})

    def call():
        adjusted, success = Adjustment().identify(dag)
        return adjusted.get_role("adjustment") if success else None

    return call


def networkx_separator(graph, treatment, outcome, costs):
    def call():
        causal = nx.descendants(graph, treatment) & (nx.ancestors(graph, outcome) | {outcome})
        forbidden = {name for layer in nx.bfs_layers(graph, causal) for name in layer}
        backdoor = graph.copy()
        backdoor.remove_edges_from((treatment, name) for name in causal)
        return nx.find_minimal_d_separator(
            backdoor, treatment, outcome, restricted=set(graph) - forbidden - {treatment}
        )

    return call


def _rules(start, rule):
    text = f"EDGES --> <--\nSETS S, W\nSTART {start} AT S\nOUTPUT ...\n\n{rule}"
    return ciflypy.Ruletable(text, table_as_string=True)


_UP_AVOIDING = _rules("<--", "... | <-- | next not in W")
_DOWN_WITHIN = _rules("-->", "... | --> | next in W")
_ONE_STEP_UP = _rules("<--", "... | <-- | current in S and next not in W")


def cifly_solver(graph):
    """Without latent variables the optimum is the parents of the causal vertices. No input is checked."""
    names = list(graph)
    index = {name: at for at, name in enumerate(names)}
    edges = ciflypy.Graph({"-->": [(index[tail], index[head]) for tail, head in graph.edges]}, _UP_AVOIDING)

    def solve(treatment, outcome):
        cause = index[treatment]
        above = ciflypy.reach(edges, {"S": index[outcome], "W": cause}, _UP_AVOIDING)
        causal = set(ciflypy.reach(edges, {"S": cause, "W": above}, _DOWN_WITHIN)) - {cause}
        parents = ciflypy.reach(edges, {"S": causal, "W": cause}, _ONE_STEP_UP)
        return [names[at] for at in parents if at not in causal]

    return solve


def cifly_min_variance(graph, treatment, outcome, costs):
    return lambda: cifly_solver(graph)(treatment, outcome)


METHODS = {
    "optadj": ours,
    "optadj, graph loaded": ours_loaded,
    "optimaladj": optimaladj,
    "DoWhy min-cost": dowhy_min_cost,
    "DoWhy default": dowhy_default,
    "pgmpy Adjustment": pgmpy_adjustment,
    "networkx": networkx_separator,
    "optadj min_variance": ours_min_variance,
    "ciflypy min_variance": cifly_min_variance,
}
