"""Each recipe's own code, run on a fresh draw of its simulated study.

A study gives, for each quantity, the truth, the estimate and the limits of its 95% confidence interval.
Where those need a bootstrap, which is too slow to repeat, they are NaN.
"""

from functools import cache
from unittest import mock

import numpy as np
import pandas as pd
from scipy.special import expit

import optadj_plugin as oa

from .manual_pages import ROOT, run_definitions


@cache
def recipe(name):
    return run_definitions(ROOT / "docs" / "recipes" / f"{name}.md")


def hazard_ratio(seed):
    page = recipe("survival")
    return {"hazard ratio": (0.7, *page["hazard_ratio"](page["simulate"](seed)))}


def survival(seed):
    page = recipe("survival")
    gain = page["gain_in_survival"](page["simulate"](seed), 5)
    return {"gain in survival at 5 years": (page["true_gain"], gain, np.nan, np.nan)}


def imputation(seed):
    page = recipe("missing-covariates")
    return {"effect after imputation": (2, *page["analyse"](page["simulate"](seed)))}


def draw_categories(seed, size):
    """Every column is a category, so predictions tie. Smoking is missing more often for the fit.

    Exercise raises the chance of being fit by 0.1.
    """
    rng = np.random.default_rng(seed)
    smoking, old = rng.integers(3, size=size), rng.binomial(1, 0.5, size)
    exercise = rng.binomial(1, expit(1 - smoking + 0.3 * old))
    fitness = rng.binomial(1, 0.65 + 0.1 * exercise - 0.25 * smoking - 0.1 * old)
    words = np.take(recipe("missing-covariates")["levels"], smoking)
    data = pd.DataFrame({"exercise": exercise, "fitness": fitness, "old": old, "smoking": words})
    return data.assign(smoking=data["smoking"].mask(rng.random(size) < 0.2 + 0.3 * fitness))


def imputation_of_categories(seed, size=4000, imputations=5):
    page = recipe("missing-covariates")
    graph = "dag { { smoking old } -> { exercise fitness }; exercise -> fitness }"
    with mock.patch.dict(page, result=oa.optimal_adjustment_set(graph, "exercise", "fitness")):
        pooled = page["analyse"](draw_categories(seed, size), imputations)
    return {"effect after imputation, where all columns are categories": (0.1, *pooled)}


def subgroups(seed):
    page = recipe("subgroups")
    return {
        f"effect where diabetes = {group}": (page["truth"][group], each.value, *each.confidence_interval)
        for group, each in page["subgroup_effects"](page["simulate"](seed)).items()
    }


def p_value_where_subgroups_do_not_differ(seed):
    page = recipe("subgroups")
    data = page["simulate"](seed)
    data["pressure"] += (-6 - page["effect"](data)) * data["drug"]
    return page["p_value_of_difference"](page["subgroup_effects"](data))


def dose_response(seed):
    page = recipe("dose-response")
    doses = [5, 7, 9]
    means = page["curve"](page["simulate"](seed), doses)
    return {
        f"fatigue at {dose} hours": (page["true_curve"](dose), mean, np.nan, np.nan)
        for dose, mean in zip(doses, means, strict=True)
    }


def sensitivity(seed):
    page = recipe("unmeasured-confounding")
    bounds = page["analyse"](page["simulate"](seed)).benchmarking_results
    return {"effect, given the confounder's true strength": (1, *bounds[page["columns"]].iloc[0])}
