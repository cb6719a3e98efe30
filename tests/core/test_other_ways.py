"""Natural effects, front doors and instruments, against enumeration and against exact linear models."""

import json
import pickle
import random
from itertools import product

import networkx as nx
import numpy as np
import pytest

import optadj_plugin as oa
from optadj_plugin.cli.main import main
from optadj_plugin.core.questions import instruments

from ..oracles import Criterion, Gaussian, ancestors, descendants, separated, subsets
from ..problems import random_dag
from ..report.test_page import Page
from .test_hard_questions import bill

MEDIATED = "dag { A [exposure] Y [outcome] A -> M -> Y  A -> Y  A <- B -> T -> Y  M <- C -> D -> Y }"


def problem(seed, confounded=False):
    """A graph in which A causes Y, with prices, fees, and some latent variables."""
    rng = random.Random(seed)
    graph, names = random_dag(rng, 8, rng.uniform(0.2, 0.4))
    graph = nx.relabel_nodes(graph, {names[3]: "A", names[5]: "M", names[rng.choice([6, 7])]: "Y"})
    nx.add_path(graph, "AMY")
    others = sorted(set(graph) - set("AMY"))
    latent = [name for name in others if rng.random() < 0.15]
    if confounded:
        graph.add_edges_from([("U", "A"), ("U", "Y")])
        graph.remove_edges_from([("A", "Y")] * (seed % 4 > 0))
        latent.append("U")
    fees = {"visit": (3, rng.sample(others, 2))} if seed % 3 == 0 else {}
    return graph, {
        "costs": {name: rng.choice([0, 1, 1, 2, 5]) for name in graph},
        "fees": fees,
        "latent": latent,
    }


def test_natural_effects_agree_with_enumeration():
    answered = refused = 0
    for seed in range(150):
        graph, options = problem(seed)
        between = (descendants(graph, "A") & ancestors(graph, "Y")) - {"A", "Y", *options["latent"]}
        mediators = ["M"] if seed % 2 else sorted(between)
        options |= {"effect": "natural", "mediators": ["M"] if seed % 2 else ()}
        stages = Criterion(graph, ["A"], mediators), Criterion(graph, ["A", *mediators], ["Y"])
        valid = [each for each in stages[1].valid_sets(options["latent"]) if stages[0].valid(each)]
        if not valid:
            with pytest.raises(oa.NoAdjustmentSetError, match="No set identifies"):
                oa.optimal_adjustment_set(graph, "A", "Y", **options)
            refused += 1
            continue
        result = oa.optimal_adjustment_set(graph, "A", "Y", **options)
        bills = {each: bill(options["costs"], options["fees"], each) for each in valid}
        assert (bills[frozenset(result)], result.proved) == (min(bills.values()), True)
        minimal = {each for each in valid if not any(other < each for other in valid)}
        for other in minimal:
            beats = all(stage.no_worse(other, result) for stage in stages)
            assert (
                not beats
                or bills[other] > result.cost
                or all(stage.no_worse(result, other) for stage in stages)
            )
        listed = oa.list_adjustment_sets(graph, "A", "Y", **options)
        assert (set(map(frozenset, listed)), listed.complete) == (minimal, True)
        assert [each.cost for each in listed] == sorted(bills[each] for each in minimal)
        validity = {key: options[key] for key in ("effect", "mediators", "latent")}
        for chosen in random.Random(seed).sample(list(subsets(sorted(set(graph) - set("AY")))), 6):
            assert oa.check_adjustment_set(graph, "A", "Y", chosen, **validity).valid == (chosen in bills)

        truth = Gaussian(graph, seed)
        direct = truth.regress("Y", ["A", *mediators, *result])[0][0]
        truth.weights[:, [truth.index[name] for name in mediators]] = 0
        assert direct == pytest.approx(
            np.linalg.inv(np.eye(len(graph)) - truth.weights)[truth.index["A"], truth.index["Y"]]
        )
        answered += 1
    assert min(answered, refused) > 10


def test_a_confounder_that_the_treatment_affects_is_named():
    graph = "dag { A -> L -> M -> Y  L -> Y  A -> M }"
    with pytest.raises(oa.NoAdjustmentSetError, match="Add L to mediators="):
        oa.optimal_adjustment_set(graph, "A", "Y", effect="natural", mediators="M")
    assert oa.optimal_adjustment_set(graph, "A", "Y", effect="natural").mediators == ("L", "M")


def test_natural_effects_in_words_pages_and_the_command(tmp_path, capsys):
    costs = {"B": 1, "T": 3, "C": 4, "D": 2}
    result = pickle.loads(pickle.dumps(oa.optimal_adjustment_set(MEDIATED, effect="natural", costs=costs)))
    assert "D (cost 2): blocks M <- C -> D -> Y" in result.explain()
    assert oa.price_ranges(result)["D"] == (0, 4)
    assert (
        main(
            [
                "find",
                MEDIATED,
                "--effect",
                "natural",
                "--mediators",
                "M",
                "--report",
                str(tmp_path / "p.html"),
            ]
        )
        == 0
    )
    assert "natural direct and indirect effects of A on Y through M" in capsys.readouterr().out
    for text in ("|mediator|", "Shpitser and VanderWeele 2011"):
        assert text in Page(tmp_path / "p.html").text
    first, second = oa.optimal_adjustment_sets(MEDIATED, [("A", "Y"), ("A", "M")], effect="natural")
    assert (first.mediators, type(second)) == (("M",), oa.NoAdjustmentSetError)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda **each: oa.optimal_adjustment_set(MEDIATED, criterion="min_variance", **each),
            "min_variance",
        ),
        (lambda **each: oa.optimal_adjustment_set(MEDIATED, mediators="B", **each), "no mediator"),
        (lambda **each: oa.optimal_adjustment_set(MEDIATED, mediators="M"), "goes with"),
        (lambda **each: oa.optimal_adjustment_set(MEDIATED, selection="B", **each), "under selection"),
        (lambda **each: oa.optimal_adjustment_set(MEDIATED, ["A", "B"], **each), "several treatments"),
        (lambda **each: oa.optimal_adjustment_set("pdag { B -- A -> M -> Y }", "A", "Y", **each), "PDAG"),
        (lambda **each: oa.robust_adjustment_set([MEDIATED] * 2, **each), "several graphs"),
        (lambda **each: oa.affordable_adjustment_sets(MEDIATED, budget=9, **each), "budgets"),
        (lambda **each: oa.plan_study(MEDIATED, ci_width=1, cost_per_subject=1, **each), "plans"),
        (
            lambda **each: oa.compare_adjustment_sets(MEDIATED, "A", "Y", ["B", "C"], ["B", "D"], **each),
            "natural",
        ),
        (lambda **each: oa.other_designs(MEDIATED, **each), "effect='natural'"),
    ],
)
def test_what_cannot_be_answered_is_refused_by_name(call, message):
    with pytest.raises(oa.OptadjError, match=message):
        call(effect="natural")


def is_front_door(graph, mediators, covariates):
    def without_edges_out_of(names):
        return nx.restricted_view(graph, [], list(graph.out_edges(names)))

    return (
        not nx.has_path(nx.restricted_view(graph, mediators, []), "A", "Y")
        and not covariates & descendants(graph, "A")
        and separated(without_edges_out_of(["A"]), "A", mediators, covariates)
        and separated(without_edges_out_of(mediators), mediators, "Y", covariates | {"A"})
    )


def is_instrument(graph, through, covariates):
    truth = Criterion(graph, "A", "Y")
    return (
        len(through) == 1
        and not (through | covariates) & truth.forbidden
        and not separated(graph, through, "A", covariates)
        and separated(truth.backdoor, through, "Y", covariates)
    )


def effect_by(design, truth):
    """In a linear model, by regressions alone."""
    through, given = list(design.through), list(design.covariates)
    if design.kind == "instrument":
        return truth.regress("Y", through + given)[0][0] / truth.regress("A", through + given)[0][0]
    second = truth.regress("Y", [*through, "A", *given])[0]
    return sum(truth.regress(name, ["A", *given])[0][0] * second[at] for at, name in enumerate(through))


def test_designs_agree_with_enumeration_and_give_the_true_effect():
    seen = dict.fromkeys(product(("front_door", "instrument"), (False, True)), 0)
    for seed in range(120):
        graph, options = problem(seed, confounded=True)
        free = set(graph) - {"A", "Y", *options["latent"]}
        required = frozenset(sorted(free - descendants(graph, "A"))[:1] if seed % 7 == 0 else ())
        found = oa.other_designs(graph, "A", "Y", required=required, **options)
        assert found.complete
        assert [each.cost for each in found] == sorted(each.cost for each in found)
        splits = [
            (through, both - through)
            for both in subsets(sorted(free))
            for through in subsets(both)
            if through
        ]
        splits.sort(key=lambda split: bill(options["costs"], options["fees"], split[0] | split[1]))
        for kind, holds in (("front_door", is_front_door), ("instrument", is_instrument)):
            best = next((split for split in splits if required <= split[1] and holds(graph, *split)), None)
            designs = [each for each in found if each.kind == kind]
            assert len(designs) == (best is not None), (seed, kind)
            for design in designs:
                assert design.cost == bill(options["costs"], options["fees"], best[0] | best[1]), (seed, kind)
                assert holds(graph, frozenset(design.through), frozenset(design.covariates))
                truth = Gaussian(graph, seed)
                assert effect_by(design, truth) == pytest.approx(truth.effect("A", "Y"))
                seen[kind, bool(design.covariates)] += 1
    assert min(seen.values()) > 5


def test_an_unfinished_search_says_so(monkeypatch):
    monkeypatch.setattr(instruments, "_WORK", -1)
    graph = "dag { Z -> A -> Y  A <-> Y  Z <- W -> Y  I -> A }"
    (design,) = designs = oa.other_designs(graph, "A", "Y", costs={"Z": 1, "W": 1, "I": 9})
    assert (design.through, design.proved, designs.complete) == (("I",), False, False)
    assert "not proved cheapest" in design.explain()


def test_errors_reports_and_the_command_show_the_way_on(tmp_path, capsys):
    graph = "dag { A [exposure] Y [outcome] Z -> A -> M -> Y  A <-> Y  Z <- W -> Y }"
    with pytest.raises(oa.NoAdjustmentSetError, match="front door through M, or the instrument Z, given W"):
        oa.optimal_adjustment_set(graph)
    assert "instrument" not in str(oa.optimal_adjustment_sets(graph, [("A", "Y")])[0])
    assert main(["find", graph, "--json"]) == 1
    designs = pickle.loads(pickle.dumps(oa.other_designs(graph)))
    assert json.loads(capsys.readouterr().out)["designs"] == [each.to_dict() for each in designs]
    with pytest.raises(oa.CostError, match="No cost is given for 'M'"):
        oa.other_designs(graph, costs={"Z": 1, "W": 1})
    oa.write_report(oa.optimal_adjustment_set(graph.replace("A <-> Y", "")), tmp_path / "page.html")
    assert "|the instrument Z, given W|2|" in Page(tmp_path / "page.html").text
