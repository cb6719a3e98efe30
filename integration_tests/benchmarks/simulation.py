"""Do the intervals cover, and does a study of the planned size reach the planned width?"""

import warnings
from functools import partial

import numpy as np
from joblib import Parallel, delayed

import optadj_plugin as oa
from tests.simulations import (
    CONFOUNDED,
    POLICIES,
    STUDIES,
    cohort,
    covers,
    estimate,
    planned_and_reached_width,
    simulate,
    true_effect,
)

from .measuring import table

ROWS = 1000
WIDTH = 0.2
SUMMARY = ["set", "runs", "coverage", "bias", "spread", "mean std_error"]


def quietly(study, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return study(seed)


def repeated(study, runs):
    return Parallel(-1)(delayed(quietly)(study, seed) for seed in range(runs))


def one_estimate(policy, method, seed):
    return estimate(simulate(ROWS, seed), policy, method=method, n_bootstrap=50, random_state=seed)


def summary(results, truth):
    values = np.array([result.value for result in results])
    covered = np.mean([covers(result, truth) for result in results])
    error = float(np.mean([result.std_error for result in results]))
    bias, spread = float(values.mean() - truth), float(values.std(ddof=1))
    return [", ".join(results[0].adjustment), len(results), f"{covered:.1%}", bias, spread, error]


def intervals(runs):
    designs = [(name, "aipw", runs) for name in POLICIES]
    designs += [("individualised", method, runs // 4) for method in ("ipw", "outcome_regression")]
    for name, method, count in designs:
        policy, truth = POLICIES[name]
        yield [name, method, *summary(repeated(partial(one_estimate, policy, method), count), truth)]


def widths(runs):
    for name, (policy, _) in POLICIES.items():
        for pilot in (500, 2000):
            studies = repeated(partial(planned_and_reached_width, policy, WIDTH, pilot), runs)
            ratios = np.array([width / WIDTH for _, width in studies])
            yield [name, pilot, runs, float(ratios.mean()), f"{(abs(ratios - 1) < 0.1).mean():.0%}"]


def one_effect(make, rows, options, seed):
    try:
        found = oa.estimate_effect(CONFOUNDED, "A", "Y", data=make(rows, seed), random_state=seed, **options)
    except oa.OptadjError:
        return (np.nan,) * 4
    return found.value, found.std_error, *found.confidence_interval


def plain_studies():
    for rows, truth, scale, target in [
        (150, "smooth", "difference", "all"),
        (150, "binary", "difference", "all"),
        (400, "smooth", "ratio", "all"),
        (400, "smooth", "difference", "treated"),
        (400, "steps", "difference", "all"),
        (400, "rare", "difference", "all"),
    ]:
        options = {"scale": scale, "target": target}
        yield (
            f"{truth}, {scale}, {target}",
            rows,
            partial(cohort, truth),
            options,
            true_effect(truth, scale, target),
        )


def effect_rows(runs, only=""):
    designs = [*plain_studies(), *((name, 400, *study) for name, study in STUDIES.items())]
    for name, rows, make, options, effect in designs:
        if only in f"{name} {rows}":
            found = np.array(repeated(partial(one_effect, make, rows, options), runs))
            value, error, low, high = found[~np.isnan(found[:, 0])].T
            covered = f"{((low <= effect) & (effect <= high)).mean():.1%}"
            yield [name, rows, len(value), covered, value.mean() - effect, value.std(), error.mean()]


def coverage(quick):
    table(
        "Coverage of 95% intervals for effects",
        ["study", "rows", *SUMMARY[1:]],
        effect_rows(4 if quick else 500),
    )


def policies(quick):
    runs = 12 if quick else 240
    table(f"Coverage of 95% intervals, {ROWS:,} rows", ["policy", "method", *SUMMARY], intervals(runs))
    header = ["policy", "pilot rows", "runs", "reached / planned", "within 10%"]
    table("Planned width", header, widths(runs // 10))
