"""The report's picture, beside the sets that a reader can mark in it. Radio buttons and CSS do it all."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..core.answers.result import AdjustmentResult, query_of
from ..core.answers.words import cost_of, coverage
from ..core.questions.checks import check
from ..core.questions.listing import cheapest_sets
from ..errors import CostError
from ..graph.names import Names, listed
from ..study.planned import StudyPlan
from .markup import Html, joined, table, tag
from .pictures import inline_svg
from .scene import Scene, scene_of

_MOST_OTHERS, _MOST_TRIED = 5, 100
_MOST_NAMED = 40


class Option(NamedTuple):
    variables: Names
    cost: str
    total: str = ""


def next_cheapest(result: AdjustmentResult) -> tuple[Sequence[AdjustmentResult], str]:
    """The cheapest minimal sets, and a sentence on what the list covers."""
    query = query_of(result)
    try:
        sets, complete = cheapest_sets(query, "min_cost", _MOST_TRIED if query.others else _MOST_OTHERS + 1)
    except CostError as error:
        return [], f"Other sets cannot be ranked. {error}"
    if not query.others:
        return sets, coverage(sets, complete)
    vertices = query.graph.vertices
    shared = [each for each in sets if all(check(other, vertices(each, "the set")) for other in query.others)]
    remark = "The others are minimal in the first graph, which is drawn, and valid in all."
    return shared[:_MOST_OTHERS], remark


def chooser(
    result: AdjustmentResult, others: Sequence[AdjustmentResult], remark: str, plan: StudyPlan | None
) -> tuple[Html, str]:
    """The markup, and the style rules that make it work."""
    options = _options(result, others, plan)
    scene = scene_of(result, dict.fromkeys(name for option in options for name in option.variables))
    names = [listed(option.variables, _MOST_NAMED) or "no covariate" for option in options]
    header = ["Set", "Cost" if query_of(result).costs.stated else "Size", "Study"][: 3 if plan else 2]
    rows = []
    for at, (name, option) in enumerate(zip(names, options, strict=True)):
        button = tag("input", type="radio", name="set", id=f"set-{at}", **({} if at else {"checked": ""}))
        rows.append([tag("label", button, name), option.cost, option.total][: len(header)])
    captions = (tag("span", f"Marked: {name}.", id=f"caption-{at}") for at, name in enumerate(names))
    picture = inline_svg(scene, "The causal graph, with the chosen set marked")
    content = [
        tag("figure", picture, tag("figcaption", *captions)),
        tag(
            "fieldset",
            tag("legend", "Choose a set to mark in the picture"),
            table(header, rows, (1, 2)),
            tag("p", remark),
        ),
    ]
    rules = "".join(_rules(scene, at, option.variables) for at, option in enumerate(options))
    return tag("div", joined(content), class_="beside"), rules


def _options(
    result: AdjustmentResult, others: Sequence[AdjustmentResult], plan: StudyPlan | None
) -> list[Option]:
    options = [Option(each.variables, cost_of(each)) for each in (result, *others)]
    if plan is not None:
        query = query_of(result)
        totals = {
            row.variables: row.total_cost for row in plan.table.itertuples() if row.total_cost < math.inf
        }
        planned = [
            Option(names, query.costs.shown(query.costs.total(query.graph.vertices(names, "the plan"))))
            for names in list(totals)[: _MOST_OTHERS + 1]
        ]
        options = [
            option._replace(
                total=query.costs.shown(f"{totals[option.variables]:,.0f}")
                if option.variables in totals
                else ""
            )
            for option in (*planned, *options)
        ]
    return list({option.variables: option for option in options}.values())


def _rules(scene: Scene, at: int, variables: Names) -> str:
    from .canvas import ACCENT, TINT

    graph = query_of(scene.result).graph
    when = f"body:has(#set-{at}:checked)"
    chosen = set(graph.vertices(variables, "the set").tolist())
    looks = {True: (TINT, ACCENT, 1.5, "bold"), False: ("white", "#737373", 0.8, "normal")}
    rules = [f"{when} #caption-{at} {{ display: inline; }}"]
    for vertex, role in zip(scene.shown, scene.roles, strict=True):
        if (vertex in chosen) != (role == "adjust for"):
            fill, stroke, width, weight = looks[vertex in chosen]
            rules += [
                f"{when} #box-{vertex} path {{ fill: {fill} !important; stroke: {stroke} !important; "
                f"stroke-width: {width} !important; }}",
                f"{when} #name-{vertex} text {{ font-weight: {weight} !important; }}",
            ]
    return "\n".join(rules) + "\n"
