"""Do the intervals cover, and does a study of the planned size reach the planned width?"""

import warnings
from functools import partial

import numpy as np
from joblib import Parallel, delayed

import optadj_plugin as oa
from optadj_plugin.estimation.data import treatment_arms
from optadj_plugin.estimation.estimators import Sample
from optadj_plugin.estimation.intervals import contrast_interval
from optadj_plugin.estimation.nuisances import checked_fitting
from tests.simulations import (
    CONFOUNDED,
    POLICIES,
    TRUTHS,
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


ESTIMANDS = [("difference", "all"), ("ratio", "all"), ("difference", "treated")]


def three_effects(truth, rows, seed):
    """What `estimate_effect` gives for each estimand, with the models fitted once for all three."""
    data, fitting = cohort(truth, rows, seed), checked_fitting(None, None, 5, seed, None)
    outcome, policies = data["Y"].to_numpy(), [np.tile(arm, (rows, 1)) for arm in np.eye(2)[::-1]]
    sample, found = Sample(data[["X", "Z"]], treatment_arms(data["A"]), outcome, policies, fitting), []
    for scale, target in ESTIMANDS:
        sample.among = 1 if target == "treated" else None
        try:
            found.append(contrast_interval(sample.estimate("aipw"), outcome, scale, 0.95))
        except oa.OptadjError:
            found.append((np.nan,) * 4)
    if seed == 0:
        public = oa.estimate_effect(CONFOUNDED, "A", "Y", data=data, target="treated", random_state=0)
        assert public.confidence_interval == found[-1][2:]
    return found


def effect_rows(runs):
    for truth in TRUTHS:
        rows, count = (500, runs // 2) if truth == "rare" else (ROWS, runs)
        results = np.array(repeated(partial(three_effects, truth, rows), count))
        for (scale, target), found in zip(ESTIMANDS, results.swapaxes(0, 1), strict=True):
            value, error, low, high = found[~np.isnan(found[:, 0])].T
            effect = true_effect(truth, scale, target)
            covered = f"{((low <= effect) & (effect <= high)).mean():.1%}"
            yield [
                truth,
                scale,
                target,
                len(value),
                covered,
                value.mean() - effect,
                value.std(),
                error.mean(),
            ]


def coverage(quick):
    header = ["truth", "scale", "target", *SUMMARY[1:]]
    table("Coverage of 95% intervals for effects", header, effect_rows(10 if quick else 1000))


def policies(quick):
    runs = 12 if quick else 240
    table(f"Coverage of 95% intervals, {ROWS:,} rows", ["policy", "method", *SUMMARY], intervals(runs))
    header = ["policy", "pilot rows", "runs", "reached / planned", "within 10%"]
    table("Planned width", header, widths(runs // 10))
