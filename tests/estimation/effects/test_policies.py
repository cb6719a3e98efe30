"""The advice on an unknown choice never names another population or scale than the one that was meant."""

import numpy as np
import pandas as pd
import pytest

import optadj_plugin as oa
from optadj_plugin.estimation.effects.policies import check_target
from tests.dataset.cohorts import ONE, effect

UNTREATED = ["untreated", "Untreated", "non-treated", "not treated", "unexposed", "control", "ATC", "atu"]


@pytest.mark.parametrize(
    ("target", "advice"),
    [
        *((target, r"pass target='treated' and .* contrast=\(control, treated\)") for target in UNTREATED),
        ("ATT", "among the treated, pass target='treated'"),
        ("ate", "pass target='all'"),
        ("treatd", "Did you mean 'treated'"),
        ("women", "subgroups.md"),
    ],
)
def test_an_unknown_target_is_answered_by_its_meaning(target, advice):
    with pytest.raises(oa.OptadjError, match=advice):
        check_target(target)


@pytest.mark.parametrize(
    "option",
    [
        *({"target": target} for target in (*UNTREATED, "ate")),
        {"scale": "risk_ratio"},
        {"scale": "log_odds_ratio"},
        {"criterion": "max_cost"},
        {"missing": "no_drop"},
    ],
)
def test_a_choice_that_is_only_spelt_alike_is_not_offered(option):
    with pytest.raises(oa.OptadjError, match="must be one of") as refusal:
        effect(**option)
    assert "Did you mean" not in str(refusal.value)


def test_the_advice_gives_the_effect_among_the_untreated():
    z, u, noise = np.random.default_rng(0).normal(size=(3, 800))
    treated = z + 2 * u > 0
    gains = 1 + 2 * z
    data = pd.DataFrame({"Z": z, "A": 1 * treated, "Y": treated * gains + 0.2 * noise})
    reversed_effect = effect(data, ONE, target="treated", contrast=(0, 1))
    assert -reversed_effect.value == pytest.approx(gains[~treated].mean(), abs=0.1)
