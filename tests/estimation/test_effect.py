"""Effects against the truth of simulated cohorts, lopsided ones too."""

import json
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier

import optadj_plugin as oa
from optadj_plugin.cli.main import main

from ..oracles import Gaussian
from ..problems import digraph
from ..simulations import CONFOUNDED, cohort, true_effect, true_means

DATA = cohort("smooth", 400, 0)


def effect(data=DATA, graph=CONFOUNDED, **options):
    return oa.estimate_effect(graph, "A", "Y", data=data, **{"random_state": 0, **options})


@pytest.mark.parametrize("truth", ["smooth", "steps", "binary"])
@pytest.mark.parametrize(
    ("scale", "target"), [("difference", "all"), ("ratio", "all"), ("difference", "treated")]
)
def test_default_finds_the_effect_on_sorted_rows(truth, scale, target):
    result = effect(cohort(truth, 6000, 1).sort_values(["A", "Y"]), scale=scale, target=target)
    low, high = result.confidence_interval
    assert abs(result.value - true_effect(truth, scale, target)) < 3 * result.std_error < 0.3
    assert high - low == pytest.approx(2 * 1.96 * result.std_error, rel=0.03)
    assert result.means == pytest.approx(true_means(truth, target), abs=0.12)


@pytest.mark.parametrize("method", ["ipw", "outcome_regression"])
@pytest.mark.parametrize("target", ["all", "treated"])
def test_other_methods(method, target):
    result = effect(cohort("smooth", 6000, 2), method=method, target=target, n_bootstrap=8)
    assert result.value == pytest.approx(true_effect("smooth", target=target), abs=0.12)
    assert 0.01 < result.std_error < 0.08


def test_standard_error_is_paired():
    data = DATA.assign(Y=DATA["Y"] + 10 * DATA["Z"])
    alone = oa.estimate_policy_value(CONFOUNDED, "A", "Y", data=data, policy=1, random_state=0)
    assert effect(data).std_error < alone.std_error / 3


def test_seed_moves_the_estimate_by_a_small_part_of_its_error():
    results = [effect(cohort("smooth", 1000, 0), random_state=seed) for seed in range(4)]
    assert 0 < np.std([each.value for each in results]) < 0.15 * results[0].std_error


@pytest.mark.parametrize("method", ["aipw", "ipw"])
@pytest.mark.filterwarnings("ignore:Poor overlap")
def test_shifted_outcome_changes_no_difference_even_with_boosted_propensities(method):
    options = {
        "method": method,
        "n_bootstrap": 2,
        "propensity_model": HistGradientBoostingClassifier(max_iter=20),
    }
    plain, shifted = effect(**options), effect(DATA.assign(Y=DATA["Y"] + 140), **options)
    assert shifted.value == pytest.approx(plain.value)
    assert shifted.means[0] == pytest.approx(140 + true_means("smooth")[0], abs=0.5)


@pytest.mark.parametrize("shuffle", [lambda data: data.sort_values("A"), lambda data: data[::-2]])
def test_labelled_and_fresh_series_of_a_policy_find_their_rows(shuffle):
    rule, data = (DATA["X"] > 0).astype(int), shuffle(DATA)
    policies = [
        lambda rows: np.where(rows["X"] > 0, 1, 0),
        lambda rows: rule,
        lambda rows: pd.Series(np.where(rows["X"] > 0, 1, 0)),
    ]
    values = {effect(data, contrast=(policy, 0), required="X", n_repeats=1).value for policy in policies}
    assert len(values) == 1


def test_two_policies():
    result = effect(
        cohort("smooth", 6000, 0),
        contrast=(lambda rows: rows["X"] > 0, lambda rows: rows["X"] <= 0),
        required="X",
    )
    # The effect is 1 + X / 2, so the gain is the mean of |X| / 2.
    assert result.value == pytest.approx(np.sqrt(2 / np.pi) / 2, abs=0.08)


def test_no_events_is_no_certainty():
    data = pd.DataFrame({"A": [0, 1] * 100, "Y": [1, 0] * 4 + [0] * 192})
    with pytest.warns(oa.OptadjWarning, match="All 100 rows"):
        value = oa.estimate_policy_value("A -> Y", "A", "Y", data=data, policy=1)
    assert value.confidence_interval == pytest.approx((0, 1 - 0.025 ** (1 / 100)))
    with pytest.warns(oa.OptadjWarning, match="All 100 rows"):
        low, high = effect(data, "A -> Y", scale="ratio").confidence_interval
    assert low == 0 < 1 < high < 5


@pytest.mark.filterwarnings("ignore:All .* rows")
@pytest.mark.slow
def test_rare_outcome_is_covered_and_stays_above_zero():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(300):
        data = pd.DataFrame({"A": rng.integers(2, size=500), "Y": rng.random(500) < 0.0085})
        low, high = oa.estimate_policy_value("A -> Y", "A", "Y", data=data, policy=1).confidence_interval
        assert low >= 0
        covered += low <= 0.0085 <= high
    assert covered >= 279


@pytest.mark.slow
def test_slope_of_a_continuous_treatment_covers():
    graph = digraph("Z>A>M>Y Z>Y A>Y")
    truth = Gaussian(graph, 0)
    results = [effect(truth.sample(60, seed), graph) for seed in range(300)]
    assert (
        275
        <= sum(
            low < truth.effect("A", "Y") < high
            for low, high in (each.confidence_interval for each in results)
        )
        <= 294
    )
    direct = effect(truth.sample(20_000, 0), graph, effect="direct")
    assert direct.value == pytest.approx(truth.weights[truth.index["A"], truth.index["Y"]], abs=0.03)
    assert "direct effect of A on Y, per unit" in str(direct)


def test_floor_is_an_option_and_is_reported():
    result = effect(propensity_floor=0.4)
    assert result.overlap["floored"] > effect().overlap["floored"] == 0
    assert pickle.loads(pickle.dumps(result)) == result
    assert [line.split(":")[0] for line in str(result).splitlines()] == [
        "Estimand",
        "Adjusted for",
        "Estimate",
        "Overlap",
        "Read",
    ]


def test_words_as_treatments_ask_for_a_contrast():
    data = DATA.assign(A=DATA["A"].map({1: "drug", 0: "none"}))
    with pytest.warns(oa.OptadjWarning, match="'none' against 'drug'"):
        assert effect(data).value < 0 < effect(data, contrast=("drug", "none")).value


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": "odds"}, "scale must be"),
        ({"contrast": (1, 1)}, "two different"),
        ({"contrast": (lambda rows: 1, 0), "target": "treated"}, "cannot be a policy"),
        ({"data": DATA.assign(A=DATA["X"] * DATA["Z"]), "scale": "ratio"}, "no such scale"),
        ({"data": DATA.assign(A=DATA["X"])}, "linear function of X, Z"),
        ({"data": DATA.assign(Y=DATA["Y"] - 6), "scale": "ratio"}, "positive means"),
        ({"data": DATA.assign(A=1)}, "never varies"),
        ({"data": DATA.assign(X=DATA["X"].astype(object).mask(DATA.index == 3, "<5"))}, "row 3 has '<5'"),
        ({"graph": "A -> Y; A -> S <- Z -> Y", "selection": "S", "population": "all"}, "population='all'"),
        (
            {"graph": "A -> Y; A -> X", "required": "X", "contrast": (lambda rows: 1, 0)},
            "input of a treatment rule",
        ),
    ],
)
def test_errors(options, message):
    with pytest.raises(oa.OptadjError, match=message):
        effect(**options)


SMALL = DATA[:120].round(2)
WRITERS = {
    "plain.csv": lambda path: SMALL.to_csv(path),
    "german.csv": lambda path: SMALL.rename(columns=str.lower).to_csv(
        path, sep=";", decimal=",", encoding="utf-16"
    ),
    "titled.csv": lambda path: path.write_text(
        "My cohort\n\n" + SMALL.assign(A=SMALL["A"].map({1: "Yes", 0: "no"})).to_csv()
    ),
    "r.tsv": lambda path: SMALL.to_csv(path, sep="\t", index_label=False),
    "book.xlsx": lambda path: SMALL.to_excel(path, startrow=2),
}


@pytest.mark.parametrize("name", WRITERS)
def test_data_files_give_the_frames_estimate(tmp_path, capsys, name):
    WRITERS[name](tmp_path / name)
    assert (
        main(
            [
                "estimate",
                CONFOUNDED,
                "--treatment",
                "A",
                "--outcome",
                "Y",
                "--data",
                str(tmp_path / name),
                "--json",
            ]
        )
        == 0
    )
    assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(effect(SMALL).value)


def test_workbook_with_the_graph_beside_the_data(tmp_path):
    book = openpyxl.Workbook()
    for row in [("from", "to"), ("A", "Y"), ("Z", "Y")]:
        book.active.append(row)
    sheet = book.create_sheet()
    for row in [("A", "Y"), *SMALL[["A", "Y"]].to_numpy().tolist()]:
        sheet.append(row)
    book.save(path := tmp_path / "study.xlsx")
    assert effect(path, path).value == pytest.approx(SMALL.groupby("A")["Y"].mean().diff()[1])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,0,1,NA", "'Y' has 1 missing.*line 122"),
        ("0,low,1,2", "line 122 has 'low'"),
        ("0,0,1,2,5", "line 122: there are more cells"),
        ('0,"0,5",1,"1,234"', "line 122: the value is 1,234, which is ambiguous"),
        ("Total,0,1,2", "line 122: the row 'Total'"),
    ],
)
def test_bad_data_files_name_the_line(tmp_path, row, message):
    (path := tmp_path / "data.csv").write_text(SMALL.to_csv(index=False) + row)
    with pytest.raises(oa.OptadjError, match=message):
        effect(path)


@pytest.mark.parametrize("stray", ["North", "north.", "ｎｏｒｔｈ"])
def test_category_of_a_data_file_under_two_spellings_is_refused(tmp_path, stray):
    rows = [f"{site},{at},{at % 7}" for at, site in enumerate([stray, *["north", "south"] * 20])]
    (tmp_path / "data.csv").write_text("\n".join(["Z,A,Y", *rows]), encoding="utf-8")
    with pytest.raises(oa.OptadjError, match="would be two categories"):
        oa.estimate_effect("A <- Z -> Y <- A", "A", "Y", data=tmp_path / "data.csv")
