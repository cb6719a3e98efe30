"""The type that stores a confounder changes no estimate, in any estimator of ours, DoWhy's or pgmpy's."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow
import pytest
from dowhy import CausalModel
from pgmpy.base import DAG
from pgmpy.inference import CausalInference

import optadj_plugin as oa
from tests.problems import digraph

GRAPH = digraph("A>M>Y A>Y Z>A Z>Y G>A G>Y")
STORAGE = {
    "Decimal": ("Z", lambda column: column.map(Decimal)),
    "Arrow": ("Z", lambda column: column.astype("float64[pyarrow]")),
    "Arrow decimal": (
        "Z",
        lambda column: column.astype(str).map(Decimal).astype(pd.ArrowDtype(pyarrow.decimal128(6, 2))),
    ),
    "duration": ("Z", lambda column: pd.to_timedelta(column, "D")),
    "date": ("Z", lambda column: pd.Timestamp(0) + pd.to_timedelta(column, "D")),
    "text": ("G", lambda column: column.map({0: "a", 1: "b", 2: "c"}).astype(str)),
    "interval": ("G", lambda column: pd.interval_range(0, 3)[column.astype(int)]),
    "Arrow dictionary": (
        "G",
        lambda column: pd.arrays.ArrowExtensionArray(pyarrow.array(column.astype(int)).dictionary_encode()),
    ),
}


def cohort():
    rng = np.random.default_rng(0)
    z, a, m, y = rng.normal(size=(4, 200)).round(2)
    group = rng.integers(3, size=200)
    treated = (z / 2 + (group == 1) / 2 + a > 0) * 1
    outcome = 2 * treated + m + z + 3 * (group == 1) + y
    return pd.DataFrame({"Z": z, "G": pd.Categorical(group), "A": treated, "M": treated + m, "Y": outcome})


def estimate_in_dowhy(data, method):
    model = CausalModel(data, "A", "Y", graph=GRAPH)
    estimand = model.identify_effect("nonparametric-nde" if "mediation" in method else None)
    options = {"random_state": 0} if "optadj" in method else {}
    return model.estimate_effect(estimand, method, method_params=options).value


@pytest.mark.parametrize(
    "method",
    [
        "backdoor.linear_regression",
        "backdoor.propensity_score_weighting",
        "backdoor.optadj",
        "mediation.two_stage_regression",
        "pgmpy",
    ],
)
def test_every_type_gives_the_same_estimate(method):
    def estimate(data):
        if method == "pgmpy":
            return CausalInference(DAG(GRAPH.edges)).estimate_ate("A", "Y", data)
        return estimate_in_dowhy(data, method)

    oa.register(default=True)
    expected = estimate(cohort())
    for kind, (name, convert) in STORAGE.items():
        data = cohort().assign(**{name: convert(cohort()[name])})
        assert estimate(data) == pytest.approx(expected, rel=1e-6), kind


def test_many_periods_are_categories_with_a_warning():
    oa.register(default=True)
    data = cohort().assign(Z=pd.period_range("2020-01", periods=40, freq="M").repeat(5))
    with pytest.warns(oa.OptadjWarning, match="Each of the 40 dates or periods"):
        CausalInference(DAG(GRAPH.edges)).estimate_ate("A", "Y", data)
    with pytest.warns(oa.OptadjWarning) as caught:
        estimate_in_dowhy(data, "backdoor.propensity_score_weighting")
    assert any("Each of the 40 dates or periods" in str(each.message) for each in caught)
