"""Data as studies have it: codes, dates, gaps, clusters, weights, and the files of statistical packages."""

import json
import pickle

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import statsmodels.formula.api as smf
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor

import optadj_plugin as oa
from optadj_plugin.cli.main import main
from optadj_plugin.files.data import sheets
from optadj_plugin.files.data.reading import read_data

from ..report.test_page import Page
from ..simulations import CONFOUNDED, STUDIES, clustered, cohort, dosed, surveyed, without_some_outcomes

DATA = cohort("smooth", 300, 0)
ONE = "dag { A <- Z -> Y <- A }"
TABLE = pd.DataFrame([(1, 2)] * 200 + [(1, 1)] * 800 + [(0, 2)] * 100 + [(0, 1)] * 900, columns=["A", "Y"])


def effect(data=DATA, graph=CONFOUNDED, **options):
    return oa.estimate_effect(graph, "A", "Y", data=data, random_state=0, **options)


def by_site(rows, count, seed=0):
    """The site confounds, and the effect is 0."""
    rng = np.random.default_rng(seed)
    site = rng.integers(count, size=rows)
    level = rng.normal(size=count)[site]
    return pd.DataFrame({"Z": site, "A": level + rng.normal(size=rows), "Y": level + rng.normal(size=rows)})


@pytest.mark.parametrize("name", STUDIES)
def test_each_kind_of_study_finds_its_effect(name):
    make, options, truth = STUDIES[name]
    found = effect(make(8000, 0), **options)
    assert abs(found.value - truth) < 3 * found.std_error < 0.7


def test_ignoring_gaps_or_weights_would_be_biased():
    for found in (
        effect(without_some_outcomes(8000, 0), missing="drop"),
        effect(surveyed(8000, 0, "binary")),
    ):
        assert (
            abs(found.value - (1 if found.notes else STUDIES["sampling weights, event"][2])) > found.std_error
        )


def test_slopes_and_their_errors_are_those_of_statsmodels():
    data = clustered(2000, 0, dose=True).assign(W=lambda rows: 1 + (rows["X"] > 0))
    fits = [
        ({"weights": "W"}, smf.wls("Y ~ A + X + Z", data, weights=data["W"]).fit(cov_type="HC1"), 0.01),
        (
            {"cluster": "Clinic"},
            smf.ols("Y ~ A + X + Z", data).fit("pinv", "cluster", {"groups": data["Clinic"]}),
            0.08,
        ),
    ]
    for options, fit, tolerance in fits:
        found = effect(data, **options)
        assert found.value == pytest.approx(fit.params["A"])
        assert found.std_error == pytest.approx(fit.bse["A"], rel=tolerance)
    events = dosed(2000, 0).astype(float)
    fit = smf.logit("Y ~ A + X + Z", events).fit(disp=0, cov_type="HC0")
    found = effect(events, scale="odds_ratio")
    assert np.log(found.value) == pytest.approx(fit.params["A"])
    assert np.log(found.confidence_interval) == pytest.approx(fit.conf_int().loc["A"].to_numpy(), abs=0.002)
    assert "odds ratio per unit, given the set" in found.estimand


def test_two_values_are_an_event_and_the_estimate_says_which():
    with pytest.warns(oa.OptadjWarning, match="2 is taken as the event"):
        found = effect(TABLE, "A -> Y", scale="ratio")
    assert (found.value, found.columns["Y"]) == (pytest.approx(2), "the event 2")
    assert effect(TABLE, "A -> Y", scale="ratio", event=1).value == pytest.approx(8 / 9)
    assert effect(TABLE, "A -> Y", scale="ratio", continuous="Y").value == pytest.approx(1.2 / 1.1)
    words = effect(TABLE.assign(Y=TABLE["Y"].map({2: "Yes", 1: "no"})), "A -> Y", scale="odds_ratio")
    woolf = 2.25 * np.exp(np.array([-1.96, 1.96]) * np.sqrt(1 / 200 + 1 / 800 + 1 / 100 + 1 / 900))
    assert (words.value, words.confidence_interval) == (pytest.approx(2.25), pytest.approx(woolf, rel=0.01))
    assert "marginal odds ratio" in words.estimand


def test_codes_are_doubted_until_they_are_declared():
    data = by_site(1500, 30)
    with pytest.warns(
        oa.OptadjWarning, match="'Z' is read as a quantity, but its 30 whole numbers may be codes"
    ):
        assert effect(data, ONE).value > 0.3
    declared = effect(data, ONE, categorical="Z")
    assert abs(declared.value) < 0.08
    assert "Read: A, Y as a number; Z as 30 categories" in str(declared)
    assert effect(data, ONE, continuous="Z").value > 0.3
    assert not effect(DATA.assign(Z=(10 * DATA["Z"]).round())).warnings


def test_a_dose_gets_its_slope_and_hospitals_do_not():
    dose = DATA.assign(A=np.arange(300) % 11).assign(
        Y=lambda rows: 0.5 * rows["A"] + rows["X"] + rows["Z"] ** 2 / 9
    )
    assert effect(dose, continuous="A").value == pytest.approx(0.5, abs=0.01)
    hospitals = dose.assign(A=pd.Categorical(np.arange(300) % 25))
    with pytest.raises(oa.OptadjError, match=r"25 categories\. Choose two"):
        effect(hospitals)
    assert "under 3 and 7" in effect(hospitals, "A -> Y", contrast=(3, 7)).estimand


@pytest.mark.parametrize("form", [None, "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y", "%d.%m.%Y"])
def test_dates_are_times(tmp_path, form):
    days = (100 * DATA["Z"]).round()
    dates = pd.Timestamp("2020-06-01") + pd.to_timedelta(days, "D")
    data = DATA.assign(A=DATA["A"] + DATA["X"], Z=dates if form is None else dates.dt.strftime(form))
    data.to_csv(tmp_path / "data.csv")
    for found in (effect(data), effect(tmp_path / "data.csv")):
        assert (found.value, found.columns["Z"]) == (
            pytest.approx(effect(data.assign(Z=days)).value),
            "a time, in days",
        )


def test_many_small_categories_warn_and_leave_little_confounding():
    values = []
    for seed in range(12):
        data = by_site(600, 100, seed).assign(A=lambda rows: rows["A"] > 0)
        with pytest.warns(oa.OptadjWarning) as heard:
            values.append(effect(data, ONE, categorical="Z", n_repeats=1).value)
        assert "categories of about 6 rows" in str(heard[0].message)
    assert abs(np.mean(values)) < 0.12


def test_a_cluster_that_is_also_in_the_set_is_still_adjusted_for():
    data = by_site(1500, 25).assign(A=lambda rows: rows["A"] > 0)
    assert abs(effect(data, ONE, categorical="Z", cluster="Z").value) < 0.25


def test_selection_column_is_obeyed():
    data = DATA.assign(S=DATA["X"] > 0)
    found = effect(data, "dag { A <- S -> Y <- A  S [selected] }")
    assert found.value == pytest.approx(data[data["S"]].groupby("A")["Y"].mean().diff()[1])
    assert f"Kept the {data['S'].sum()} of 300 rows" in str(found)


def test_absent_and_incomplete_columns_change_the_set_in_the_open():
    graph = "dag { A <- X -> Diet -> Y <- A }"
    with pytest.warns(oa.OptadjWarning, match=r"Diet \(is it 'Diet_score'\?\).*would be \{Diet\}"):
        assert "Diet_score" in str(effect(DATA.rename(columns={"Z": "Diet_score"}), graph))
    found = effect(DATA.assign(Diet=DATA["Z"].mask(DATA.index < 3)), graph)
    assert (found.adjustment.variables, found.n) == (("X",), 300)
    assert "Diet has missing values" in str(found)


def test_dropping_says_how_many_went():
    data = DATA.assign(Z=DATA["Z"].mask(DATA.index < 7), Y=DATA["Y"].mask(DATA.index > 295))
    found = effect(data, missing="drop")
    assert found.value == effect(data.dropna()).value
    assert "Dropped 11 of 300 rows for missing values (Y 4, Z 7)" in str(found)


@pytest.mark.parametrize("method", ["ipw", "outcome_regression"])
def test_bootstraps_and_policies_take_the_design(method):
    data = without_some_outcomes(3000, 0).assign(W=2.0, Clinic=np.arange(3000) % 50)
    design = {"missing": "model", "weights": "W", "cluster": "Clinic", "method": method, "n_bootstrap": 4}
    found = oa.estimate_policy_value(CONFOUNDED, "A", "Y", data=data, policy=1, random_state=0, **design)
    assert found.value == pytest.approx(6.5, abs=0.25)
    assert "50 clusters" in str(found)


def test_a_result_or_a_plan_fixes_the_set():
    graph = "dag { A -> Y [beta=0.2]  Z -> Y [beta=0.8] }"
    plan = oa.plan_study(graph, "A", "Y", ci_width=0.2, cost_per_subject=50, confidence=0.9)
    data = DATA.assign(A=np.arange(300) % 5)
    found = oa.estimate_effect(plan, data=data)
    assert (found.adjustment.variables, found.method, found.confidence) == (("Z",), "least_squares", 0.9)
    result = oa.optimal_adjustment_set(graph, "A", "Y", required="Z")
    assert effect(DATA, result).adjustment is result
    for options, message in [
        ({"latent": "Z"}, "takes no latent="),
        ({"data": DATA[["A", "Y"]]}, "no column 'Z'"),
    ]:
        with pytest.raises(oa.OptadjError, match=message):
            effect(graph=result, **options)


def test_rows_and_balance():
    data = cohort("smooth", 3000, 0).set_index(np.arange(3000)[::-1])
    found = pickle.loads(pickle.dumps(effect(data)))
    rows = found.rows
    assert rows.index.equals(data.index)
    assert abs(rows["propensity"] - 1 / (1 + np.exp(0.5 - 0.6 * data["X"] + 0.4 * data["Z"]))).mean() < 0.03
    assert rows["weight"].to_numpy() == pytest.approx(
        1 / rows["propensity"].where(data["A"] == 1, 1 - rows["propensity"])
    )
    assert rows["influence"].sem() == pytest.approx(found.std_error)
    sides = data.groupby("A")["X"]
    assert found.balance["X"][0] == pytest.approx(sides.mean().diff()[1] / np.sqrt(sides.var(ddof=0).mean()))
    assert abs(found.balance["X"][1]) < 0.05


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA.assign(Z=["<LOD"] * 299 + ["1.5"]), {}, "holds numbers, but row 0 has '<LOD'"),
        (DATA.assign(Z=["01/02/2020", "03/04/2020"] * 150), {}, "whether the day or the month"),
        (DATA.assign(Y=DATA["Y"].mask(DATA.index == 2)), {}, "missing='model'"),
        (DATA.assign(Z=DATA["Z"].mask(DATA.index == 2)), {"missing": "model"}, "Only a missing outcome"),
        (DATA.assign(S=DATA["X"]), {"graph": "A -> Y; S [selected]"}, "does not say 1 or 0"),
        (DATA, {"weights": "X"}, "must be positive"),
        (DATA, {"cluster": "A"}, "2 clusters"),
        (DATA, {"cluster": "clinic"}, "no column 'clinic'"),
        (DATA, {"weights": DATA["X"]}, "name of a column"),
        (DATA, {"categorical": "z"}, "Did you mean 'Z'"),
        (DATA, {"categorical": "Z", "continuous": ["Z"]}, "cannot be in both"),
        (DATA, {"scale": "odds_ratio"}, "two values"),
        (DATA.assign(W=1), {"weights": "W", "outcome_model": KNeighborsRegressor()}, "no sample_weight"),
        (
            DATA.assign(A=DATA["X"] * DATA["Z"], Y=DATA["X"] * DATA["Z"] > 0),
            {"scale": "odds_ratio"},
            "infinite",
        ),
    ],
)
def test_errors(data, options, message):
    with pytest.raises(oa.OptadjError, match=message):
        effect(data, **options)


CODED = DATA.assign(Z=np.digitize(DATA["Z"], [-0.5, 0.5]) + 1, A=2 - DATA["A"])
LABELS = {"Z": {1: "north", 2: "east", 3: "south"}, "A": {1: "Yes", 2: "No"}}
PACKAGES = {
    "data.dta": lambda path: CODED.to_stata(path, value_labels=LABELS, version=118),
    "old.dta": lambda path: CODED.to_stata(path, value_labels=LABELS),
    "data.sav": lambda path: pyreadstat.write_sav(CODED, str(path), variable_value_labels=LABELS),
    "data.xpt": lambda path: pyreadstat.write_xport(DATA.assign(Z=CODED["Z"].map(LABELS["Z"])), str(path)),
    "data.parquet": lambda path: DATA.assign(Z=pd.Categorical(CODED["Z"])).to_parquet(path),
}


@pytest.mark.parametrize("name", PACKAGES)
def test_files_of_statistical_packages(tmp_path, name):
    PACKAGES[name](tmp_path / name)
    options = {"method": "outcome_regression", "outcome_model": LinearRegression(), "n_bootstrap": 2}
    found = effect(tmp_path / name, **options)
    assert found.value == pytest.approx(effect(DATA.assign(Z=CODED["Z"]), categorical="Z", **options).value)
    assert found.columns["Z"] == "3 categories"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sep": ";", "decimal": ","},
        {"sep": "\t", "index_label": False, "na_rep": "NA"},
        {"index": False, "lineterminator": "\r\n", "encoding": "utf-8-sig", "na_rep": "n/a"},
    ],
)
def test_a_long_file_is_read_by_pandas_as_it_would_be_cell_by_cell(tmp_path, monkeypatch, options):
    data = cohort("smooth", 5000, 0).assign(Z=np.resize(["süd", "north", None], 5000))
    data.assign(X=data["X"].mask(data.index % 97 == 5), A=data["A"].map({1: "yes", 0: "No"})).to_csv(
        tmp_path / "d.csv", **options
    )
    with monkeypatch.context() as patch:
        if "na_rep" not in options:
            patch.delattr(sheets, "_cell_by_cell")
        quick = read_data(tmp_path / "d.csv", "AYXZ")
    monkeypatch.setattr(sheets, "_by_pandas", lambda *arguments: None)
    pd.testing.assert_frame_equal(quick, read_data(tmp_path / "d.csv", "AYXZ"), check_index_type=False)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,<LOD,1,2", "line 5002 has '<LOD'"),
        ("0,0,1,2,5", "line 5002: there are more"),
        ("Total,0,1,2", "summary"),
    ],
)
def test_a_fault_at_the_end_of_a_long_file(tmp_path, row, message):
    (tmp_path / "d.csv").write_text(cohort("smooth", 5000, 0).to_csv(index=False) + row)
    with pytest.raises(oa.OptadjError, match=message):
        effect(tmp_path / "d.csv")


@pytest.mark.parametrize("data", [without_some_outcomes(300, 0), dosed(300, 0)], ids=["contrast", "slope"])
def test_command_with_its_picture_and_page(tmp_path, capsys, data):
    data.assign(Clinic=np.arange(300) % 30, Z=np.where(data["Z"] > 0, "<b>", "$a$")).to_csv(
        tmp_path / "d.csv"
    )
    files = ["--data", tmp_path / "d.csv", "--plot", tmp_path / "e.svg", "--report", tmp_path / "e.html"]
    command = [
        "estimate",
        CONFOUNDED,
        "--exposure",
        "A",
        "--outcome",
        "Y",
        "--missing",
        "model",
        "--cluster",
        "Clinic",
    ]
    assert main([*command, *map(str, files), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["value"] == pytest.approx(
        effect(tmp_path / "d.csv", missing="model", cluster="Clinic").value
    )
    page = Page(tmp_path / "e.html")
    for text in (f"{found['value']:#.4g}", "30 clusters", "|Z = <b>|", "Overlap", "We analysed 300 rows"):
        assert text in page.text
    assert "Balance" in (tmp_path / "e.svg").read_text()


@pytest.mark.parametrize("rows", [200, 20_000])
def test_declared_codes_of_a_file_stay_apart(tmp_path, rows):
    lines = [f"{at % 2},{at % 7},{'250.10' if at % 3 else '250.1'},{10**17 + at % 50}" for at in range(rows)]
    (tmp_path / "d.csv").write_text("\n".join(["A,Y,Z,id", *lines]))
    found = effect(tmp_path / "d.csv", ONE, categorical="Z", cluster="id")
    assert (found.columns["Z"], found.notes) == ("2 categories", ("The error allows for 50 clusters in id.",))


def test_doubts_about_policies_years_and_stray_codes():
    with pytest.warns(oa.OptadjWarning, match="gives every row the treatment False"):
        oa.estimate_policy_value(
            CONFOUNDED, "A", "Y", data=DATA, policy=lambda rows: rows["X"] == "yes", required="X"
        )
    with pytest.raises(oa.OptadjError, match="their century"):
        effect(DATA.assign(Z=[f"25/03/{38 + at % 60}" for at in range(300)]))
    with pytest.warns(oa.OptadjWarning, match="such as 9"):
        effect(TABLE.assign(Y=TABLE["Y"].mask(TABLE.index < 4, 9)), "A -> Y")
