"""Direct effects, selection and the list of sets, against enumeration and simulation."""

import random

import networkx as nx
import numpy as np
import pytest

import optadj_plugin as oa

from ..oracles import Criterion, Gaussian, ancestors, descendants, separated, subsets, total
from ..problems import digraph, random_problem
from ..study.test_budget import parallel_paths

CRITERIA = ["min_cost", "min_size", "minimal", "min_variance"]


class Question(Criterion):
    """The definitions of validity for a direct effect and under selection."""

    def __init__(self, problem, effect, selection, population):
        super().__init__(*problem.query)
        self.selection, self.population = set(selection), population
        if effect == "direct":
            self.forbidden = descendants(self.graph, self.outcomes) | self.treatments
            self.backdoor = nx.DiGraph(self.graph)
            self.backdoor.remove_edges_from(
                (one, other) for one in self.treatments for other in self.outcomes
            )

    def valid(self, chosen):
        if self.selection & set(chosen):
            return False
        if self.population == "selected":
            return super().valid({*chosen, *self.selection})
        return super().valid(chosen) and separated(self.backdoor, self.outcomes, self.selection, chosen)

    def no_worse(self, first, second):
        return super().no_worse({*first, *self.selection}, {*second, *self.selection})


def questions(effect, population, seeds=range(220), **shape):
    for seed in seeds:
        problem, rng = random_problem(seed, hidden=0.1, **shape), random.Random(seed)
        others = [name for name in problem.graph if name not in problem.treatments + problem.outcomes]
        selection = []
        if population:
            problem.graph.add_edges_from(
                (name, "S") for name in rng.sample(others + problem.treatments, rng.randint(1, 2))
            )
            selection = [rng.choice(["S", "S", rng.choice(others)])]
            problem.costs["S"] = 1
        truth = Question(problem, effect, selection, population or "selected")
        allowed = sorted(set(others) - truth.forbidden - {*selection, *problem.latent})
        required = [name for name in allowed if rng.random() < 0.1]
        asked = {
            "effect": effect,
            "selection": selection,
            "population": population or "selected",
            "latent": problem.latent,
        }
        problem.kept = ancestors(
            problem.graph, [*problem.treatments, *problem.outcomes, *required, *selection]
        )
        yield problem, truth, asked, required, truth.valid_sets(problem.latent, required)


KINDS = [
    ("total", None),
    ("direct", None),
    ("total", "selected"),
    ("total", "all"),
    ("direct", "selected"),
    ("direct", "all"),
]


@pytest.mark.parametrize(("effect", "population"), KINDS)
def test_every_criterion_against_enumeration(effect, population):
    answered = guaranteed = 0
    for problem, truth, asked, required, valid in questions(effect, population):
        options = {**asked, "required": required, "costs": problem.costs}
        rng = random.Random(len(valid))
        for chosen in rng.sample(
            list(subsets(sorted(set(problem.graph) - set(problem.latent) - truth.selection))), 4
        ):
            assert oa.check_adjustment_set(*problem.query, chosen, **asked).valid == truth.valid(chosen)
        if not valid:
            with pytest.raises(oa.NoAdjustmentSetError) as refusal:
                oa.optimal_adjustment_set(*problem.query, **options)
            assert refusal.value.open_path
            continue
        answered += 1
        least = min(total(problem.costs, each) for each in valid)
        rivals = {
            "min_cost": [each for each in valid if total(problem.costs, each) == least],
            "min_size": [each for each in valid if len(each) == min(map(len, valid))],
            "minimal": [each for each in valid if not any(other < each for other in valid)],
            "min_variance": valid,
        }
        for criterion in CRITERIA:
            result = oa.optimal_adjustment_set(*problem.query, **options, criterion=criterion)
            assert frozenset(result) in rivals[criterion]
            assert result.cost == total(problem.costs, result)
            outside = population == "all" and not separated(
                truth.backdoor, truth.outcomes, truth.selection, ()
            )
            assert result.needs_outside_data == outside == ("Outside data is needed" in result.explain())
            if result.guaranteed:
                assert all(truth.no_worse(result, rival) for rival in rivals[criterion])
                guaranteed += 1
    assert answered > 80
    assert guaranteed > 40


@pytest.mark.parametrize(("effect", "population"), KINDS)
@pytest.mark.parametrize(
    "shape", [{"prices": (1, 2, 3, 5)}, {"prices": (0, 0.1, 0.2), "treatments": 2}], ids=str
)
def test_list_is_the_minimal_sets_by_cost(effect, population, shape):
    longest = 0
    for problem, _, asked, required, valid in questions(effect, population, range(110), **shape):
        if valid:
            options = {**asked, "required": required, "costs": problem.costs}
            minimal = [each for each in valid if not any(other < each for other in valid)]
            sets = oa.list_adjustment_sets(*problem.query, **options)
            assert (sorted(map(sorted, sets)), sets.complete) == (sorted(map(sorted, minimal)), True)
            assert [each.cost for each in sets] == sorted(each.cost for each in sets)
            best = oa.optimal_adjustment_set(*problem.query, **options)
            assert sets[0] == best or (0 in shape["prices"] and set(sets[0]) < set(best))
            first = oa.list_adjustment_sets(*problem.query, limit=2, **options)
            assert (first, first.complete) == (sets[:2], len(sets) <= 2)
            longest = max(longest, len(sets))
    assert longest > 1


def test_limit_bounds_an_exponential_list_and_its_work():
    sets = oa.list_adjustment_sets(parallel_paths(30), "A", "Y", limit=40)
    assert ([each.cost for each in sets], sets.complete) == ([30] + [31] * 30 + [32] * 9, False)
    sets = oa.list_adjustment_sets(parallel_paths(5000), "A", "Y", limit=2)
    assert ([each.cost for each in sets], sets.complete) == ([5000], False)


def test_direct_effect_is_the_path_coefficient():
    for problem, _, asked, required, valid in questions("direct", None, range(100)):
        if valid:
            result = oa.optimal_adjustment_set(*problem.query, **asked, required=required)
            model, (treatment,), (outcome,) = Gaussian(problem.graph, 0), *problem.query[1:]
            slope = model.regress(outcome, [treatment, *result])[0][0]
            assert slope == pytest.approx(model.weights[model.index[treatment], model.index[outcome]])


def test_effect_among_the_selected_is_recovered_from_their_data():
    rng = np.random.default_rng(0)
    z, noise = rng.normal(size=(2, 400_000))
    x = rng.integers(2, size=len(z))
    seen = rng.logistic(size=len(z)) < 2 * x + z - 1
    result = oa.optimal_adjustment_set("X -> Y; X -> S <- Z -> Y; S [selected]", "X", "Y")
    assert (result.variables, result.selection, result.cost) == (("Z",), ("S",), 1)
    assert "among those selected by S" in result.explain()
    # The effect is 1 + Z, so it is larger among the selected than its mean of 1.
    x, z, y = x[seen], z[seen], (x * (1 + z) + 2 * z + noise)[seen]
    treated, control = (np.polyval(np.polyfit(z[x == arm], y[x == arm], 1), z) for arm in (1, 0))
    assert (treated - control).mean() == pytest.approx(1 + z.mean(), abs=0.02)
    assert z.mean() > 0.3


def test_budgets_batches_and_comparisons_take_the_question():
    graph, asked = digraph("A>Y A>M>N>Y K>S A>S K>L>Y"), {"effect": "direct", "selection": "S"}
    costs = {"M": 1, "N": 2, "K": 1, "L": 2}
    sets = oa.affordable_adjustment_sets(graph, "A", "Y", budget=3, costs=costs, **asked)
    assert sorted(map(sorted, sets)) == [["K", "N"], ["L", "M"]]
    assert oa.optimal_adjustment_sets(graph, [("A", "Y")], costs=costs, **asked)[0].variables == ("M", "K")
    assert oa.compare_adjustment_sets(graph, "A", "Y", ["N", "L"], ["M", "K"], **asked) == "first"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: oa.optimal_adjustment_set("pdag { A -> Y -- Z  A -> Z }", "A", "Y", effect="direct"),
            "in a PDAG",
        ),
        (
            lambda: oa.optimal_adjustment_set("A -> Y -> Z", "A", ["Y", "Z"], effect="direct"),
            "several outcomes",
        ),
        (lambda: oa.optimal_adjustment_set("A -> Y", "A", "Y", selection="A"), "cannot be a selection node"),
        (lambda: oa.optimal_adjustment_set("A -> Y", "A", "Y", population="every"), "population must be"),
        (lambda: oa.list_adjustment_sets("A -> Y", "A", "Y", criterion="minimal"), "criterion='minimal'"),
        (
            lambda: oa.compare_adjustment_sets(
                "A -> Y <- Z -> S", "A", "Y", "Z", "Z", selection="S", population="all"
            ),
            "outside data",
        ),
    ],
)
def test_what_cannot_be_answered_is_refused_by_name(call, message):
    with pytest.raises(oa.OptadjError, match=message):
        call()
