"""What each command does and prints."""

from __future__ import annotations

import json
import math
from argparse import Namespace
from typing import Any

from ..api import (
    affordable_adjustment_sets,
    check_adjustment_set,
    critical_assumptions,
    list_adjustment_sets,
    optimal_adjustment_set,
    price_ranges,
    robust_adjustment_set,
    sequential_adjustment,
    to_dagitty,
)
from ..core.answers import words
from ..core.answers.result import AdjustmentResult, AdjustmentSets
from ..core.answers.result import query_of as answered
from ..core.answers.sequence import explain_sequence
from ..core.query.costs import in_currency
from ..core.questions.designs import OtherDesigns, missing_prices, solve_or_mention_designs
from ..errors import NoAdjustmentSetError, OptadjError, warn
from ..estimation.check_against_data import check_against_data
from ..estimation.estimate_effect import estimate_effect
from ..files.amounts import plain_number
from ..graph.causal_graph import CausalGraph
from ..graph.marks import ROLES
from ..graph.names import in_full
from ..messages import join, message_of
from ..options import OF_SEQUENCES, OPTIONS, criterion_of, read_query
from ..planning.plan_study import plan_study
from ..report.page import check_report_path, write_report
from ..report.pictures import picture_format, plot
from ..report.saving import check_writable
from .inputs import data_of, estimand_of, graph_of, names_in, query_of
from .wording import flag, with_flags

ANSWERED, NO_VALID_SET, BAD_INPUT = 0, 1, 2
PLAN_TARGETS = {
    "ci_width": "the full width of the confidence interval",
    "power": "the probability of detecting the effect that --effect-size gives",
    "total_budget": "the money available; the plan is the most precise study that it pays for",
}
PLAN_NUMBERS = {
    "effect_size": "the effect to detect: a difference, or a ratio if --scale says so",
    "cost_per_subject": "what a subject costs before any covariate is measured",
    "dropout": "the proportion of subjects who give no data",
    "coefficient_error": "show how the plan changes if each path coefficient is wrong by up to this amount",
}


def find(arguments: Namespace) -> int:
    _check_paths(arguments)
    graphs = [graph_of(word, arguments) for word in arguments.graph]
    if arguments.sequential or arguments.censoring:
        return _find_sequence(graphs, arguments)
    try:
        result = _optimal_set(graphs, query_of(graphs, arguments))
    except NoAdjustmentSetError as error:
        _say_no_set(arguments, error)
        raise
    answer = result.to_dict()
    lines: list[str] = [words.explanation(result).as_message()]
    if arguments.assumptions:
        assumptions = critical_assumptions(result)
        answer["assumptions"] = assumptions.to_dict()
        lines.append(str(assumptions))
    if arguments.ranges:
        ranges = price_ranges(result)
        answer["price_ranges"] = [
            [name, float(low), None if high == math.inf else float(high)]
            for name, (low, high) in ranges.items()
        ]
        lines.append(words.ranges_of(ranges, answered(result).costs).as_text())
    _write(result, arguments)
    return _say(arguments, answer, *lines)


def _find_sequence(graphs: list[CausalGraph], arguments: Namespace) -> int:
    asked = "--sequential" if arguments.sequential else "--censoring"
    if len(graphs) > 1:
        raise OptadjError(f"{asked} takes one graph, not {len(graphs)}.")
    for option in (*OPTIONS, "ranges", "assumptions"):
        if option not in OF_SEQUENCES and getattr(arguments, option):
            raise OptadjError(f"{flag(option)} cannot be used with {asked}.")
    censoring = names_in(graphs, arguments.censoring)
    try:
        sequence = sequential_adjustment(graphs[0], censoring=censoring, **query_of(graphs, arguments))
    except NoAdjustmentSetError as error:
        _say_no_set(arguments, error)
        raise
    _write(sequence, arguments)
    return _say(arguments, sequence.to_dict(), explain_sequence(sequence).as_message())


def _optimal_set(graphs: list[CausalGraph], options: dict[str, Any]) -> AdjustmentResult:
    if len(graphs) > 1:
        return robust_adjustment_set(graphs, **options)
    query = read_query(graphs[0], options.pop("treatment"), options.pop("outcome"), options)
    return solve_or_mention_designs(query, criterion_of(options), at_any_size=True)


def _say_no_set(arguments: Namespace, error: NoAdjustmentSetError) -> None:
    designs = error.designs if isinstance(error.designs, OtherDesigns) else OtherDesigns([], False)
    if complaint := missing_prices(designs):
        warn("The other designs cannot be priced. " + complaint)
    answer = {
        "reason": with_flags(message_of(error), arguments),
        **error.details(),
        "designs": [each.to_dict() for each in designs],
        "complete": designs.complete,
    }
    if designs or arguments.json:
        _say(arguments, answer, str(designs))


def check(arguments: Namespace) -> int:
    graph = graph_of(arguments.graph, arguments)
    variables = names_in([graph], arguments.variables)
    verdict = check_adjustment_set(graph, variables=variables, **query_of([graph], arguments))
    answer = {"valid": verdict.valid, "reason": verdict.reason, "open_path": verdict.open_path}
    lines = [words.verdict_on(variables, verdict.valid, verdict.reason), *words.in_reading(graph.notes)]
    _say(arguments, answer, *lines, notes=graph.notes)
    return ANSWERED if verdict else NO_VALID_SET


def list_sets(arguments: Namespace) -> int:
    _check_paths(arguments)
    graph = graph_of(arguments.graph, arguments)
    sets = list_adjustment_sets(graph, **query_of([graph], arguments), limit=arguments.limit)
    _write(sets, arguments)
    heading = f"Minimal valid sets, {'smallest' if arguments.criterion == 'min_size' else 'cheapest'} first:"
    return _say_sets(arguments, sets, heading, graph.notes)


def budget(arguments: Namespace) -> int:
    graph = graph_of(arguments.graph, arguments)
    most = plain_number(arguments.budget, "--budget")
    sets = affordable_adjustment_sets(
        graph, **query_of([graph], arguments), budget=most, limit=arguments.limit
    )
    heading = (
        f"Sets within a budget of {in_currency(most, sets[0].currency if sets else '')}, cheapest first:"
    )
    return _say_sets(arguments, sets, heading, graph.notes)


def plan(arguments: Namespace) -> int:
    _check_paths(arguments)
    graph = graph_of(arguments.graph, arguments)
    numbers = {
        name: value for name in PLAN_TARGETS | PLAN_NUMBERS if (value := getattr(arguments, name)) is not None
    }
    pilot = None if arguments.pilot is None else data_of(arguments.pilot, graph, arguments)
    study = plan_study(
        graph, **query_of([graph], arguments), **numbers, **estimand_of(graph, arguments), pilot=pilot
    )
    _write(study, arguments)
    return _say(arguments, study.to_dict(), study.as_message())


def estimate(arguments: Namespace) -> int:
    _check_paths(arguments)
    graph = graph_of(arguments.graph, arguments)
    effect = estimate_effect(
        graph,
        **query_of([graph], arguments),
        data=data_of(arguments.data, graph, arguments),
        **estimand_of(graph, arguments),
        target=arguments.target,
        method=arguments.method,
        propensity_floor=arguments.propensity_floor,
    )
    _write(effect, arguments)
    return _say(arguments, effect.to_dict(), effect.display().as_message())


def test(arguments: Namespace) -> int:
    graph = graph_of(arguments.graph, arguments)
    result = optimal_adjustment_set(graph, **query_of([graph], arguments))
    found = check_against_data(
        result, data_of(arguments.data, graph, arguments), **estimand_of(graph, arguments)
    )
    lines = [found.display().as_message(), *words.in_reading(graph.notes)]
    _say(arguments, found.to_dict(), *lines)
    if found.untested and not found.tests:
        raise OptadjError("No edge could be tested, so the graph has not passed.")
    return NO_VALID_SET if found.suspects else ANSWERED


def show(arguments: Namespace) -> int:
    graph = graph_of(arguments.graph, arguments)
    if arguments.dagitty:
        print(to_dagitty(graph), end="")
        return ANSWERED
    roles = {role: names for role in ROLES if (names := getattr(graph.marks, role))}
    edges: dict[str, list[tuple[Any, Any]]] = {}
    for first, arrow, second in graph.marks.drawn_edges or graph.all_edges:
        edges.setdefault(arrow, []).append((first, second))
    nodes = tuple(dict.fromkeys(graph.drawn_names))
    variables = [f"{name} ({graph.labels[name]})" if name in graph.labels else name for name in nodes]
    kind = ("admg" if "<->" in edges else "dag") if graph.groups else graph.kind
    kind = "cyclic" if graph.loops else kind
    lines = [
        f"Format: {graph.format}",
        f"Kind: {kind.upper()}",
        f"Variables ({len(variables):,}): {in_full(variables)}",
    ]
    lines += [f"{role.capitalize()}: {in_full(names)}" for role, names in roles.items()]
    lines += [f"Group {name}: {in_full(members)}" for name, members in graph.groups.items()]
    if costs := graph.marks.costs:
        lines.append(f"Costs: {in_full(f'{name} {cost}' for name, cost in costs.items())}")
    for arrow, pairs in edges.items():
        lines += [
            f"Edges {arrow} ({len(pairs):,}):",
            *(f"  {first} {arrow} {second}" for first, second in pairs),
        ]
    answer: dict[str, Any] = {
        "format": graph.format,
        "kind": kind,
        "variables": nodes,
        "labels": list(graph.labels.items()),
    }
    answer |= {"roles": roles, "edges": edges, "notes": graph.notes}
    if graph.marks.drawn_edges:
        answer |= {"groups": list(graph.groups.items()), "loops": graph.loops}
    return _say(arguments, answer, *lines, *("Guess: " + note for note in graph.notes))


def _check_paths(arguments: Namespace) -> None:
    """Refuse an output that cannot be written before the work, and before any other is written."""
    if getattr(arguments, "plot", None) is not None:
        picture_format(arguments.plot)
        check_writable(arguments.plot)
    if arguments.report is not None:
        check_report_path(arguments.report)
        check_writable(arguments.report)


def _write(answer: Any, arguments: Namespace) -> None:
    if getattr(arguments, "plot", None):
        plot(answer, arguments.plot)
    if arguments.report:
        write_report(answer, arguments.report)


def _say_sets(arguments: Namespace, sets: AdjustmentSets, heading: str, notes: tuple[str, ...]) -> int:
    text = words.listing(sets, sets.complete, heading).as_message()
    if not sets.complete:
        text += "\nA higher --limit lets the search go further."
    return _say(
        arguments, {"sets": [each.to_dict() for each in sets], "complete": sets.complete}, text, notes=notes
    )


def _say(arguments: Namespace, answer: dict[str, Any], *lines: str, notes: tuple[str, ...] = ()) -> int:
    """Print the answer as JSON, or else the lines. ``notes`` are for JSON that does not have them yet."""
    if arguments.json:
        print(json.dumps({**answer, "notes": notes} if notes else answer))
    else:
        print(with_flags(join("\n", lines), arguments))
    return ANSWERED
