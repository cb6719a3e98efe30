"""One self-contained HTML page on a result, a list of sets or a plan."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from ..core.answers.result import AdjustmentResult, AdjustmentSets, query_of
from ..core.answers.words import bill, cost_of, coverage, notes, ranges_of
from ..core.questions.ranges import Ranges
from ..errors import OptadjError
from ..graph.names import in_full, listed
from ..study.planned import StudyPlan
from .alternatives import chooser, next_cheapest
from .markup import Html, bullets, joined, paragraphs, section, table, tag
from .methods import assumptions, methods
from .pictures import inline_svg
from .saving import save

_MOST_ROWS = 60
_PLAN_COLUMNS = {
    "cost": ("Cost of the set", "{:,.10g}"),
    "n": ("Subjects", "{:,.0f}"),
    "n_high": ("Upper 95% limit", "{:,.0f}"),
    "total_cost": ("Total cost", "{:,.2f}"),
    "ci_width": ("Width", "{:.3g}"),
    "detectable_effect": ("Detectable effect", "{:.3g}"),
}
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""


def write_report(result: AdjustmentResult | AdjustmentSets | StudyPlan, path: str | os.PathLike[str]) -> None:
    """Write one HTML page for a protocol. It needs no network and no scripts.

    It holds the question and its assumptions, the picture, the set with its bill and reasons, the next
    cheapest sets, the price ranges, any plan, any notes from reading the files, and a methods paragraph.

    Parameters
    ----------
    result : AdjustmentResult, AdjustmentSets or StudyPlan
        Of several sets, the first is the answer and the others are its alternatives.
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
    plan = result if isinstance(result, StudyPlan) else None
    if isinstance(result, AdjustmentSets) and result:
        answer = result[0]
        others = result[:_MOST_ROWS]
        whole = result.complete and len(others) == len(result)
        page = _page(answer, others, coverage(others, whole), None)
    elif isinstance(best := plan.best if plan else result, AdjustmentResult):
        page = _page(best, *next_cheapest(best), plan)
    else:
        raise OptadjError(
            "write_report takes an AdjustmentResult, a StudyPlan or a list of sets that is not empty, "
            f"not {type(result).__name__}."
        )
    save(page.encode(errors="backslashreplace"), path)


def check_report_path(path: str | os.PathLike[str]) -> None:
    # The suffix keeps a slip of the keyboard from overwriting the graph or the price list.
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise OptadjError(f"The report {os.fspath(path)} must end in .html.")


def _page(
    result: AdjustmentResult, others: Sequence[AdjustmentResult], remark: str, plan: StudyPlan | None
) -> str:
    query = query_of(result)
    title = f"{'A study of' if plan else 'Adjustment for'} {query.description}"
    lead = plan.summary()[0] if plan else f"Adjust for {in_full(result.variables) or 'nothing'}."
    choices, rules = chooser(result, others, remark, plan)
    read = dict.fromkeys(note for each in (query, *query.others) for note in each.graph.notes)
    paragraph, references = methods(result, plan)
    sections = [
        section("Notes from reading the files", bullets(read)) if read else "",
        section("Assumptions", bullets(assumptions(query))),
        section("The graph, and the next cheapest sets", choices),
        section("The set", _bill(result)),
        section("The plan", _plan(plan)) if plan else "",
        section("Which prices matter", _ranges(result, others)) if query.costs.stated else "",
        section("Methods", tag("p", paragraph), bullets(references)),
    ]
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8") + rules
    body = tag("body", tag("main", tag("h1", title), tag("p", lead, class_="lead"), *sections))
    return f"{_HEAD}{tag('title', title)}<style>\n{style}</style></head>\n{body}</html>\n"


def _bill(result: AdjustmentResult) -> Html:
    query = query_of(result)
    rows = bill(result, _MOST_ROWS)
    if len(result) > _MOST_ROWS:
        rows.append((f"and {len(result) - _MOST_ROWS:,} more", "", ""))
    if query.costs.stated:
        lines = table(
            ["Variable", "Cost", "Why"], [*rows, ("Total for a subject", cost_of(result), "")], (1,)
        )
    else:
        lines = table(["Variable", "Why"], [(name, why) for name, _, why in rows])
    return joined([lines if rows else tag("p", "The empty set is valid."), paragraphs(notes(result))])


def _plan(plan: StudyPlan) -> Html:
    columns = {name: column for name, column in _PLAN_COLUMNS.items() if name in plan.table}
    rows = [
        [
            listed(row["variables"], 40) or "no covariate",
            *(form.format(row[name]) for name, (_, form) in columns.items()),
        ]
        for row in plan.table.head(12).to_dict("records")
    ]
    header = ["Set", *(heading for heading, _ in columns.values())]
    chart = tag("figure", inline_svg(plan, "A chart of the table above"))
    return joined([paragraphs(plan.summary()[1:]), table(header, rows, range(1, len(header))), chart])


def _ranges(result: AdjustmentResult, others: Sequence[AdjustmentResult]) -> Html:
    """The ranges of the cheapest set in view, which for a plan need not be the answer."""
    query = query_of(result)
    cheapest = min((result, *others), key=lambda each: each.cost)
    graph = query.graph
    chosen = query.graph.vertices(cheapest, "the set")
    in_view = list(dict.fromkeys(name for each in (cheapest, *others) for name in each))[:_MOST_ROWS]
    wanted = None if len(graph.nodes) <= _MOST_ROWS else graph.vertices(in_view, "the sets")
    try:
        ranges = list(Ranges(query, chosen, wanted))
    except OptadjError as error:
        return tag("p", f"The ranges are not known. {error}")
    if not ranges:
        return tag("p", "No price matters.")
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
    claim = f"{{{in_full(cheapest.variables)}}}: {ranges_of(dict(ranges), query.costs).lead}"
    if wanted is not None:
        claim = f"Only variables of the sets above are shown. {claim}"
    return joined([tag("p", claim), table(["Variable", "Price", "From", "To"], rows, (1, 2, 3))])
