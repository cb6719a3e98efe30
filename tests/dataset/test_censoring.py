"""Neither half of a time to an event is analysed in silence, and an ordinary outcome is left alone."""

import numpy as np
import pandas as pd
import pytest

import optadj_plugin as oa
from optadj_plugin.cli.main import main
from optadj_plugin.dataset.censoring import suspect_censoring
from optadj_plugin.dataset.column_kinds import Column

from .cohorts import censored_cohort

# The names of the follow-up time and of the event's indicator, in the styles of several fields.
SURVIVAL_NAMES = [
    ("time", "status"),
    ("futime", "fustat"),
    ("T", "E"),
    ("week", "arrest"),
    ("lenfol", "fstat"),
    ("OS_MONTHS", "OS_STATUS"),
    ("dtime", "death"),
    ("timeToRelapse", "relapse"),
    ("Follow-up (days)", "Died"),
    ("TIMEDTH", "DEATH"),
    ("permth_int", "mortstat"),
    ("survyrs", "dead"),
    ("pyears", "died"),
    ("rtime", "recur"),
    ("OS.time", "OS"),
    ("AVAL", "CNSR"),
    ("y", "censored"),
    ("y", "event"),
]


def estimate(data, outcome, **options):
    edges = [("age", "drug"), ("age", outcome), ("drug", outcome)]
    return oa.estimate_effect(edges, "drug", outcome, data=data, **options)


@pytest.mark.parametrize(("time", "event"), SURVIVAL_NAMES)
def test_follow_up_time_as_the_outcome_is_warned_of(time, event):
    with pytest.warns(oa.OptadjWarning, match="may be a follow-up time.*docs/recipes/survival.md"):
        wrong = estimate(censored_cohort(time, event), time)
    assert wrong.confidence_interval[1] < 0
    assert "follow-up time" in str(wrong)
    assert estimate(censored_cohort(time, event), time, continuous=time).warnings == ()


@pytest.mark.parametrize(
    ("time", "event"),
    [(time, event) for time, event in SURVIVAL_NAMES if time not in ("week", "AVAL", "y")]
    + [("time", "stroke")],
)
def test_indicator_of_the_event_as_the_outcome_is_warned_of(time, event):
    for options in ({}, {"event": 1}):
        with pytest.warns(oa.OptadjWarning, match="may go with a follow-up time.*survival.md"):
            estimate(censored_cohort(time, event), event, **options)
    assert estimate(censored_cohort(time, event), event, categorical=event).warnings == ()


def test_status_with_a_competing_event_is_warned_of():
    data = censored_cohort().assign(status=lambda rows: rows["status"] * (1 + rows.index % 2))
    with pytest.warns(oa.OptadjWarning, match="may go with a follow-up time, 'time'"):
        estimate(data, "status")


def test_duration_is_warned_of_whatever_its_name():
    data = censored_cohort("y", "z").assign(y=lambda rows: pd.to_timedelta(rows["y"], unit="D"))
    with pytest.warns(oa.OptadjWarning, match="may be a follow-up time"):
        estimate(data, "y")


@pytest.mark.parametrize(
    ("number", "binary"),
    [
        ("income", "marital_status"),
        ("cost_per_year", "census_region"),
        ("sbp_6_months", "death"),
        ("hba1c_week12", "death"),
        ("score_t2", "death"),
        ("T4", "death"),
        ("age_years", "death"),
        ("birth_year", "smoking_status"),
        ("years_of_school", "survey_mode"),
    ],
)
def test_ordinary_outcomes_give_no_warning(number, binary):
    for outcome in (number, binary):
        assert estimate(censored_cohort(number, binary), outcome).warnings == ()


def in_every_style(phrase):
    first, *others = words = phrase.split()
    return [phrase, "_".join(words), ".".join(words).upper(), first + "".join(map(str.title, others))]


def is_suspected(outcome, *spare_columns, values=10):
    column = Column(outcome, np.arange(float(values)), None, "a number")
    return suspect_censoring(column, ["id", "mortgage", "smoking_status", *spare_columns]) is not None


MEASURES = ["sbp", "pay", "score", "value", "cost", "rate", "count", "visits", "sleepiness", "weight"]
OCCASIONS = ["followup", "follow up", "fu", "overtime", "lifetime", "daytime", "full time", "survival", "os"]
ORDINARY_WORDS = ["followers", "following", "survivors", "timeliness", "overtime", "bedtime", "downtime"]
ORDINARY_TIMES = ["reaction time", "screen time", "sleep duration", "sick days", "education years"]


def test_a_name_that_only_holds_a_word_of_time_is_no_follow_up_time():
    measures = [f"{occasion} {measure}" for occasion in OCCASIONS for measure in MEASURES]
    measures += [f"{measure} at {occasion}" for occasion in OCCASIONS for measure in MEASURES]
    phrases = [*measures, *ORDINARY_WORDS, *ORDINARY_TIMES, "time of day", "time on site"]
    assert [name for phrase in phrases for name in in_every_style(phrase) if is_suspected(name)] == []


@pytest.mark.parametrize("name", ["followers", "overtime_pay", "followup_sbp", "lifetime_value"])
def test_such_a_name_is_no_follow_up_time_beside_an_event_either(name):
    assert not is_suspected(name, "died")
    assert not is_suspected("died", name, values=2)


def test_the_names_of_follow_up_times_need_no_status_beside_them():
    kinds = ["follow up", "followup", "fu", "survival", "overall survival", "pfs", "event", "person", "obs"]
    phrases = [f"{kind} {length}" for kind in kinds for length in ("time", "days", "months", "years")]
    phrases += ["time to stroke", "days until discharge", "length of follow up", "time at risk", "days alive"]
    phrases += ["years of follow up", "time in study", "progression free survival", "lifetime", "tenure"]
    assert [name for phrase in phrases for name in in_every_style(phrase) if not is_suspected(name)] == []


@pytest.mark.parametrize(
    ("time", "event"),
    [("remission_weeks", "relapse"), ("icu_days", "vital_status"), ("TIMECVD", "CVD"), ("mi_time", "MI")],
)
def test_any_other_length_of_time_is_suspected_only_beside_an_event(time, event):
    assert is_suspected(time, event)
    assert not is_suspected(time)


def test_a_status_that_has_its_own_time_casts_no_doubt_on_another_outcome():
    assert is_suspected("cholesterol", "status")
    assert not is_suspected("cholesterol", "status", "time")
    assert not is_suspected("smoking_status", "screen_time", values=2)


def test_an_outcome_with_negative_values_is_no_follow_up_time():
    data = censored_cohort("change_over_time", "z")
    data["change_over_time"] -= 1
    assert estimate(data, "change_over_time").warnings == ()


def test_policy_value_and_pilot_are_warned_of_too():
    query = "dag { drug <- age -> time <- drug }", "drug", "time"
    with pytest.warns(oa.OptadjWarning, match="may be a follow-up time"):
        oa.estimate_policy_value(*query, data=censored_cohort(), policy=1)
    with pytest.warns(oa.OptadjWarning, match="may be a follow-up time"):
        oa.plan_study(*query, pilot=censored_cohort(), ci_width=0.2, cost_per_subject=1)


@pytest.mark.filterwarnings("default::optadj_plugin.OptadjWarning")
def test_command_sees_the_columns_of_a_file_that_it_does_not_read(tmp_path, capsys):
    censored_cohort("y", "censored").to_csv(tmp_path / "cohort.csv", index=False)
    graph = "dag { drug [exposure]; y [outcome]; drug <- age -> y <- drug }"
    assert main(["estimate", graph, "--data", str(tmp_path / "cohort.csv")]) == 0
    assert "name the outcome in --continuous" in "".join(capsys.readouterr())
