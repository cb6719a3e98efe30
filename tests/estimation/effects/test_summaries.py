"""The figures that a paper reports beside an estimate, against pandas and SciPy."""

import json

import numpy as np
import pytest
from scipy import stats

from ...drawn_studies import draw_curved_cohort
from ..estimating import DATA, effect


def test_table_of_the_sample_and_the_unadjusted_estimate():
    data = DATA.assign(A=DATA["A"].map({1: "Drug", 0: "Placebo"}), Z=np.where(DATA["Z"] > 0, "old", "young"))
    data.loc[:9, "X"] = np.nan
    found = effect(data, contrast=("Drug", "Placebo"), missing="drop")
    drug, placebo = (rows for _, rows in data.dropna().groupby("A"))
    sample = json.loads(json.dumps(found.to_dict()))["sample"]
    assert (sample["eligible"], sample["rows"]) == (400, [len(drug), len(placebo)])
    assert sample["outcome"][1] == pytest.approx({"mean": placebo["Y"].mean(), "sd": placebo["Y"].std()})
    x, old, young = sample["covariates"]
    assert x["arms"][0] == pytest.approx({"mean": drug["X"].mean(), "sd": drug["X"].std()})
    assert x["differences"] == pytest.approx(found.balance["X"])
    assert (old["category"], old["arms"][1]["count"]) == ("old", (placebo["Z"] == "old").sum())
    assert young["differences"] == pytest.approx([-each for each in old["differences"]])
    welch = stats.ttest_ind(drug["Y"], placebo["Y"], equal_var=False).confidence_interval()
    assert found.unadjusted == pytest.approx((drug["Y"].mean() - placebo["Y"].mean(), *welch), abs=1e-3)
    assert f"{found.means[1]:#.4g} under A = Placebo" in str(found)


@pytest.mark.slow
def test_stated_seed_gives_the_estimate_again():
    study = draw_curved_cohort(1001, "binary", 2000)
    first = effect(study.data, study.graph, random_state=np.random.default_rng(3))
    assert (first.models["folds"], first.models["repeats"]) == (5, 3)
    assert "boosted trees" in first.models["outcome"]
    assert (
        effect(study.data, study.graph, random_state=first.models["seed"])
        == first
        != effect(study.data, study.graph, random_state=1)
    )


def test_printed_estimate_has_its_warnings_and_sums_up_many_columns():
    rng = np.random.default_rng(0)
    data = DATA.assign(
        **{f"V{number}": rng.normal(size=400) for number in range(12)}, site=np.arange(400) % 10
    )
    with pytest.warns(UserWarning, match="only 10 clusters"):
        found = effect(
            data,
            "A -> Y; " + "; ".join(data.filter(like="V")),
            required=list(data.filter(like="V")),
            cluster="site",
        )
    assert "V6 and 5 more as a number" in str(found)
    assert "Warning: With only 10 clusters" in str(found)
