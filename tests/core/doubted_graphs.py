"""Random graphs with uncertain edges, and their valid sets by enumeration of readings and subsets."""

import random
from dataclasses import replace
from itertools import combinations, product

import networkx as nx

from ..fees import bill
from ..oracles import descendants, subsets
from ..problems import random_problem
from .criteria import Question


class Doubted:
    """A random problem in which some arrows, and some pairs without one, are uncertain edges."""

    def __init__(self, seed, *, effect="total", selected=False, treatments=1):
        rng = random.Random(seed)
        self.problem = problem = random_problem(seed, prices=(1, 2, 3, 5), hidden=0.1, treatments=treatments)
        self.effect = effect
        ends = problem.treatments + problem.outcomes
        others = sorted(set(problem.graph) - set(ends))
        # Edges at the treatment or the outcome mostly leave no set, so they are drawn less often.
        pairs = list(combinations(others + ends if rng.random() < 0.4 else others, 2))
        self.edges = rng.sample(pairs, min(len(pairs), rng.randint(1, 4)))
        self.certain = nx.DiGraph(problem.graph)
        self.certain.remove_edges_from([*self.edges, *(edge[::-1] for edge in self.edges)])
        self.selection = []
        if selected:
            self.certain.add_edges_from((name, "S") for name in rng.sample(others, 2))
            self.selection = ["S"]
        readings = self.list_readings()
        affected = set().union(*(descendants(dag, problem.treatments) for dag in readings))
        self.required = [name for name in problem.required if name not in affected]
        self.free = [name for name in others if name not in problem.latent + self.required]
        self.fees = {"visit": (rng.choice([1, 4]), rng.sample(others, 2))} if seed % 3 == 0 else {}
        self.query = (problem.graph if not selected else self.certain, problem.treatments, problem.outcomes)
        self.asked = {
            "uncertain": self.edges,
            "latent": problem.latent,
            "effect": effect,
            "selection": self.selection,
        }
        self.options = {**self.asked, "costs": problem.costs, "required": self.required, "fees": self.fees}

    def list_readings(self, settled=(), edges=None):
        """Each uncertain edge is absent or runs either way, except those that are ``settled`` as an arrow."""
        fixed = set(map(frozenset, settled))
        loose = [edge for edge in (self.edges if edges is None else edges) if frozenset(edge) not in fixed]
        dags = []
        for choice in product(*[(None, edge, edge[::-1]) for edge in loose]):
            dag = nx.DiGraph(self.certain)
            dag.add_edges_from([*settled, *filter(None, choice)])
            if nx.is_directed_acyclic_graph(dag):
                dags.append(dag)
        return dags

    def make_criterion(self, dag):
        return Question(replace(self.problem, graph=dag), self.effect, self.selection, "selected")

    def list_valid_sets(self, settled=(), edges=None):
        sets = [chosen | frozenset(self.required) for chosen in subsets(self.free)]
        for dag in self.list_readings(settled, edges):
            sets = list(filter(self.make_criterion(dag).valid, sets))
        return sets

    def price(self, chosen):
        return bill(self.problem.costs, self.fees, chosen)

    def find_lowest_price(self, settled=(), edges=None):
        return min(map(self.price, self.list_valid_sets(settled, edges)), default=None)
