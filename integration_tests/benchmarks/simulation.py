"""Do the intervals cover, and does a study of the planned size reach the planned width?"""

import warnings

import numpy as np
from joblib import Parallel, delayed

from tests.simulations import POLICIES, covers, estimate, planned_and_reached_width, simulate

from .measuring import table

ROWS = 1000


def one_study(policy, seed, dropped=(), **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return estimate(
            simulate(ROWS, seed).drop(columns=list(dropped)), policy, random_state=seed, **options
        )


def studies(runs, *arguments, **options):
    return Parallel(-1)(delayed(one_study)(*arguments, seed, **options) for seed in range(runs))


def summary(results, truth):
    values = np.array([result.value for result in results])
    coverage = np.mean([covers(result, truth) for result in results])
    error = float(np.mean([result.std_error for result in results]))
    chosen = ", ".join(results[0].adjustment)
    return [
        chosen,
        len(results),
        f"{coverage:.1%}",
        float(values.mean() - truth),
        float(values.std(ddof=1)),
        error,
    ]


def coverage(quick):
    runs, (rule, value) = 20 if quick else 1000, POLICIES["individualised"]

    def rows():
        for name, (policy, truth) in POLICIES.items():
            yield [name, "aipw", *summary(studies(runs, policy), truth)]
        # Without T, the other cheapest set is chosen.
        yield ["individualised", "aipw", *summary(studies(runs, rule, dropped="T"), value)]
        for method in ("ipw", "outcome_regression"):
            yield [
                "individualised",
                method,
                *summary(studies(runs // 4, rule, method=method, n_bootstrap=50), value),
            ]

    header = ["policy", "method", "set", "runs", "coverage", "bias", "spread", "mean std_error"]
    table(f"Coverage of 95% intervals, {ROWS:,} rows", header, rows())

    def widths():
        for name, (policy, _) in POLICIES.items():
            for pilot in (500, 2000):
                tasks = (
                    delayed(planned_and_reached_width)(policy, 0.2, pilot, seed) for seed in range(runs // 10)
                )
                ratios = np.array([width / 0.2 for _, width in Parallel(-1)(tasks)])
                yield [
                    name,
                    pilot,
                    len(ratios),
                    float(ratios.mean()),
                    f"{(abs(ratios - 1) < 0.1).mean():.0%}",
                ]

    table("Planned width", ["policy", "pilot rows", "runs", "reached / planned", "within 10%"], widths())
