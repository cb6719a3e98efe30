"""Do the intervals cover, and does a study of the planned size reach the planned width?"""

import warnings
from collections import defaultdict
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from tests.drawn_studies import groups_of, is_well_behaved, judge
from tests.simulations import (
    POLICIES,
    covers,
    estimate,
    planned_and_reached_width,
    simulate,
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


def coverage_rows(verdicts):
    groups = defaultdict(list)
    for verdict in verdicts:
        for group in ["all", *groups_of(verdict.traits)]:
            groups[group].append(verdict)
    groups["well-behaved"] = [verdict for verdict in verdicts if is_well_behaved(verdict.traits)]
    for group, members in sorted(groups.items()):
        answered = [verdict for verdict in members if not verdict.is_refused]
        yield [
            group,
            len(members),
            len(members) - len(answered),
            f"{np.mean([each.is_covered for each in answered]):.1%}",
            f"{np.mean([bool(each.warnings) for each in answered]):.1%}",
            float(np.sqrt(np.mean([each.errors_from_ideal**2 for each in answered]))),
            sum(abs(each.errors_off) > 4 and not each.warnings for each in answered),
        ]


def coverage(quick):
    # No constant was chosen on these seeds.
    verdicts = Parallel(-1)(delayed(judge)(seed) for seed in range(10_000, 10_010 if quick else 11_000))
    header = ["studies", "number", "refused", "covered", "warned", "gap from the true models' estimate"]
    header += ["over 4 standard errors off, unwarned"]
    table("Coverage of 95% confidence intervals in drawn studies", header, coverage_rows(verdicts))


def policies(quick):
    runs = 12 if quick else 240
    table(f"Coverage of 95% intervals, {ROWS:,} rows", ["policy", "method", *SUMMARY], intervals(runs))
    header = ["policy", "pilot rows", "runs", "reached / planned", "within 10%"]
    table("Planned width", header, widths(runs // 10))
