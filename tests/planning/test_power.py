"""A plan has its power when the study is analysed as planned, in units that it states."""

import json
import math
from dataclasses import replace
from itertools import compress, product

import numpy as np
import pandas as pd
import pytest

import optadj_plugin as oa
from optadj_plugin.planning.goal.arguments import check_goal
from optadj_plugin.planning.sample_size.final_sample_size import decide_sample_size
from optadj_plugin.planning.variance.models import Variance
from optadj_plugin.planning.variance.population import Population

from ..plans import BinaryTruth, standardised_variance, with_betas
from ..problems import digraph
from ..report.pages import EXAMPLES, Page
from ..simulations import CONFOUNDED, clustered, cohort


def plan(graph, **options):
    return oa.plan_study(graph, "A", "Y", **{"power": 0.8, "cost_per_subject": 9, **options})


@pytest.mark.slow
def test_effect_size_sets_the_treatments_edge():
    options = {"effect_size": 0.6, "scale": "ratio"}
    graph = "dag { A [prevalence=0.3] Y [prevalence=0.2] Z -> A [beta=0.3] Z -> Y [beta=0.3] A -> Y }"
    solved = plan(graph, **options)
    assert "which is a ratio of 0.6" in solved.assumptions
    with pytest.warns(oa.OptadjWarning, match="direction of the effect changes"):
        assert plan(graph.replace("A -> Y", "A -> Y [beta=0.3]"), **options).best.n == pytest.approx(
            solved.best.n, abs=3
        )
    mediated = plan("dag { A -> M [beta=0.5] M -> Y [beta=0.4] A -> Y }", effect_size=0.3)
    assert ["A -> Y", pytest.approx(0.1, abs=1e-4), True] in mediated.inputs["coefficients"]


def test_an_effect_that_cannot_be_set_is_stated():
    graph = "dag { A -> M [beta=0.5] M -> Y [beta=0.4] }"
    assert "this model implies a difference of 0.2" in plan(graph, effect_size=0.2).assumptions
    with pytest.warns(oa.OptadjWarning, match="implies a difference of 0.2"):
        plan(graph, effect_size=0.1)


def test_standard_deviations_give_the_units():
    graph = "dag { Z -> A [beta=0.4] Z -> Y [beta=0.4] A -> Y }"
    natural = plan(graph.replace("}", "Y [sd=15] A [sd=12] }"), effect_size=0.125)
    assert natural.best.n == plan(graph, effect_size=0.1).best.n
    assert "units of Y (whose standard deviation is 15), per unit of A" in str(natural)
    assert "standard deviations of Y" in plan(graph, effect_size=0.1).units


@pytest.mark.slow
def test_odds_ratio_per_unit_has_its_power():
    planned = plan("dag { Y [prevalence=0.3] A -> Y }", effect_size=1.5, scale="odds_ratio")
    detected = 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        dose = rng.normal(size=planned.best.n)
        data = pd.DataFrame({"A": dose, "Y": rng.logistic(size=len(dose)) < math.log(1.5) * dose - 0.88})
        detected += oa.estimate_effect(planned, data=data).confidence_interval[0] > 1
    assert detected / 400 == pytest.approx(0.8, abs=0.055)


@pytest.mark.slow
def test_a_pilot_is_moved_to_the_effect_size():
    pilot = pd.DataFrame(
        [(1, 1)] * 40 + [(1, 0)] * 760 + [(0, 1)] * 160 + [(0, 0)] * 3040, columns=["A", "Y"]
    )
    from_pilot = plan("A -> Y", pilot=pilot, effect_size=1 / 3, scale="ratio")
    assert from_pilot.best.n == pytest.approx(
        BinaryTruth(0.2, 0.05 / 3, 0.05, False).plan("ratio").best.n, rel=0.04
    )


def test_a_pilot_gives_one_plan_and_other_seeds_a_near_one():
    options = {"pilot": cohort("smooth", 150, 0), "effect_size": 0.3}
    sizes = [plan(CONFOUNDED, **options, random_state=seed).best.n for seed in (None, None, 1, 2, 3)]
    assert sizes[0] == sizes[1]
    assert max(sizes) < 1.2 * min(sizes)


def test_a_pilots_clusters_and_gaps_cost_subjects():
    pilot = clustered(1000, 0, dose=True)
    usual = plan(CONFOUNDED, pilot=pilot, effect_size=0.1).best.n
    in_clusters = plan(CONFOUNDED, pilot=pilot, effect_size=0.1, cluster="Clinic")
    assert in_clusters.best.n > 3 * usual
    assert f"for {math.ceil(in_clusters.best.n / 25)} clusters of about 25" in str(in_clusters)
    halved = plan(CONFOUNDED, pilot=pilot.assign(Y=pilot["Y"][::2]), effect_size=0.1, missing="drop")
    assert halved.best.n == pytest.approx(2 * usual, rel=0.25)
    assert "Dropped 500 of 1,000" in str(halved)


@pytest.mark.slow
def test_within_a_budget_the_detectable_effect_has_its_power():
    graph = "dag { A [prevalence=0.1] Y [prevalence=0.05] A -> Y [beta=0] }"
    detectable = plan(graph, total_budget=9000, scale="ratio").detectable_effect
    assert BinaryTruth(0.1, 0.05 * detectable, 0.05, False).plan("ratio").best.n == pytest.approx(
        1000, rel=0.05
    )


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        ("Y [prevalence=0.5] A -> Y", {"effect_size": 1.5}, "allows only .* scale='odds_ratio'"),
        ("A -> Y", {"effect_size": 5}, "standard deviations of Y.* give the outcome an sd"),
        (
            "A [prevalence=0.5] Y [prevalence=0.5] A -> Y [beta=0]",
            {"power": None, "ci_width": 5},
            "5 percentage points as 0.05",
        ),
        ("A [prevalence=0.5] A -> Y", {"effect_size": 2, "scale": "odds_ratio"}, "a prevalence"),
        ("Y [prevalence=0.5, sd=2] A -> Y", {"effect_size": 0.1}, "both a prevalence and an sd"),
        ("A -> Y", {"effect_size": 0.1, "cluster": "site"}, "no pilot="),
    ],
)
def test_impossible_units(graph, options, message):
    with pytest.raises(oa.OptadjError, match=message):
        plan(f"dag {{ {graph} }}", **options)


@pytest.mark.parametrize("seed", range(5))
def test_table_is_the_start_of_the_true_ranking(seed):
    names = list("PQRSTUV")
    graph, truth = with_betas(digraph("A>Y P>A P>Q>Y R>Y S>Y T>R U>Y V>U"), seed)
    costs = dict(zip(names, np.random.default_rng(seed).integers(1, 30, 7).tolist(), strict=True))
    planned = plan(graph, power=None, ci_width=0.1, costs=costs, cost_per_subject=100)
    totals = [
        (
            math.ceil((2 * 1.959963984540054 / 0.1) ** 2 * standardised_variance(truth, "A", "Y", chosen))
            + len(chosen)
            + 5
        )
        * (100 + sum(map(costs.get, chosen)))
        for chosen in (list(compress(names, picks)) for picks in product([0, 1], repeat=7))
        if {"P", "Q"} & set(chosen)
    ]
    assert planned.is_ranking
    assert planned.table["total_cost"].tolist() == sorted(totals)[:12]


@pytest.mark.slow
def test_page_can_be_audited(tmp_path):
    options = {"costs": EXAMPLES / "study-prices.csv", "cost_per_subject": 80, "dropout": 0.1, "power": 0.8}
    oa.write_report(
        oa.plan_study(EXAMPLES / "study.dagitty", effect_size=0.1, **options), tmp_path / "plan.html"
    )
    text = Page(tmp_path / "plan.html").text
    for part in (
        "593 subjects × (80 each + 29 for the set)",
        "|Age -> Exercise|-0.3|",
        "|Gene score|120|",
        "|Dropout|10%|",
    ):
        assert part in text
    assert "|Power|" in text.partition("Subjects enrolled")[2]
    assert "We will analyse it with a partially linear model" in text
    assert text.count("|65,043|") == 1
    assert "Certain" not in text
    assert "Which prices matter" not in text


@pytest.mark.parametrize("scale", ["difference", "ratio"])
def test_a_budget_that_can_detect_no_possible_increase_says_so(scale):
    graph = "dag { A [prevalence=0.5] Y [prevalence=0.9] A -> Y [beta=0] }"
    found = plan(graph, total_budget=540, scale=scale)
    assert "No possible increase in risk is large enough" in str(found)
    as_json = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (as_json["detectable_effect"], as_json["table"][0]["n"]) == (None, 60)


def test_scores_of_the_outcome_are_not_ignored_in_silence():
    with pytest.warns(oa.OptadjWarning, match="outcome_values applies only to a discrete network"):
        found = plan("dag { A -> Y [beta=0.2] }", effect_size=0.2, outcome_values={0: 1, 1: 0})
    found.inputs["outcome_scores"] = [0, 1]
    with pytest.warns(oa.OptadjWarning, match="scored 'Y' as 0, 1, but the data have other values"):
        oa.estimate_effect(found, data=pd.DataFrame({"A": np.arange(60), "Y": np.arange(60) % 3}))


@pytest.mark.slow
def test_clusters_cost_their_degrees_of_freedom_for_an_event_too():
    population = Population(np.ones(1), np.full((1, 2), 0.5), np.array([[0.45, 0.3]]))
    best = Variance(population.compute_variance("difference"), population=population)
    goal = check_goal(None, 0.8, 0.15, None, "difference", 0.95, 1, 0)
    sizes = [
        decide_sample_size(replace(goal, spare=spare), best, 0, 0).goal.compute_sample_size(best.value, 0, 0)
        for spare in (0, 77)
    ]
    assert sizes[1] - sizes[0] == pytest.approx(77, abs=10)
