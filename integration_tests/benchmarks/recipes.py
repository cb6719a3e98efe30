"""Do the recipes' confidence intervals hold the truth?"""

import numpy as np

from integration_tests.recipe_studies import (
    dose_response,
    hazard_ratio,
    imputation,
    imputation_of_categories,
    p_value_where_subgroups_do_not_differ,
    sensitivity,
    subgroups,
    survival,
)

from .measuring import table
from .simulation import repeated

RUNS = {
    hazard_ratio: 120,
    survival: 60,
    imputation: 30,
    imputation_of_categories: 40,
    subgroups: 60,
    dose_response: 60,
    sensitivity: 120,
}


def _coverage_rows(quick):
    for study in RUNS:
        runs = 2 if quick else RUNS[study]
        results = repeated(study, runs)
        for quantity in results[0]:
            truth, value, low, high = np.array([result[quantity] for result in results]).T
            covered = "" if np.isnan(low).all() else f"{np.mean((low <= truth) & (truth <= high)):.0%}"
            yield [quantity, runs, float(truth[0]), float(value.mean()), covered]


def recipes(quick):
    runs = 2 if quick else 60
    table("Recipes", ["quantity", "runs", "truth", "mean estimate", "covered"], _coverage_rows(quick))
    rejected = np.mean(np.array(repeated(p_value_where_subgroups_do_not_differ, runs)) < 0.05)
    table("Subgroups with the same effect", ["runs", "p < 0.05"], [[runs, f"{rejected:.1%}"]])
