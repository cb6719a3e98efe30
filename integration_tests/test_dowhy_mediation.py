"""DoWhy's natural effects on our set, and our refuter, against the truth of linear models."""

import dowhy
import numpy as np
import pytest

import optadj_plugin as oa
from tests.edges import GRAPH, drawn
from tests.oracles import Gaussian
from tests.problems import digraph

TWO = digraph("A>M>N>Y A>N M>Y A>Y B>A B>T>Y C>M C>D>Y P>Y")
TRUTH = Gaussian(TWO, 1)
DATA = TRUTH.sample(20_000, 0)
DIRECT = TRUTH.weights[TRUTH.index["A"], TRUTH.index["Y"]]
EFFECTS = {"nonparametric-nde": DIRECT, "nonparametric-nie": TRUTH.effect("A", "Y") - DIRECT}
METHOD = "mediation.two_stage_regression"


@pytest.mark.parametrize("kind", EFFECTS)
def test_two_stages_with_two_mediators(kind):
    with oa.register(default=True, costs={"B": 1, "T": 5, "C": 5, "D": 1}, default_cost=9):
        model = dowhy.CausalModel(DATA, "A", "Y", graph=TWO)
        estimand = model.identify_effect(estimand_type=kind)
        assert (set(estimand.adjustment), estimand.get_mediator_variables()) == ({"B", "D"}, ["M", "N"])
        estimate = model.estimate_effect(estimand, method_name=METHOD)
        assert estimate.value == pytest.approx(EFFECTS[kind], abs=0.025)
        assert "Y~M+N+A+B+D" in str(estimate)
        wider = model.estimate_effect(estimand, method_name=METHOD, control_value=1, treatment_value=4)
        assert wider.value == pytest.approx(3 * estimate.value)
        low, high = estimate.get_confidence_intervals(num_simulations=30)
        assert low < estimate.value < high < low + 0.06
        subset = model.refute_estimate(estimand, estimate, "data_subset_refuter", num_simulations=3)
        assert subset.new_effect == pytest.approx(estimate.value, abs=0.02)
        functional = dowhy.identify_effect_auto(TWO, ["A"], ["Y"], list(TWO), dowhy.EstimandType(kind))
        assert functional.adjustment == estimand.adjustment


def test_effects_that_are_not_identified_say_so():
    with oa.register(default=True, mediators="N"):
        model = dowhy.CausalModel(DATA, "A", "Y", graph=TWO)
        with pytest.warns(oa.OptadjWarning, match="not identified.*Add M to mediators="):
            estimand = model.identify_effect(estimand_type="nonparametric-nie")
        assert model.estimate_effect(estimand, method_name=METHOD).value is None
        assert model.identify_effect().adjustment.variables == ("T",)


def test_an_interaction_with_the_treatment_gives_a_warning():
    with oa.register(default=True):
        model = dowhy.CausalModel(DATA.assign(Y=DATA["Y"] + DATA["A"] * DATA["M"]), "A", "Y", graph=TWO)
        with pytest.warns(oa.OptadjWarning, match="differs with the treatment"):
            model.estimate_effect(
                model.identify_effect(estimand_type="nonparametric-nde"), method_name=METHOD
            )


@pytest.mark.parametrize("extra", [None, ("B", "Y")])
def test_refuter(extra):
    data = drawn("linear", 3000, 0, extra)
    with oa.register(default=True):
        model = dowhy.CausalModel(data, "A", "Y", graph=GRAPH)
        estimand = model.identify_effect()
        estimate = model.estimate_effect(estimand, method_name="backdoor.linear_regression")
        refutation = model.refute_estimate(estimand, estimate, method_name="optadj")
    assert refutation.refutation_result["is_statistically_significant"] == bool(extra)
    assert refutation.check.suspects[:1] == ((extra,) if extra else ())
    truth = np.linalg.lstsq(data[list("ABQTRP")], data["Y"], rcond=None)[0][0]
    assert refutation.new_effect == pytest.approx(truth, abs=0.005)
    assert "cautious set" in str(refutation)
    assert estimand.get_backdoor_variables() == list(estimand.adjustment)
