"""Where DoWhy's own number is wrong, the plugin is right or says so, and its advice works."""

import itertools
import re
import warnings
from decimal import Decimal
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from dowhy import CausalModel

import optadj_plugin as oa
from integration_tests.regressions import GRAPH
from optadj_plugin.errors import silenced
from tests.dataset.cohorts import censored_cohort
from tests.problems import digraph

from .simulations import DISTANCE, MATCHING, REGRESSION, WEIGHTING, dml, drawn, estimated

IV, DML = "iv.instrumental_variable", "backdoor.econml.dml.LinearDML"


@pytest.fixture(autouse=True)
def _registered():
    oa.register(default=True)


def test_the_placebo_of_a_float_treatment_is_told_and_the_advice_works():
    model = CausalModel(drawn(500, effect=2)[0].astype(float), "A", "Y", graph=GRAPH)
    estimand = model.identify_effect()
    call = estimand, model.estimate_effect(estimand, REGRESSION), "placebo_treatment_refuter"
    with pytest.warns(oa.OptadjWarning, match="placebo is 0 in every row.*placebo_type='permute'"):
        model.refute_estimate(*call, num_simulations=2)
    permuted = model.refute_estimate(*call, num_simulations=10, placebo_type="permute")
    assert permuted.refutation_result["p_value"] > 0.05


@pytest.mark.parametrize("codes", [(1, 2), (-1, 1), (5.5, 0), ("near", "far")])
def test_an_instrument_with_two_values_may_have_any_codes(codes):
    rng = np.random.default_rng(0)
    u, i = rng.normal(size=500), rng.integers(2, size=500)
    data = pd.DataFrame({"I": i, "A": i + u, "Y": 4 * (i + u) + u})
    graph, recoded = digraph("I>A>Y U>A U>Y"), data.assign(I=np.array(codes)[i])
    assert estimated(recoded, graph, IV).value == pytest.approx(estimated(data, graph, IV).value)
    model = CausalModel(recoded, "A", "Y", graph=graph)
    with pytest.warns(oa.OptadjWarning, match="Recode it as 0 and 1"):
        assert np.isnan(
            model.estimate_effect(model.identify_effect(method_name="exhaustive-search"), IV).value
        )


@pytest.mark.filterwarnings("ignore:The set holds")
@pytest.mark.parametrize("kind", [object, "string", "category"])
def test_the_advice_on_blanks_keeps_them_as_a_category(kind):
    rng = np.random.default_rng(0)
    level = rng.integers(3, size=500)
    a = rng.binomial(1, np.array([0.3, 0.5, 0.7])[level])
    data = pd.DataFrame({"Z": np.array(["no", "yes", None])[level], "A": a, "Y": 2 * a + level})
    data, graph = data.astype({"Z": kind}), digraph("Z>A>Y Z>Y")
    with pytest.raises(oa.OptadjError, match="as a category") as refusal:
        estimated(data, graph)
    exec(re.search("write (.*) before", str(refusal.value))[1], {"data": data})
    assert estimated(data, graph).value == pytest.approx(2)


@pytest.mark.parametrize("outcome", ["time", "status"])
def test_half_of_a_time_to_an_event_is_warned_of(outcome):
    graph = f"digraph {{ age -> drug; age -> {outcome}; drug -> {outcome} }}"
    with oa.register(default=True):
        model = CausalModel(censored_cohort(), "drug", outcome, graph=graph)
        estimand = model.identify_effect()
        with pytest.warns(oa.OptadjWarning, match="a follow-up time.*docs/recipes/survival.md"):
            model.estimate_effect(estimand, "backdoor.linear_regression")


ADJUSTING = [REGRESSION, WEIGHTING, MATCHING, DISTANCE, "backdoor.propensity_score_stratification"]
ADJUSTING += (
    ["backdoor.doubly_robust"] if find_spec("dowhy.causal_estimators.doubly_robust_estimator") else []
)
SMALL = digraph("Z>A>Y Z>Y I>A")


def small_study():
    z, i, a, y = np.random.default_rng(0).normal(size=(4, 120))
    treated = (z / 2 + i + a > 0) * 1
    return pd.DataFrame({"Z": z, "I": i, "A": treated, "Y": 2 * treated + z + y})


def estimate_with(method, data, graph=SMALL, outcome="Y", **call):
    options = (
        dml()
        if "econml" in method
        else {"num_strata": 2, "clipping_threshold": 2}
        if "strat" in method
        else {}
    )
    model = CausalModel(data, "A", outcome, graph=graph)
    return float(model.estimate_effect(model.identify_effect(), method, method_params=options, **call).value)


def is_right_or_told(expected, words, *args, **kwargs):
    """Whether the call gives the expected value, or a warning or an error of ours with these words."""
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        try:
            value = estimate_with(*args, **kwargs)
        except oa.OptadjError as error:
            return words in str(error)
        except ValueError:  # DoWhy may fail because of what the warning has named.
            value = np.nan
    messages = [str(each.message) for each in told if each.category is oa.OptadjWarning]
    return any(words in each for each in messages) or value == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("keeps", [False, True])
@pytest.mark.parametrize("method", [*ADJUSTING, IV, DML])
def test_no_argument_is_ignored_in_silence(method, keeps):
    oa.register(default=True, keep_estimators=keeps)
    with silenced():
        usual = estimate_with(method, small_study())
    assert is_right_or_told(-usual, "against 1", method, small_study(), treatment_value=0, control_value=1)
    if method != "backdoor.doubly_robust":  # DoWhy itself refuses these by name.
        graph, data = digraph("Z>A>Y Z>Y I>A A>V"), small_study().assign(V=lambda rows: -rows["Y"])
        assert is_right_or_told(None, "effect on Y alone", method, data, graph, ["Y", "V"])
    if method not in (REGRESSION, DML, "backdoor.doubly_robust"):
        assert is_right_or_told(
            None, "ignores effect_modifiers", method, small_study(), effect_modifiers=["Z"]
        )


STORAGE = {
    "Decimal": lambda column: column.map(Decimal),
    "object": lambda column: column.astype(object),
    "category": lambda column: column.astype("category"),
    "nullable": lambda column: column.convert_dtypes(),
    "Arrow": lambda column: column.convert_dtypes(dtype_backend="pyarrow"),
}


@pytest.mark.slow
@pytest.mark.parametrize("keeps", [False, True])
@pytest.mark.parametrize("method", [*ADJUSTING, IV, DML])
def test_each_type_of_column_gives_the_same_estimate_or_is_named(method, keeps):
    oa.register(default=True, keep_estimators=keeps)
    with silenced():
        usual = estimate_with(method, small_study())
    for kind, name in itertools.product(STORAGE, "ZAY"):
        if (kind, name) != ("category", "Z"):
            data = small_study().assign(**{name: STORAGE[kind](small_study()[name])})
            assert is_right_or_told(usual, "astype(float)", method, data), (kind, name)


def test_econml_with_categories_is_refused_and_the_advice_works():
    graph, data = digraph("Z>A>Y Z>Y I>Y"), small_study().assign(I=lambda rows: (rows["I"] > 0) * 1)
    with pytest.raises(oa.OptadjError, match=r"by 'I'.*Code two categories as 0 and 1"):
        estimate_with(DML, data.astype({"I": "category"}), graph)
    assert estimate_with(DML, data, graph) == pytest.approx(2, abs=0.5)


FLIP = {"effect_strength_on_treatment": 0.1, "effect_strength_on_outcome": 0.1}
MODELLED = {"transformation_list": [("linear_regression", {})]}


@pytest.mark.parametrize(
    ("refuter", "options", "types", "advice", "advised"),
    [
        ("add_unobserved_common_cause", FLIP, {"A": bool}, r"astype\(int\)", {}),
        ("dummy_outcome_refuter", MODELLED, {}, r"astype\(bool\)", {"A": bool}),
        ("placebo_treatment_refuter", {}, {"A": object}, "as 0 and 1", {}),
    ],
)
def test_a_refuter_that_fails_says_why_and_the_advice_works(refuter, options, types, advice, advised):
    def refute(types):
        model = CausalModel(small_study().astype(types), "A", "Y", graph=SMALL)
        estimand = model.identify_effect()
        estimate = model.estimate_effect(estimand, REGRESSION)
        return model.refute_estimate(estimand, estimate, refuter, num_simulations=2, **options)

    if refuter != "add_unobserved_common_cause" or int(pd.__version__[0]) >= 3:
        with pytest.raises(oa.OptadjError, match=advice):
            refute(types)
    assert "New effect" in str(np.ravel(refute(advised))[0])


def test_the_strength_of_an_effect_is_named_as_what_fails():
    with pytest.raises(oa.OptadjError, match="Leave that option out"):
        estimate_with(REGRESSION, small_study(), evaluate_effect_strength=True)


def test_the_models_do_says_what_works():
    model = CausalModel(small_study(), "A", "Y", graph=SMALL)
    estimand = model.identify_effect()
    with pytest.raises(oa.OptadjError, match=r"estimate.estimator.do\(x, data\)"):
        model.do(1, estimand, REGRESSION)
    estimate = model.estimate_effect(estimand, REGRESSION)
    means = [estimate.estimator.do(arm, small_study()) for arm in (1, 0)]
    assert means[0] - means[1] == pytest.approx(estimate.value)
