"""The sentences of a methods paragraph that say how an effect was estimated, in prose that can be pasted."""

from __future__ import annotations

from ..estimation.results.estimates import METHOD_NAMES, EffectEstimate, in_figures
from ..planning.results import StudyPlan

REFERENCES = {
    "Bell and McCaffrey 2002": "Bell RM, McCaffrey DF (2002). Bias reduction in standard errors for linear "
    "regression with multi-stage samples. Survey Methodology 28, 169–181.",
    "Belloni et al. 2014": "Belloni A, Chernozhukov V, Hansen C (2014). Inference on treatment effects after "
    "selection among high-dimensional controls. The Review of Economic Studies 81, 608–650.",
    "Friedman 2001": "Friedman JH (2001). Greedy function approximation: a gradient boosting machine. The "
    "Annals of Statistics 29, 1189–1232.",
    "Robins et al. 1994": "Robins JM, Rotnitzky A, Zhao LP (1994). Estimation of regression coefficients "
    "when some regressors are not always observed. Journal of the American Statistical Association 89, "
    "846–866.",
}
_MODELLED = {
    "propensity": "the propensity score",
    "outcome": "the outcome",
    "treatment": "the treatment",
    "response": "the probability of having an outcome",
}


def describe_analysis(estimate: EffectEstimate) -> list[str]:
    event = (
        ""
        if estimate.event is None
        else f"The event was {estimate.adjustment.outcome[0]} = {estimate.event}. "
    )
    result = f"{event}The estimate of {estimate.estimand}, was {in_figures(estimate)}."
    if not estimate.sample:  # An earlier release stored it.
        return [
            f"We analysed {estimate.n:,} rows by {METHOD_NAMES[estimate.method]}.",
            *estimate.notes,
            result,
        ]
    return [*_rows(estimate), _estimator(estimate), *_models(estimate), *_interval(estimate), result]


def describe_planned_analysis(plan: StudyPlan) -> str:
    if plan.inputs["is_slope"]:
        scale = "" if plan.analysis["scale"] == "difference" else " of the log odds"
        return f"We will analyse it with a partially linear model{scale} (Belloni et al. 2014)."
    method = (
        "augmented inverse-probability weighting (Robins et al. 1994)"
        if len(plan.best)
        else "comparing the two arms"
    )
    risks = ", combining binomial intervals for the two risks (Zou and Donner 2008)"
    return f"We will analyse it by {method}{risks if plan.inputs['is_event'] else ''}."


def _rows(estimate: EffectEstimate) -> list[str]:
    sample = estimate.sample
    sentences = [f"We analysed {estimate.n:,} rows."]
    if excluded := sample["eligible"] - estimate.n:
        cause = "a missing value or a sampling weight of zero" if sample["is_weighted"] else "a missing value"
        sentences = [f"We analysed {estimate.n:,} rows, after excluding {excluded:,} with {cause}."]
        sentences.append(
            "This assumes that being excluded is unrelated to the outcome, given the treatment and the "
            "adjustment set."
        )
    if sample["is_weighted"]:
        sentences.append("All models and averages used the sampling weights.")
    if lacking := sample["rows_without_outcome"]:
        sentences.append(
            f"The outcome was missing in {lacking:,} of the analysed rows; we assumed that it was missing at "
            "random given the treatment and the adjustment set."
        )
    return sentences


def _estimator(estimate: EffectEstimate) -> str:
    models = estimate.models
    if "slope" in models:
        how = "least squares" if estimate.method == "least_squares" else "maximum likelihood"
        fitted = f"We fitted a {models['slope']} by {how}"
        if not models["slope"].startswith("partially"):
            return f"{fitted}."
        return (
            f"{fitted}, adjusting for the main effects of the set and for any curves, steps and products "
            "that forward selection found to predict the treatment or the outcome (Belloni et al. 2014); it "
            f"found {models['selected_terms'] or 'none'}."
        )
    if estimate.method != "aipw":
        return f"We estimated the effect by {METHOD_NAMES[estimate.method]}."
    if not len(estimate.adjustment):
        return "We compared the two arms directly."
    return "We estimated the effect by augmented inverse-probability weighting (Robins et al. 1994)."


def _models(estimate: EffectEstimate) -> list[str]:
    models = estimate.models
    targets = [
        target
        for target in _MODELLED
        if target in models and (len(estimate.adjustment) or target == "response")
    ]
    sentences = [f"We modelled {_MODELLED[target]} by {models[target]}." for target in targets]
    if any(models[target].endswith("main effects") for target in targets):
        sentences.append(
            "Where only main effects are named, forward selection added no curve, step or product."
        )
    held_out = [f"the model of {_MODELLED[target]}" for target in models.get("cross_fitted", ())]
    if "boosted_trees" in models:
        fitted = "the treatment and to those of the outcome" if "slope" in models else "the outcome"
        sentences.append(
            f"We fitted gradient-boosted trees (Friedman 2001) to the residuals of {fitted}, in up to three "
            f"rising numbers until the estimate hardly moved, and kept {models['boosted_trees'] or 'none'}."
        )
        held_out.append("the trees")
    if "folds" in models:
        repeats = (
            "" if models["repeats"] == 1 else f", averaging the predictions over {models['repeats']} splits"
        )
        sentences.append(
            f"We cross-fitted {' and '.join(held_out)} over {models['folds']} folds{repeats} "
            "(Chernozhukov et al. 2018)."
        )
    elif targets and "seed" not in models:
        sentences.append("The models were fitted on all rows, so no folds or random seed were needed.")
    if "seed" in models:
        sentences.append(f"The random seed was {models['seed']}.")
    if "propensity" in targets and models["floor"]:
        count = estimate.overlap["floored"]
        affected = f"{count:,} {'row' if count == 1 else 'rows'}" if count else "no row"
        sentences.append(
            f"Propensity scores were truncated below at {models['floor']:g}, which affected {affected}."
        )
    elif "propensity" in targets:
        sentences.append("Propensity scores were not truncated.")
    return sentences


def _interval(estimate: EffectEstimate) -> list[str]:
    clusters = estimate.sample["clusters"]
    if draws := estimate.models.get("bootstrap_draws"):
        units = f"the {clusters:,} clusters" if clusters else "the rows"
        sentences = [f"The standard error came from {draws:,} bootstrap samples of {units}."]
    else:
        kind = f"sandwich estimate over {clusters:,} clusters" if clusters else "sandwich estimate"
        sentences = [f"The standard error was a bias-reduced {kind} (Bell and McCaffrey 2002)."]
    if estimate.event is not None and estimate.means is not None:
        sentences.append(
            "The confidence interval combined binomial intervals for the two risks (Zou and Donner 2008)."
        )
    elif estimate.models.get("is_extended"):
        sentences.append("Because the outcome was skewed, we extended Student's interval on its long side.")
    return sentences
