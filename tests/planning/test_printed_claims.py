"""What a plan says is true of it, and its advice works when it is followed."""

import math
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import optadj_plugin as oa

LINEAR = "dag { Z -> A [beta=0.5]  Z -> W [beta=0.6]  W -> Y [beta=0.6]  A -> Y [beta=0.1] }"
TRIAL = "dag { A [prevalence=0.5] Y [prevalence=0.4] A -> Y [beta=0.1] }"
DOSE = "dag { Y [prevalence=0.4] A -> Y }"
POWER = {"power": 0.8, "effect_size": 0.1}


def plan(graph=LINEAR, **options):
    return oa.plan_study(graph, "A", "Y", **{"cost_per_subject": 50, **options})


def linear_rows(count):
    z, w, a, y = np.random.default_rng(0).normal(size=(4, count))
    w, a = 0.6 * z + 0.8 * w, 0.5 * z + math.sqrt(0.75) * a
    return pd.DataFrame({"Z": z, "W": w, "A": a, "Y": 0.6 * w + 0.1 * a + math.sqrt(0.594) * y})


def two_by_two(counts, arms=(0, 1), outcomes=(0, 1)):
    """``counts`` has a row for each arm and a column for each outcome."""
    cells = [(arms[a], outcomes[y]) for a, y in np.ndindex(2, 2) for _ in range(counts[a][y])]
    return pd.DataFrame(cells, columns=["A", "Y"])


def read_numbers(pattern, text):
    return [float(number.replace(",", "")) for number in re.search(pattern, text).groups()]


PILOT = linear_rows(500)
COMMON_EVENT = two_by_two([[40, 60], [30, 70]])
ADVICE = {
    "Give both": ({"power": 0.8}, POWER),
    "must exceed the significance level, 0.05": (
        POWER | {"power": 0.04},
        {"power": 0.06, "effect_size": 0.01},
    ),
    "Give cost_per_subject": (
        {"total_budget": 900, "cost_per_subject": 0, "default_cost": 0},
        {"cost_per_subject": 1},
    ),
    "needs pilot data": (POWER | {"selection": "Z"}, {"pilot": PILOT[PILOT["Z"] > 0].drop(columns="Z")}),
    "give pilot data": (POWER | {"graph": "A <- Z -> Y <- A"}, {"pilot": PILOT}),
    "Plan from pilot data instead": (
        POWER | {"graph": "pdag { Z -> A Z -> Y A -> Y Z -- W }"},
        {"pilot": PILOT},
    ),
    "give the outcome an sd": (POWER | {"effect_size": 3}, {"graph": LINEAR.replace("}", "Y [sd=15] }")}),
    "Write 5 percentage points as 0.05": ({"graph": TRIAL, "ci_width": 5}, {"ci_width": 0.05}),
    "For a ratio, pass scale='ratio'": ({"graph": TRIAL, "ci_width": 1}, {"scale": "ratio"}),
    r"\. For an odds ratio, pass scale='odds_ratio'\.$": (
        POWER | {"graph": DOSE, "effect_size": 1.5},
        {"scale": "odds_ratio"},
    ),
    "If 'Y' is binary, give it a prevalence": (
        {"graph": TRIAL.replace("Y [prevalence=0.4]", ""), "ci_width": 1, "scale": "ratio"},
        {"graph": TRIAL},
    ),
    "If it is meant as an odds ratio": (
        POWER | {"graph": "A -> Y", "pilot": COMMON_EVENT, "effect_size": 2, "scale": "ratio"},
        {"scale": "odds_ratio"},
    ),
    "Use a larger pilot": (
        {"graph": "A -> Y", "pilot": two_by_two([[20, 0], [17, 3]]), "ci_width": 0.1},
        {"pilot": two_by_two([[195, 5], [170, 30]])},
    ),
}


@pytest.mark.filterwarnings("ignore:(cost_per_subject is 0|So few subjects|effect_size is)")
@pytest.mark.parametrize("advice", ADVICE)
def test_following_the_advice_of_an_error_gives_a_plan(advice):
    refused, mended = ADVICE[advice]
    with pytest.raises(oa.OptadjError, match=advice):
        plan(**refused)
    assert 0 < plan(**refused | mended).best.n < math.inf


def test_the_stated_range_of_effects_is_the_possible_one():
    with pytest.raises(oa.OptadjError) as refusal:
        plan(power=0.8, effect_size=2)
    # Var(beta A + 0.6 W) = 1, where A and W have the correlation 0.3.
    roots = sorted(np.roots([1, 2 * 0.6 * 0.3, 0.36 - 1]))
    assert read_numbers(r"only (\S+) to (\S+)\. ", str(refusal.value)) == pytest.approx(roots, abs=0.005)


def test_a_variable_left_out_for_its_price_is_used_once_it_has_one():
    graph = "dag { A -> Y [beta=0.1]  U -> Y [beta=0.9]  U -> Proxy [beta=0.95]  U [latent] }"
    assert "Proxy left out, for having no price" in plan(graph, **POWER, costs={"A": 1}).searched
    priced = plan(graph, **POWER, costs={"Proxy": 1})
    assert (priced.best.variables, "left out" in priced.searched) == (("Proxy",), False)


def test_a_variable_left_out_for_missing_values_is_used_once_it_is_complete():
    graph = "A -> Y <- W"
    pilot = PILOT.assign(Z=PILOT["W"] + 0.1 * PILOT["Z"])
    incomplete = plan(
        f"{graph} -> Z", **POWER, pilot=pilot.assign(Z=pilot["Z"][1:]), costs={"W": 500, "Z": 1}
    )
    assert "1 more left out" in incomplete.searched
    assert "A better study may exist." in incomplete.summary()
    complete = plan(f"{graph} -> Z", **POWER, pilot=pilot, costs={"W": 500, "Z": 1})
    assert complete.best.total_cost < incomplete.best.total_cost


def test_the_study_that_a_budget_buys_has_the_stated_width_and_detects_the_stated_effect():
    bought = plan(total_budget=200_000, power=0.9)
    width, effect = read_numbers(r"about (\S+) wide\. .* with 90% power is (\S+)\.$", bought.summary()[1])
    low, high = oa.estimate_effect(
        bought, data=linear_rows(bought.best.n), random_state=0
    ).confidence_interval
    assert bought.best.total_cost <= 200_000
    assert high - low == pytest.approx(width, rel=0.05)
    assert effect == pytest.approx((1.96 + 1.2816) * width / (2 * 1.96), rel=0.005)


def test_the_sensitivity_sentence_agrees_with_plans_from_changed_coefficients():
    def write_graph(beta):
        return f"dag {{ A -> Y [beta=0] W -> Y [beta={beta}] }}"

    options = {"ci_width": 0.1, "costs": {"W": 25}}
    sentence = plan(write_graph(0.6), **options, coefficient_error=0.1).summary()[-1]
    ends = [plan(write_graph(beta), **options, required="W").best.n for beta in (0.69, 0.51)]
    assert read_numbers(r"needs (\S+) to (\S+) subjects", sentence) == pytest.approx(ends, rel=0.03)
    # W pays for itself if 75 (1 - beta^2) < 50, so for beta above 0.577, and is worst at 0.5.
    assert read_numbers(r"\{W\} in (\d+)%", sentence) == pytest.approx([61], abs=12)
    assert read_numbers(r"costs (\d+)% more", sentence) == pytest.approx(
        [100 * (75 * 0.75 / 50 - 1)], abs=1.5
    )


def test_so_few_subjects_warn_of_the_units_and_the_plan_keeps_the_warning():
    assert plan(ci_width=1).warnings == ()
    with pytest.warns(oa.OptadjWarning, match="So few subjects .* standard deviations of Y") as caught:
        tiny = plan(ci_width=1.2)
    assert f"Warning: {caught[0].message}" in pickle.loads(pickle.dumps(tiny)).summary()


def test_an_implied_effect_warns_once_it_is_a_tenth_off():
    graph = "dag { A -> M [beta=0.5] M -> Y [beta=0.4] }"
    assert plan(graph, power=0.8, effect_size=-0.185).warnings == ()
    with pytest.warns(oa.OptadjWarning, match="implies a difference of 0.2"):
        plan(graph, power=0.8, effect_size=0.175)


def test_the_pilots_event_and_arms_are_printed_and_hold_for_the_study():
    pilot = two_by_two([[160, 40], [180, 20]], ("control", "drug"), ("alive", "dead"))
    with pytest.warns(oa.OptadjWarning) as caught:
        planned = plan("A -> Y", pilot=pilot, ci_width=0.5, scale="ratio")
    assert len(caught) == 2
    assert "risk of Y = 'dead' is taken to be 0.1 under A = 'drug' and 0.2 under A = 'control'" in str(
        planned
    )
    reversed_order = {name: pd.CategoricalDtype(sorted(set(pilot[name]), reverse=True)) for name in pilot}
    assert oa.estimate_effect(planned, data=pilot.astype(reversed_order)).value == pytest.approx(
        0.5, rel=0.01
    )


def test_a_plan_with_ones_and_zeros_leaves_the_study_its_own_labels():
    planned = plan("A -> Y", pilot=COMMON_EVENT, ci_width=0.2)
    data = two_by_two([[40, 60], [30, 70]], ("No", "Yes"), ("No", "Yes"))
    assert oa.estimate_effect(planned, data=data).value == pytest.approx(0.1, abs=0.002)
