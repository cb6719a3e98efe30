"""The question's assumptions, and a methods paragraph with references. Both claim only what is proved."""

from __future__ import annotations

from ..core.answers.claims import describe_ancestors, has_free_variables
from ..core.answers.result import AdjustmentResult, query_of
from ..core.answers.words import cost_of
from ..core.query.query import Query
from ..estimation.results.estimates import EffectEstimate
from ..graph.names import in_full, listed
from ..graph.sweeps import members
from ..planning.results import WITHIN_NOISE, StudyPlan
from ..version import __version__
from .estimate_methods import REFERENCES, describe_analysis, describe_planned_analysis

_REFERENCES = {
    "Chernozhukov et al. 2018": "Chernozhukov V, Chetverikov D, Demirer M, Duflo E, Hansen C, Newey W, "
    "Robins J (2018). Double/debiased machine learning for treatment and structural parameters. The "
    "Econometrics Journal 21, C1–C68.",
    "Correa et al. 2018": "Correa JD, Tian J, Bareinboim E (2018). Generalized adjustment under confounding "
    "and selection biases. Proceedings of the AAAI Conference on Artificial Intelligence 32.",
    "Forré and Mooij 2019": "Forré P, Mooij JM (2019). Causal calculus in the presence of cycles, latent "
    "confounders and selection bias. Proceedings of the 35th Conference on Uncertainty in Artificial "
    "Intelligence.",
    "Henckel et al. 2022": "Henckel L, Perković E, Maathuis MH (2022). Graphical criteria for efficient "
    "total effect estimation via adjustment in causal linear models. Journal of the Royal Statistical "
    "Society, Series B 84, 579–599.",
    "Pearl 2009": "Pearl J (2009). Causality: Models, Reasoning, and Inference, 2nd edition. Cambridge "
    "University Press.",
    "Perković et al. 2018": "Perković E, Textor J, Kalisch M, Maathuis MH (2018). Complete graphical "
    "characterization and construction of adjustment sets in Markov equivalence classes of ancestral graphs. "
    "Journal of Machine Learning Research 18(220), 1–62.",
    "Shpitser and VanderWeele 2011": "Shpitser I, VanderWeele TJ (2011). A complete graphical criterion for "
    "the adjustment formula in mediation analysis. The International Journal of Biostatistics 7(1), 16.",
    "Smucler and Rotnitzky 2022": "Smucler E, Rotnitzky A (2022). A note on efficient minimum cost "
    "adjustment sets in causal graphical models. Journal of Causal Inference 10, 174–189.",
    "Smucler et al. 2022": "Smucler E, Sapienza F, Rotnitzky A (2022). Efficient adjustment sets in causal "
    "graphical models with hidden variables. Biometrika 109, 49–65.",
    "Zou and Donner 2008": "Zou GY, Donner A (2008). Construction of confidence limits about effect "
    "measures: a general approach. Statistics in Medicine 27, 1693–1702.",
}
_KINDS = {
    "dag": "a directed acyclic graph",
    "admg": "an acyclic directed mixed graph",
    "pdag": "a partially directed acyclic graph",
    "mag": "a maximal ancestral graph",
    "pag": "a partial ancestral graph",
}
# For each criterion: the sets among which the variance is least, and the source.
_RIVALS = {
    "min_cost": ("the valid sets of least measurement cost", "Smucler and Rotnitzky 2022"),
    "min_size": ("the valid sets with the fewest variables", "Smucler et al. 2022"),
    "minimal": ("the minimal valid sets", "Smucler et al. 2022"),
    "min_variance": ("the valid sets", "Henckel et al. 2022; Smucler et al. 2022"),
}
_MOST_NAMED = 200
_CROSS_WORLD = (
    "Natural effects also need cross-world independence of the counterfactuals, which no experiment can test."
)


def assumptions(query: Query, *, is_sequential: bool = False) -> list[str]:
    graph = query.graph
    count = len(query.others) + 1
    named = {
        "Cannot be measured": members(~query.measurable[: len(graph.nodes)]),
        "Read by the treatment rule" if is_sequential else "Must be in the set": query.required,
        "The sample was selected on": query.selection,
    }
    positivity = (
        "At each stage, following the regime is possible at every value of the history"
        if is_sequential
        else "Every value of the treatment is possible at every value of the set"
    )
    return [
        f"The graph is right: {describe_graph(query)}. Nothing here tests it against data."
        if count == 1
        else f"One of the {count} graphs is right. Nothing here tests them against data.",
        f"{positivity} (positivity), and each variable is measured without error.",
        *_describe_drawing(query),
        *([_CROSS_WORLD] if query.effect == "natural" else []),
        *(
            f"{label}: {listed(graph.names(each), _MOST_NAMED)}."
            for label, each in named.items()
            if len(each)
        ),
        *([] if query.costs.stated else ["No prices were given, so each variable counts as 1."]),
    ]


def methods(answer: AdjustmentResult | StudyPlan | EffectEstimate) -> tuple[str, list[str]]:
    if isinstance(answer, StudyPlan):
        result: AdjustmentResult = answer.best
        rest = _design(answer)
    elif isinstance(answer, EffectEstimate):
        result = answer.adjustment
        rest = describe_analysis(answer)
    else:
        result = answer
        rest = _optimality(answer)
    query = query_of(result)
    basis = f"{len(query.others) + 1} candidate causal graphs" if query.others else describe_graph(query)
    chosen = f"adjustment for {in_full(result.variables)}" if len(result) else "the empty adjustment set"
    which = "which"
    if any(len(each.conditioned) for each in query.stages):
        which = "which, together with the variables on which the sample was selected,"
    where = " in each graph" if query.others else ""
    if query.graph.uncertain_edges:
        where = " for every choice of those directions that makes no cycle"
    sentences = [
        f"To estimate {query.description}, we stated our causal assumptions as {basis}.",
        *_describe_drawing(query),
        f"With optadj-plugin {__version__} we chose {chosen}, {which} satisfies {_criterion(query)}{where}.",
        *rest,
    ]
    if result.needs_outside_data:
        sentences.append(
            "The set's distribution in the whole population has to come from outside the sample."
        )
    if not result.has_causal_path:
        sentences.append("The graph itself implies that this effect is zero.")
    text = " ".join(sentences)
    return text, [reference for key, reference in sorted((_REFERENCES | REFERENCES).items()) if key in text]


def describe_graph(query: Query) -> str:
    graph = query.graph
    edges = graph.marks.drawn_edges or graph.all_edges
    kind = _KINDS["admg" if any(arrow == "<->" for _, arrow, _ in edges) else "dag"]
    kind = "a directed graph with feedback" if graph.loops else _KINDS[graph.kind] if graph.pattern else kind
    if not graph.groups:
        return f"{kind} of {len(graph.nodes):,} variables and {len(edges):,} edges"
    nodes = len(graph.nodes) - sum(len(members) - 1 for members in graph.groups.values())
    return f"{kind} of {nodes:,} nodes and {len(edges):,} edges"


def _describe_drawing(query: Query) -> list[str]:
    graph = query.graph
    sentences = [
        f"The node {name} stands for {in_full(members)}, with no assumption on how those affect each other."
        for name, members in graph.groups.items()
    ]
    sentences += [
        f"We assumed that the loop among {in_full(loop)} is measured in equilibrium (Forré and Mooij 2019)."
        for loop in graph.loops
    ]
    if graph.uncertain_edges:
        pairs = [f"{first} and {second}" for first, second in graph.uncertain_edges]
        sentences.append(f"We allowed an edge to be absent or to run either way between {'; '.join(pairs)}.")
    return sentences


def _criterion(query: Query) -> str:
    if query.effect == "natural":
        return "the adjustment criterion for mediation (Shpitser and VanderWeele 2011)"
    if query.effect == "direct":
        return "the single-door criterion (Pearl 2009)"
    if len(query.selection) and query.population == "all":
        return "the adjustment criterion under selection (Correa et al. 2018)"
    return "the generalised adjustment criterion (Perković et al. 2018)"


def _optimality(result: AdjustmentResult) -> list[str]:
    query = query_of(result)
    criterion = result.criterion
    if criterion == "min_cost" and not query.costs.stated:
        criterion = "min_size"
    sentences = []
    if query.costs.stated:
        besides = ", not counting the mediators" if query.effect == "natural" else ""
        sentences.append(f"It costs {cost_of(result)} per subject to measure{besides}.")
    if not result.proved:
        better = "smaller" if criterion == "min_size" else "cheaper"
        return [*sentences, f"The search met its work limit, so a {better} set may exist."]
    if criterion not in _RIVALS:
        return sentences
    rivals, source = _RIVALS[criterion]
    # The paper's costs add up, which fees do not.
    credit = ", counting each fee once" if criterion == "min_cost" and query.costs.fees else f" ({source})"
    if query.effect == "natural" or query.others or (query.graph.uncertain_edges and not result.guaranteed):
        sentences.append(f"It is one of {rivals}.")
    elif result.guaranteed:
        sentences.append(f"Of {rivals}, it gives the lowest asymptotic variance{credit}.")
    elif criterion != "min_variance":
        sentences.append(f"It is one of {rivals}{credit}.")
    else:
        return sentences
    return [*sentences, *_scope(query, compares_free_sets=result.guaranteed and criterion == "min_cost")]


def _scope(query: Query, *, compares_free_sets: bool) -> list[str]:
    """Which sets the claim of optimality is about, if they are not all the valid ones."""
    conditions = ["are valid in every graph"] if query.others else []
    if query.graph.uncertain_edges:
        conditions.append("are valid for all those directions")
    if len(query.required):
        conditions.append(f"include {listed(query.graph.names(query.required), _MOST_NAMED)}")
    if not query.measurable[: len(query.graph.nodes)].all():
        conditions.append("can be measured")
    if compares_free_sets and has_free_variables(query):
        conditions.append(f"are drawn from the {describe_ancestors(query)}")
    return [f"We considered only sets that {' and '.join(conditions)}."] if conditions else []


def _design(plan: StudyPlan) -> list[str]:
    best = plan.best
    merit = "a more precise study" if "ci_width" in plan.table else "a cheaper study"
    sentences = [f"We plan to enrol {best.n:,} subjects, at a total cost of {plan.money(best.total_cost)}."]
    if plan.target:
        sentences.append(f"The target is {plan.target}.")
    if plan.inputs:
        sentences.append(f"Here {plan.units}.")
        sentences.append(describe_planned_analysis(plan))
        if plan.inputs["total_budget"] is None:
            sentences.append(f"The sample size comes from {plan.method}.")
    if plan.assumptions:
        sentences.append(f"The calculation assumes that {plan.assumptions}.")
    if plan.complete and plan.searched:
        sentences.append(
            f"Under these assumptions, no other valid set of the priced variables gives {merit}."
        )
    else:
        sentences.append(f"It was the best of the sets that we compared; another valid set may give {merit}.")
    if plan.within_noise:
        sentences.append(WITHIN_NOISE)
    return sentences
