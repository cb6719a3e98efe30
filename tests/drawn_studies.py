"""Studies in which everything is drawn at random, with their true effects. Nothing here uses the package.

A study is drawn once as a population of many subjects, in which the truth is computed, and once as a sample.
The sample is also analysed with the true models. That estimate has the same sampling error as any other good
one, so the gap between the two shows a bias in far fewer studies than a count of intervals would.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr

import optadj_plugin as oa

LEAST_POPULATION = 60_000
POPULATION_PER_ROW = 10

# How a confounder is recorded, from a standard normal variable. Each keeps the order of the values.
RECORDINGS = {
    "normal": lambda z: z,
    "uniform": ndtr,
    "skewed": lambda z: np.exp(0.8 * z),
    "count": lambda z: np.floor(3 * np.exp(0.5 * z)),
    "binary": lambda z: (z > 0.4) * 1.0,
    "category": lambda z: np.digitize(z, [-0.8, 0, 0.7]) * 1.0,
    "site": lambda z: np.floor(15 * ndtr(z)).clip(max=14),
}
# How it acts, as a function of its standardised record.
SHAPES = {
    "line": lambda x: x,
    "parabola": lambda x: np.minimum(x, 4) ** 2,
    "sine": lambda x: np.sin(2 * x),
    "step": lambda x: (x > 0.3) * 1.0,
    "plateau": lambda x: np.tanh(1.5 * x),
    "hinge": lambda x: np.maximum(x, 0),
}
# How two positive measurements may act together, as do weight and height, or two blood pressures.
COMBINATIONS = {"ratio": np.divide, "difference": np.subtract, "maximum": np.maximum, "product": np.multiply}


class DrawnStudy(NamedTuple):
    graph: list
    data: pd.DataFrame
    options: dict
    truth: float
    traits: dict
    ideal: float
    """The estimate from the true models."""
    ideal_error: float
    """Its standard error if the rows were independent. For a ratio, it is that of the logarithm."""


class Verdict(NamedTuple):
    traits: dict
    is_refused: bool = False
    is_covered: bool = False
    errors_off: float = 0
    warnings: tuple = ()
    errors_from_ideal: float = 0


def draw_traits(rng, most_rows, fixed):
    def pick(**probabilities):
        return str(rng.choice(list(probabilities), p=list(probabilities.values())))

    traits = {
        "treatment": pick(binary=0.55, three_arms=0.1, continuous=0.35),
        "outcome": pick(number=0.45, skewed=0.2, event=0.35),
        "confounding": pick(linear=0.35, curved=0.4, with_products=0.25),
        "overlap": pick(good=0.5, fair=0.35, poor=0.15),
        "effect": pick(constant=0.6, varying=0.4),
        "clusters": pick(none=0.75, of_subjects=0.15, of_treatment=0.1),
        "weights": pick(none=0.8, sampling=0.2),
        "outcomes": pick(complete=0.8, missing=0.2),
        "rows": round(np.exp(rng.uniform(np.log(100), np.log(most_rows)))),
        "confounders": int(rng.integers(1, 11)),
    } | fixed
    is_dose, is_event = traits["treatment"] == "continuous", traits["outcome"] == "event"
    if is_dose:
        traits |= {
            "scale": pick(difference=0.4, odds_ratio=0.6) if is_event else "difference",
            "target": "all",
        }
    else:
        scales = (
            {"difference": 0.4, "ratio": 0.3, "odds_ratio": 0.3}
            if is_event
            else {"difference": 0.7, "ratio": 0.3}
        )
        traits |= {"scale": pick(**scales), "target": pick(all=0.75, treated=0.25)}
    if is_dose and traits["scale"] == "odds_ratio":
        # A conditional odds ratio has a plain meaning only if it is the same for everybody.
        traits["effect"] = "constant"
    # A stream of its own leaves the studies without a combination as the tests' explicit examples know them.
    (own,) = rng.spawn(1)
    is_combined = traits["confounding"] != "linear" and own.random() < 0.4
    traits["combination"] = str(own.choice(list(COMBINATIONS))) if is_combined else "none"
    return traits | fixed


def standardise(values):
    return (values - values.mean()) / values.std()


def draw_confounders(rng, traits, size):
    """Their columns as a user has them, and standardised functions of them for the two models."""
    count = traits["confounders"]
    correlation = rng.uniform(0, 0.4)
    latent = correlation**0.5 * rng.normal(size=size) + (1 - correlation) ** 0.5 * rng.normal(
        size=(count, size)
    )
    columns, lines, effects = {}, [], []
    for number, z in enumerate(latent):
        # Only the first may be a site, so that the smallest studies still have rows for all their columns.
        recording = rng.choice(list(RECORDINGS)[: None if number == 0 else -1])
        values = RECORDINGS[recording](z)
        lines.append(standardise(values))
        if recording in ("category", "site"):
            effects.append(standardise(rng.normal(size=15)[values.astype(int)]))
            columns[f"X{number}"] = np.array([f"group {letter}" for letter in "qwertyuiopasdfg"])[
                values.astype(int)
            ]
            continue
        shape = "line" if traits["confounding"] == "linear" else rng.choice(list(SHAPES))
        effects.append(standardise(SHAPES[shape](lines[-1])))
        is_measured = recording not in ("count", "binary")
        columns[f"X{number}"] = (
            (values + rng.normal(0, 20)) * 10 ** rng.uniform(-3, 4) if is_measured else values
        )
    if traits["confounding"] == "with_products":
        first, second = rng.permutation(lines)[[0, -1]]
        is_corner = rng.random() < 0.5
        product = (
            (first > np.median(first)) * (second < np.quantile(second, 0.7)) if is_corner else first * second
        )
        effects.append(standardise(np.clip(product, -4, 4)) if np.ptp(product * 1) else lines[0])
    if traits["combination"] != "none":
        spreads = rng.uniform(0.15, 0.45, size=(2, 1))
        pair = np.exp(spreads * (0.5 * latent[0] + 0.75**0.5 * rng.normal(size=(2, size))))
        columns |= {f"X{count}": 70 * pair[0], f"X{count + 1}": 1.7 * pair[1]}
        combined = standardise(COMBINATIONS[traits["combination"]](*pair))
        # It counts as several of the others, so that it is usually the main confounder.
        traits["curve"] = str(rng.choice(list(SHAPES)[1:]))
        effects.append(3 * standardise(SHAPES[traits["curve"]](combined)))
    return columns, np.array(effects)


def draw_study(seed, most_rows=50_000, **fixed):
    """Any trait that is named is fixed, and not drawn."""
    rng = np.random.default_rng([seed, 33])
    traits = draw_traits(rng, most_rows, fixed)
    rows = traits["rows"]
    size = max(LEAST_POPULATION, POPULATION_PER_ROW * rows)
    columns, effects = draw_confounders(rng, traits, size)
    # Most confounders push the treatment and the outcome the same way, so their biases add up.
    to_treatment = rng.uniform(0.2, 1, len(effects)) * rng.choice([-1, 1], len(effects))
    to_outcome = to_treatment * rng.uniform(-0.3, 1.5, len(effects))
    pull = standardise(to_treatment @ effects) * {"good": 0.5, "fair": 0.9, "poor": 1.6}[traits["overlap"]]
    baseline = standardise(to_outcome @ effects) * rng.uniform(0.5, 1.2)
    effect = rng.uniform(-0.8, 0.8) + (
        0.5 * np.tanh(effects[0]) if traits["effect"] == "varying" else np.zeros(size)
    )

    # The subjects of the sample come first, in a few clusters. The others are in many small ones.
    enrolled = rows if traits["weights"] == "none" else 2 * rows
    count = int(rng.integers(20, min(80, rows // 4)))
    cluster = np.append(
        rng.choice(count, enrolled, p=rng.dirichlet(np.full(count, 6))), count + np.arange(size - enrolled)
    )
    is_clustered = traits["clusters"] != "none"
    of_outcome, of_treatment = rng.normal(size=(2, cluster.max() + 1))[:, cluster]
    shared = {"none": 0, "of_subjects": 0.2, "of_treatment": 0.8}[traits["clusters"]]
    luck = shared**0.5 * of_treatment + (1 - shared) ** 0.5 * rng.normal(size=size)
    model = draw_dose if traits["treatment"] == "continuous" else draw_arms
    treatment, outcome, truth, estimate_ideally = model(
        rng, traits, pull, baseline, effect, luck, of_outcome * is_clustered
    )

    data = pd.DataFrame({**columns, "A": treatment, "Y": outcome})[:enrolled]
    options = {"scale": traits["scale"], "target": traits["target"]}
    if traits["treatment"] == "three_arms":
        options["contrast"] = (1, 0)
    if is_clustered:
        data["clinic"], options["cluster"] = cluster[:enrolled], "clinic"
    answers = np.ones(enrolled)
    if traits["outcomes"] == "missing":
        answers = expit(1.4 + 0.5 * np.tanh(effects[-1]) - 0.4 * np.tanh(standardise(treatment)))[:enrolled]
        data["Y"], options["missing"] = data["Y"].where(rng.random(enrolled) < answers), "model"
    if traits["weights"] == "sampling":
        invited = 0.3 + 0.2 * (outcome > np.median(outcome))[:enrolled] + 0.25 * (effects[0] > 0)[:enrolled]
        data, options["weights"] = data.assign(weight=1 / invited)[rng.random(enrolled) < invited], "weight"
    if rng.random() < 0.3:
        data = data.sort_values(["A", "X0"])
    graph = [("A", "Y"), *((name, end) for name in columns for end in "AY")]
    subjects = data.index.to_numpy()
    weights = np.asarray(data.get("weight", np.ones(len(data))))
    ideal = estimate_ideally(subjects, weights, data["Y"].notna().to_numpy() / answers[subjects])
    return DrawnStudy(graph, data, options, truth, traits, *ideal)


def draw_curved_cohort(seed, treatment, rows):
    """A plain study, which any library can analyse, whose main confounder is a curve in a combination."""
    return draw_study(
        seed,
        treatment=treatment,
        rows=rows,
        combination=list(COMBINATIONS)[seed % len(COMBINATIONS)],
        confounding="curved",
        confounders=4,
        overlap="poor" if treatment == "continuous" else "fair",
        outcome="number",
        effect="constant",
        clusters="none",
        weights="none",
        outcomes="complete",
        scale="difference",
        target="all",
    )


def draw_event(rng, risks, of_cluster):
    """Events with these risks, which the subjects of a cluster share in part."""
    share = 0.1 * of_cluster.any()
    return (ndtr(share**0.5 * of_cluster + (1 - share) ** 0.5 * rng.normal(size=len(risks))) < risks) * 1.0


def draw_arms(rng, traits, pull, baseline, effect, luck, of_cluster):
    propensity = expit(logit(rng.uniform(0.2, 0.6)) + pull)
    treatment = (ndtr(luck) < propensity) * 1
    propensities = np.array([1 - propensity, propensity])
    if traits["treatment"] == "three_arms":
        treatment[(treatment == 0) & (rng.random(len(pull)) < 0.35)] = 2
        propensities[0] *= 1 - 0.35
    predictors = baseline + np.outer([0, 1, -0.5], effect)
    own = treatment, np.arange(len(pull))
    if traits["outcome"] == "event":
        means = expit(logit(rng.uniform(0.1, 0.5)) + predictors)
        outcome = draw_event(rng, means[own], of_cluster)
    elif traits["outcome"] == "skewed":
        means = 1000 * np.exp(0.4 * predictors.clip(-5, 5))
        noise = rng.uniform(0.5, 1.1) * (0.3 * of_cluster + rng.normal(size=len(pull)))
        outcome = means[own] * np.exp(noise) / np.exp(noise).mean()
    else:
        unit = 10 ** rng.uniform(-2, 3)
        means = unit * (10 + predictors)
        spread = np.where(treatment == 1, rng.uniform(0.7, 1.5), 1)
        outcome = means[own] + unit * (0.35 * of_cluster + spread * rng.normal(size=len(pull)))
    in_target = propensity if traits["target"] == "treated" else np.ones(len(pull))
    truth = contrast(*np.average(means[:2], axis=1, weights=in_target), traits["scale"])

    def estimate_ideally(subjects, weights, response_weights):
        """Augmented inverse-probability weighting, with the true propensity scores and means."""
        arm, mean = treatment[subjects], means[:2, subjects]
        counted = weights * (arm == 1 if traits["target"] == "treated" else 1)
        inverse = (arm == np.arange(2)[:, None]) * in_target[subjects] / propensities[:, subjects]
        terms = counted * mean + weights * response_weights * inverse * (outcome[subjects] - mean)
        averages = terms.sum(axis=1) / counted.sum()
        slopes = {"difference": 1, "ratio": 1 / averages, "odds_ratio": 1 / (averages * (1 - averages))}
        gradient = np.array([-1, 1]) * slopes[traits["scale"]]
        influences = gradient @ (terms - np.outer(averages, counted)) / counted.sum()
        return contrast(*averages, traits["scale"]), np.linalg.norm(influences)

    return treatment, outcome, truth, estimate_ideally


def contrast(control, treated, scale):
    if scale == "odds_ratio":
        control, treated = control / (1 - control), treated / (1 - treated)
    return treated - control if scale == "difference" else treated / control


def draw_dose(rng, traits, pull, baseline, effect, luck, of_cluster):
    unit = 10 ** rng.uniform(-1, 2)
    dose = pull + luck
    predictor = baseline + effect * dose
    truth = effect.mean() / unit
    if traits["outcome"] == "event":
        risks = expit(logit(rng.uniform(0.15, 0.5)) + predictor)
        outcome = draw_event(rng, risks, of_cluster)
        # By Stein's lemma, the slope of the risk on a normal dose is the mean derivative of the risk.
        of_risk = np.mean(effect * risks * (1 - risks)) / unit
        truth = np.exp(truth) if traits["scale"] == "odds_ratio" else of_risk
    elif traits["outcome"] == "skewed":
        noise = np.exp(rng.uniform(0.5, 1.1) * rng.normal(size=len(dose)))
        outcome = predictor + 0.35 * of_cluster + standardise(noise)
    else:
        outcome = predictor + 0.35 * of_cluster + (1 + 0.3 * np.tanh(dose)) * rng.normal(size=len(dose))

    def estimate_ideally(subjects, weights, response_weights):
        """The regression on the dose and on the true functions of the confounders, by Newton's method."""
        is_logistic = traits["scale"] == "odds_ratio"
        design = np.column_stack([dose, np.ones(len(dose)), pull, baseline, effect * pull])[subjects]
        weights = weights * response_weights
        coefficients = np.zeros(design.shape[1])
        for _ in range(10):
            means = expit(design @ coefficients) if is_logistic else design @ coefficients
            variances = means * (1 - means) if is_logistic else 1
            inverse = np.linalg.pinv(design.T * weights * variances @ design, rcond=1e-10)
            influences = inverse @ design.T * weights * (outcome[subjects] - means)
            coefficients += influences.sum(axis=1)
        slope = coefficients[0] / unit
        return np.exp(slope) if is_logistic else slope, np.linalg.norm(influences[0]) / unit

    return unit * (dose + 5), outcome, truth, estimate_ideally


def judge(seed, most_rows=50_000, **fixed):
    """What becomes of a drawn study under the default analysis."""
    study = draw_study(seed, most_rows, **fixed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", oa.OptadjWarning)
        try:
            estimate = oa.estimate_effect(
                study.graph, "A", "Y", data=study.data, random_state=seed, **study.options
            )
        except oa.OptadjError as error:
            return Verdict(study.traits, is_refused=True, warnings=(str(error),))
    low, high = estimate.confidence_interval

    def count_errors_from(value):
        if study.traits["scale"] != "difference" and min(estimate.value, value) > 0:
            return np.log(estimate.value / value) * estimate.value / estimate.std_error
        return (estimate.value - value) / estimate.std_error

    return Verdict(
        study.traits,
        is_covered=low <= study.truth <= high,
        errors_off=count_errors_from(study.truth),
        warnings=estimate.warnings,
        errors_from_ideal=count_errors_from(study.ideal),
    )


def is_well_behaved(traits):
    """Whether nothing in the study calls for a warning."""
    return traits["overlap"] != "poor" and traits["outcome"] != "skewed"


def groups_of(traits):
    """The traits under which a study is counted."""
    rows = (
        "under 300" if traits["rows"] < 300 else "300 to 1,499" if traits["rows"] < 1500 else "1,500 or more"
    )
    confounders = (
        "1 to 3" if traits["confounders"] < 4 else "4 to 7" if traits["confounders"] < 8 else "8 to 10"
    )
    return [
        f"{name}: {value}".replace("_", " ")
        for name, value in (traits | {"rows": rows, "confounders": confounders}).items()
    ]
