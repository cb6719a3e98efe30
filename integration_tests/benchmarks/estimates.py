"""estimate_effect beside DoubleML with LightGBM, at the defaults of both."""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import optadj_plugin as oa
from tests.drawn_studies import draw_curved_cohort

from .measuring import table

RUNS = {2_000: 4, 20_000: 2, 200_000: 1}
COHORTS = {3_000: 24, 15_000: 12}


def simulated(truth, rows, seed, is_dose=False):
    """Ten covariates, and an effect of 1 on average."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(10, rows))
    if truth == "smooth":
        propensity = expit(0.5 * x[0] - 0.4 * x[1] + 0.3 * x[2] * x[3])
        mean = x[0] + np.sin(x[1]) + 0.5 * x[2] * x[3] + 0.3 * x[4] ** 2
    else:
        corner = (x[1] > 0.5) & (x[2] < 0)
        propensity = 0.2 + 0.3 * (x[0] > 0) + 0.3 * corner
        mean = 2 * (x[0] > 0) + 2 * corner + np.floor(x[3]) + abs(x[4]) * (x[5] > 0)
    treated = (rng.random(rows) < propensity) * 1
    if is_dose:
        treated = 4 * propensity + rng.normal(size=rows)
    outcome = mean + treated * (1 + 0.5 * x[0]) + rng.normal(size=rows)
    return pd.DataFrame(x.T).add_prefix("x").assign(A=treated, Y=outcome)


def by_us(data):
    covariates = data.columns.drop(["A", "Y"])
    graph = [("A", "Y"), *((name, end) for name in covariates for end in "AY")]
    found = oa.estimate_effect(graph, "A", "Y", data=data, random_state=0)
    return found.value, found.std_error, any("Confounding may remain" in each for each in found.warnings)


def by_doubleml(data):
    from doubleml import DoubleMLData, DoubleMLIRM, DoubleMLPLR
    from lightgbm import LGBMClassifier, LGBMRegressor

    np.random.seed(0)
    described = DoubleMLData(pd.get_dummies(data, dtype=float), "Y", "A")
    quiet = {"verbose": -1, "n_jobs": 1}
    if data["A"].nunique() > 2:
        model = DoubleMLPLR(described, LGBMRegressor(**quiet), LGBMRegressor(**quiet)).fit()
    else:
        model = DoubleMLIRM(described, LGBMRegressor(**quiet), LGBMClassifier(**quiet)).fit()
    return model.coef[0], model.se[0], False


def timed(method, data):
    """The processor's seconds, the estimate, its standard error, and whether confounding is warned of."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = time.process_time()
        found = method(data)
    return time.process_time() - start, *found


def warm_up():
    for method in (by_us, by_doubleml):
        timed(method, simulated("smooth", 200, 0))


def compared(studies):
    """For each method: its mean seconds, root mean squared error, mean standard error and coverage."""
    found = {by_us: [], by_doubleml: []}
    for data, effect in studies:
        for method, results in found.items():
            seconds, value, error, _ = timed(method, data)
            results.append((seconds, value - effect, error))
    summaries = []
    for seconds, misses, errors in (np.array(results).T for results in found.values()):
        covered = f"{(abs(misses) < 1.96 * errors).sum()} of {len(misses)}"
        summaries.append([seconds.mean(), np.sqrt(np.mean(misses**2)), errors.mean(), covered])
    return [cell for pair in zip(*summaries, strict=True) for cell in pair]


HEADER = [
    f"{what}, {who}" for what in ("seconds", "error", "std_error", "covered") for who in ("ours", "DoubleML")
]


def doubleml(quick):
    warm_up()
    rows = (
        [
            kind,
            size,
            truth,
            *compared((simulated(truth, size, seed, kind == "PLR"), 1) for seed in range(runs)),
        ]
        for size, runs in ({500: 1} if quick else RUNS).items()
        for kind in ("IRM", "PLR")
        for truth in ("smooth", "rough")
    )
    table("Beside DoubleML", ["model", "rows", "truth", *HEADER], rows)


def summarise_cohorts(method, studies):
    """The gaps are from the estimate with the true models, in that estimate's standard errors."""
    seconds, values, errors, is_warned = np.array([timed(method, study.data) for study in studies]).T
    ideals, ideal_errors = np.array([(study.ideal, study.ideal_error) for study in studies]).T
    gaps = abs(values - ideals) / ideal_errors
    widths = errors / ideal_errors
    return [
        np.sqrt(np.mean(gaps**2)),
        gaps.max(),
        widths.mean(),
        np.median(widths),
        f"{is_warned[gaps > 2].sum():.0f} of {(gaps > 2).sum()}",
        f"{is_warned[gaps <= 2].sum():.0f} of {(gaps <= 2).sum()}",
        seconds.mean(),
    ]


def cohort_rows(sizes):
    for treatment in ("continuous", "binary"):
        for size, count in sizes.items():
            # No constant was chosen on these seeds.
            studies = [draw_curved_cohort(10 * size + number, treatment, size) for number in range(count)]
            for name, method in (("ours", by_us), ("DoubleML", by_doubleml)):
                yield [treatment, size, count, name, *summarise_cohorts(method, studies)]


def cohorts(quick):
    warm_up()
    header = ["treatment", "rows", "studies", "method", "root mean square gap", "largest gap", "mean width"]
    header += ["median width", "warned, of gaps over 2", "warned, of the others", "seconds"]
    table("Cohorts with a curve in two covariates", header, cohort_rows({600: 2} if quick else COHORTS))


def acic_sets(count):
    from importlib.util import find_spec

    folder = Path(find_spec("causallib").origin).parent / "datasets" / "data" / "acic_challenge_2016"
    covariates = pd.read_csv(folder / "x.csv")
    for number in range(1, count + 1):
        truth = pd.read_csv(folder / f"zymu_{number}.csv")
        data = covariates.assign(A=truth["z"], Y=truth["y1"].where(truth["z"] == 1, truth["y0"]))
        yield data, (truth["mu1"] - truth["mu0"]).mean()


def acic(quick):
    warm_up()
    table("ACIC 2016", HEADER, [compared(acic_sets(1 if quick else 10))])
