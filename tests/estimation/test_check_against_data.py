"""Tests of the graph against data from it, and from it with one more edge."""

import html
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import optadj_plugin as oa
from optadj_plugin.cli.main import main
from optadj_plugin.dataset.declarations import Declared
from optadj_plugin.dataset.loading import read_dataset
from optadj_plugin.estimation.check_against_data import tests_of as checked
from optadj_plugin.estimation.results.data_check import DataCheck, EdgeTest, Estimates

from ..edges import GRAPH, KINDS, RESULT, drawn, verdict


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_true_graphs_pass_and_a_missing_edge_is_caught(kind):
    assert sum(verdict(kind, 500, False, seed)[0] for seed in range(40)) <= 5
    assert sum(verdict(kind, 1500, True, seed)[0] for seed in range(10)) >= 9


@pytest.mark.slow
def test_the_cautious_estimate_withstands_the_missing_edge(tmp_path, capsys):
    data = drawn("linear", 3000, 0, ("B", "Y"))
    check = pickle.loads(pickle.dumps(oa.check_against_data(RESULT, data)))
    assert check.suspects[0] == ("B", "Y")
    truth = np.linalg.lstsq(data[list("ABTRP")], data["Y"], rcond=None)[0][0]
    chosen, cautious = check.estimates
    assert abs(cautious.value - truth) < 2 * cautious.std_error < abs(chosen.value - truth)
    data.to_csv(tmp_path / "data.csv")
    command = [
        "test",
        oa.to_dagitty(GRAPH),
        "--treatment",
        "A",
        "--outcome",
        "Y",
        "--data",
        str(tmp_path / "data.csv"),
    ]
    assert main([*command, "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["suspects"][0] == ["B", "Y"]


def test_it_says_what_it_could_not_test_and_confirms_nothing():
    data = drawn("linear", 500, 0)
    check = oa.check_against_data(RESULT, data.assign(P=data["P"].mask(data.index < 5)).drop(columns="B"))
    assert check.untested["B", "Y"] == "B is not measured"
    assert "P has missing values" in check.untested["P", "A"]
    assert "does not confirm the graph" in str(check)
    dropped = oa.check_against_data(RESULT, data.assign(P=data["P"].mask(data.index < 5)), missing="drop")
    assert not dropped.untested
    nothing = oa.check_against_data(oa.optimal_adjustment_set("A <- B -> Y <- A", "A", "Y"), data)
    assert (nothing.p_value, nothing.suspects) == (None, ())


def test_a_pair_that_a_hidden_cause_joins_is_not_tested():
    result = oa.optimal_adjustment_set(
        "dag { A -> Y <- T <- B -> A  Q -> A  P -> Y  Q <-> T }", "A", "Y", required="T"
    )
    check = oa.check_against_data(result, drawn("linear", 500, 0))
    assert all({test.cause, test.effect} != {"Q", "T"} for test in check.tests)
    assert check.tests


@pytest.mark.slow
def test_clusters_do_not_make_false_alarms():
    rejected = np.zeros(2)
    result = oa.optimal_adjustment_set("dag { B -> A -> Y }", "A", "Y")
    for seed in range(20):
        rng = np.random.default_rng(seed)
        site = np.arange(900) % 30
        b, a, y = rng.normal(size=(3, 30))[:, site] + rng.normal(size=(3, 900))
        data = drawn("linear", 900, 0).assign(B=b, A=a + b, Y=y + a + b, site=site)
        rejected += [
            oa.check_against_data(result, data, cluster=name).p_value < 0.05 for name in (None, "site")
        ]
    assert rejected[1] <= 3 < rejected[0]


def through(shape, seed, extra=0.0):
    z, w, a, y = np.random.default_rng(seed).normal(size=(4, 2000))
    data = pd.DataFrame({"Z": z, "W": shape(z) + w})
    return data.assign(A=shape(z) + extra * data["W"] + a, Y=lambda rows: rows["W"] - rows["A"] + y)


CHAIN = oa.optimal_adjustment_set("A <- Z -> W -> Y <- A", "A", "Y", costs={"Z": 1, "W": 9})


@pytest.mark.slow
@pytest.mark.parametrize("threshold", [0, 1])
def test_a_cause_that_acts_through_a_threshold_makes_no_false_alarm(threshold):
    def rejected(seed, extra):
        data = through(lambda z: 3 * (z > threshold), seed, extra)
        return checked(CHAIN, read_dataset(CHAIN._query, data, Declared())).p_value <= 0.05

    assert sum(rejected(seed, 0) for seed in range(20)) <= 3
    assert rejected(0, 0.2)


@pytest.mark.slow
def test_one_gap_does_not_shrink_the_cautious_set_in_silence():
    data = through(np.positive, 0, 0.5)
    data.loc[0, "W"] = np.nan
    dropped = oa.check_against_data(CHAIN, data, missing="drop")
    assert dropped.estimates.cautious.value == pytest.approx(-1, abs=0.1)
    assert "not missing at random" in str(dropped)
    assert "The cautious set lacks W" in str(oa.check_against_data(CHAIN, data, missing="model"))
    assert "its estimate adds nothing" in str(oa.check_against_data(CHAIN, data.drop(columns="W")))


def test_command_does_not_pass_a_graph_that_it_could_not_test(tmp_path, capsys):
    (tmp_path / "graph.txt").write_text(
        "dag { A [exposure] Y [outcome] W [cost=9] Z [cost=1] A <- Z -> W -> Y <- A }"
    )
    through(np.positive, 0).drop(columns="W").to_csv(tmp_path / "data.csv", index=False)
    assert main(["test", str(tmp_path / "graph.txt"), "--data", str(tmp_path / "data.csv")]) == 2
    assert "No edge could be tested" in capsys.readouterr().err


def test_a_plan_for_a_slope_warns_of_a_binary_treatment():
    plan = oa.plan_study("dag { A -> Y [beta=0.2] }", "A", "Y", ci_width=0.2, cost_per_subject=1)
    with pytest.warns(oa.OptadjWarning, match="took 'A' to be continuous"):
        oa.estimate_effect(plan, data=through(np.positive, 0).assign(A=[0, 1] * 1000))


def test_only_rejected_edges_are_called_missing():
    rng = np.random.default_rng(0)
    for rejected in (0, 1, 2, 3, 15, 18):
        p_values = np.sort([*rng.uniform(0, 1e-3, rejected), *rng.uniform(0.02, 1, 4)])
        tests = tuple(EdgeTest(f"V{at}", "Y", (), p_value) for at, p_value in enumerate(p_values.tolist()))
        check = DataCheck(RESULT, tests, {}, Estimates(None, None), {}, ())
        assert len(check.suspects) == rejected
        for text in (str(check), html.unescape(check._repr_html_())):
            called_missing = re.findall(r"(V\d+) -> (Y)", text.partition("most likely missing")[2])
            assert tuple(called_missing) == check.suspects[:15]
            assert ("the first 15 of 18 rejected" in text) == (rejected == 18)
