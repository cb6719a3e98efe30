"""One self-contained HTML page on a result, a list of sets, a sequence, a plan or an estimate."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from ..core.answers.result import AdjustmentResult, AdjustmentSets, query_of
from ..core.answers.sequence import SequentialAdjustment, regime_of
from ..core.answers.words import bill, caveats, cost_of, coverage, notes, ranges_of
from ..core.questions.ranges import Ranges, RangesOutOfReach
from ..errors import OptadjError
from ..estimation.results.estimates import EffectEstimate
from ..graph.names import in_full
from ..messages import message_of
from ..planning.results import StudyPlan
from .alternatives import among_sets, among_studies, is_too_large_to_explore, next_cheapest
from .dowhy_estimates import DowhyEstimate, unwrap_estimate
from .estimate_sections import estimate_sections, state_estimate
from .markup import Html, bullets, joined, paragraphs, section, table, tag
from .methods import assumptions, methods
from .pictures import inline_svg
from .plan_sections import inputs_section, plan_section
from .reliance import designs_section, reliance_section
from .saving import save
from .scene import scene_of
from .sequence_sections import sequence_sections, summarise_schedule

_MOST_ROWS = 60
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""


def write_report(
    result: AdjustmentResult
    | AdjustmentSets
    | SequentialAdjustment
    | StudyPlan
    | EffectEstimate
    | DowhyEstimate,
    path: str | os.PathLike[str],
) -> None:
    """Write one HTML page for a protocol. It needs no network and no scripts.

    It holds the question and its assumptions, the picture, the set with its costs and reasons, any notes from
    reading the files, and a methods paragraph. A result adds alternative sets and the price ranges, a
    plan its inputs and its power, and an estimate its overlap and balance. A sequence has its schedule.

    Parameters
    ----------
    result : AdjustmentResult, AdjustmentSets, SequentialAdjustment, StudyPlan or EffectEstimate
        Of several sets, the first is the answer and the others are its alternatives. DoWhy's estimate by
        ``backdoor.optadj`` stands for its `EffectEstimate`.
    path : str or path
        A file that ends in .html or .htm.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from optadj_plugin import optimal_adjustment_set
    >>> with TemporaryDirectory() as folder:
    ...     write_report(optimal_adjustment_set("A <- Z -> Y <- A", "A", "Y"), f"{folder}/answer.html")
    ...     os.listdir(folder)
    ['answer.html']
    """
    check_report_path(path)
    result = unwrap_estimate(result, needs_graph=True)
    if isinstance(result, AdjustmentSets) and result:
        others = result[:_MOST_ROWS]
        page = _of_result(result[0], others, coverage(others, result.complete and len(others) == len(result)))
    elif isinstance(result, AdjustmentResult):
        page = _of_result(result, *next_cheapest(result))
    elif isinstance(result, SequentialAdjustment):
        title = f"What to measure for {regime_of(result).description}"
        page = _page(title, f"Measure {summarise_schedule(result)}.", sequence_sections(result))
    elif isinstance(result, StudyPlan):
        page = _of_plan(result)
    elif isinstance(result, EffectEstimate):
        page = _of_estimate(result)
    else:
        raise OptadjError(
            "write_report takes an AdjustmentResult, a SequentialAdjustment, a StudyPlan, an EffectEstimate "
            f"or a list of sets that is not empty, not {type(result).__name__}."
        )
    save(page.encode(errors="backslashreplace"), path)


def check_report_path(path: str | os.PathLike[str]) -> None:
    # The suffix keeps a slip of the keyboard from overwriting the graph or the price list.
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise OptadjError(f"The report {os.fspath(path)} must end in .html.")


def _of_result(result: AdjustmentResult, others: Sequence[AdjustmentResult], remark: str) -> str:
    query = query_of(result)
    choices, rules = among_sets(result, others, remark)
    has_ranges = query.costs.stated and not query.graph.uncertain_edges
    sections = [
        *_premises(result),
        section("The graph, and alternative sets", choices),
        section("The set", _bill(result), paragraphs(notes(result))),
        section("Which prices matter", _ranges(result, others)) if has_ranges else "",
        designs_section(result),
        _methods(result),
    ]
    return _page(
        f"Adjustment for {query.description}",
        f"Adjust for {in_full(result.variables) or 'nothing'}.",
        sections,
        rules,
    )


def _of_plan(plan: StudyPlan) -> str:
    best = plan.best
    choices, rules = among_studies(plan)
    sections = [
        plan_section(plan),
        inputs_section(plan),
        section("The set", _bill(best), paragraphs(caveats(best))),
        section("The graph, and the next best studies", choices),
        *_premises(best),
        _methods(plan),
    ]
    return _page(f"A study of {query_of(best).description}", plan.summary()[0], sections, rules)


def _of_estimate(estimate: EffectEstimate) -> str:
    chosen = estimate.adjustment
    picture = inline_svg(scene_of(chosen), "The causal graph, with the set marked")
    sections = [
        *estimate_sections(estimate),
        section("The set", _bill(chosen), paragraphs(caveats(chosen)), tag("figure", picture)),
        *_premises(chosen),
        _methods(estimate),
    ]
    lead = state_estimate(estimate)
    return _page(f"An estimate of {query_of(chosen).description}", lead, sections)


def _page(title: str, lead: str, sections: Sequence[str], rules: str = "") -> str:
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8") + rules
    body = tag("body", tag("main", tag("h1", title), tag("p", lead, class_="lead"), *sections))
    return f"{_HEAD}{tag('title', title)}<style>\n{style}</style></head>\n{body}</html>\n"


def _premises(result: AdjustmentResult) -> list[str]:
    query = query_of(result)
    read = dict.fromkeys(note for each in (query, *query.others) for note in each.graph.notes)
    return [
        section("Notes from reading the files", bullets(read)) if read else "",
        section("Assumptions", bullets(assumptions(query))),
        reliance_section(result),
    ]


def _methods(answer: AdjustmentResult | StudyPlan | EffectEstimate) -> Html:
    paragraph, references = methods(answer)
    return section("Methods", tag("p", paragraph), bullets(references))


def _bill(result: AdjustmentResult) -> Html:
    query = query_of(result)
    rows = bill(result, _MOST_ROWS)
    if len(result) > _MOST_ROWS:
        rows.append((in_full(result.variables[_MOST_ROWS:]), "", ""))
    if query.costs.stated:
        lines = table(["Variable", "Cost", "Why"], [*rows, ("Total per subject", cost_of(result), "")], (1,))
    else:
        lines = table(["Variable", "Why"], [(name, why) for name, _, why in rows])
    return lines if rows else tag("p", "The empty set is valid.")


def _ranges(result: AdjustmentResult, others: Sequence[AdjustmentResult]) -> Html:
    """The ranges of the cheapest set in view, which under another criterion need not be the answer."""
    query = query_of(result)
    too_costly = tag("p", "The price ranges are not shown, because they take too long to compute.")
    if is_too_large_to_explore(query):
        return too_costly
    cheapest = min((result, *others), key=lambda each: each.cost)
    graph = query.graph
    chosen = query.graph.vertices(cheapest, "the set")
    in_view = list(dict.fromkeys(name for each in (cheapest, *others) for name in each))[:_MOST_ROWS]
    wanted = None if len(graph.nodes) <= _MOST_ROWS else graph.vertices(in_view, "the sets")
    try:
        ranges = list(Ranges(query, chosen, wanted))
    except RangesOutOfReach:
        return too_costly
    except OptadjError as error:
        return tag("p", "The ranges are not known. " + message_of(error))
    if not ranges:
        return tag("p", "No variable can enter the set, so no price matters.")
    shown = query.costs.shown
    rows = [
        (
            name,
            shown(query.costs.values[graph.index[name]]),
            shown(low),
            "any" if high == math.inf else shown(high),
        )
        for name, (low, high) in ranges
    ]
    claim = (
        f"A cheapest set is {{{in_full(cheapest.variables)}}}. {ranges_of(dict(ranges), query.costs).lead}"
    )
    if wanted is not None:
        claim = f"Only variables of the sets above are shown. {claim}"
    return joined([tag("p", claim), table(["Variable", "Price", "From", "To"], rows, (1, 2, 3))])
