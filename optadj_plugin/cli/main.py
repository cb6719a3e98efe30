"""The ``optadj`` command. It imports neither host."""

from __future__ import annotations

import argparse
import io
import json
import os
import sys
import unicodedata
import warnings
from collections.abc import Sequence
from typing import Any

from ..api import check_adjustment_set, optimal_adjustment_set
from ..core.criteria import CRITERIA
from ..errors import NoAdjustmentSetError, OptadjError
from ..files.amounts import plain_number
from ..files.graphs.reading import read_graph
from ..files.prices.price_list import read_prices_for
from ..graph.causal_graph import CausalGraph
from ..graph.names import listed
from ..report.pictures import picture_format, plot
from ..study.budget import affordable_adjustment_sets
from ..version import __version__

ANSWERED, NO_VALID_SET, BAD_INPUT = 0, 1, 2

_EXAMPLES = {
    "find": "optadj find study.dagitty --treatment Smoking --outcome Stroke --costs prices.csv",
    "check": "optadj check study.dagitty Age Income --treatment Smoking --outcome Stroke",
    "budget": "optadj budget study.dagitty --costs prices.csv --budget 40",
}
_EXIT_CODES = "exit status: 0 for an answer, 1 for no valid set or an invalid one, 2 for bad input"


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name that the terminal cannot show must not cost the answer.
            stream.reconfigure(errors="backslashreplace")
    arguments = _parse(argv)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"optadj: warning: {message}", file=sys.stderr)
        try:
            status: int = arguments.run(read_graph(arguments.graph, arguments.encoding), arguments)
            sys.stdout.flush()
            return status
        except OptadjError as error:
            print(f"optadj: {error}", file=sys.stderr)
            return NO_VALID_SET if isinstance(error, NoAdjustmentSetError) else BAD_INPUT
        except BrokenPipeError:
            # The reader has left, as `head` does. Python would complain again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return ANSWERED


def _find(graph: CausalGraph, arguments: argparse.Namespace) -> int:
    if arguments.plot:
        picture_format(arguments.plot)
    result = optimal_adjustment_set(graph, **_priced_query(graph, arguments), criterion=arguments.criterion)
    if arguments.plot:
        plot(result, arguments.plot)
    print(json.dumps(result.to_dict()) if arguments.json else result.explain())
    return ANSWERED


def _check(graph: CausalGraph, arguments: argparse.Namespace) -> int:
    variables = _names(graph, arguments.variables)
    verdict = check_adjustment_set(graph, variables=variables, **_query(graph, arguments))
    if arguments.json:
        path = verdict.open_path and list(verdict.open_path)
        print(json.dumps({"valid": verdict.valid, "reason": verdict.reason, "open_path": path}))
    else:
        print(f"{{{listed(variables)}}} is {'valid' if verdict else 'not valid'}. {verdict.reason}")
    return ANSWERED if verdict else NO_VALID_SET


def _budget(graph: CausalGraph, arguments: argparse.Namespace) -> int:
    budget = plain_number(arguments.budget, "--budget")
    sets = affordable_adjustment_sets(
        graph, **_priced_query(graph, arguments), budget=budget, limit=arguments.limit
    )
    if arguments.json:
        print(json.dumps({"sets": [result.to_dict() for result in sets], "complete": sets.complete}))
        return ANSWERED
    print(f"Sets within a budget of {budget}, cheapest first:")
    for result in sets:
        print(f"  cost {result.cost}: {{{listed(result.variables, len(result))}}}")
    stopped = "The list is incomplete: the search stopped at its limit. Raise --limit to see more."
    print("The list is complete: no other affordable set beats these." if sets.complete else stopped)
    return ANSWERED


def _query(graph: CausalGraph, arguments: argparse.Namespace) -> dict[str, Any]:
    return {
        "treatment": _names(graph, arguments.treatment) or None,
        "outcome": _names(graph, arguments.outcome) or None,
        "latent": _names(graph, arguments.latent),
    }


def _priced_query(graph: CausalGraph, arguments: argparse.Namespace) -> dict[str, Any]:
    costs, default = arguments.costs, arguments.default_cost
    return {
        **_query(graph, arguments),
        "required": _names(graph, arguments.required),
        "costs": None if costs is None else read_prices_for(graph, costs, arguments.encoding),
        "default_cost": None if default is None else plain_number(default, "--default-cost"),
    }


def _names(graph: CausalGraph, words: list[str] | None) -> list[Any]:
    """Words as names. A comma separates names, unless the word is a name as it stands."""
    names = [part for word in words or () for part in ([word] if word in graph.index else word.split(","))]
    return [_as_in_graph(graph, name) for name in names if name.strip()]


def _as_in_graph(graph: CausalGraph, name: str) -> str:
    # A file from macOS may hold decomposed accents, which nobody can type.
    spellings = (name, *(unicodedata.normalize(form, name.strip()) for form in ("NFC", "NFD")))
    return next((spelling for spelling in spellings if spelling in graph.index), name)


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    def help_options(*examples: str) -> dict[str, Any]:
        epilog = "\n".join(["example:", *(f"  {example}" for example in examples), "", _EXIT_CODES])
        return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter}

    parser = argparse.ArgumentParser(
        "optadj",
        description="Choose what to measure to remove confounding.",
        **help_options(*_EXAMPLES.values()),
    )
    parser.add_argument("--version", action="version", version=f"optadj {__version__}")
    commands = parser.add_subparsers(required=True, metavar="{find,check,budget}")
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME"}

    def command(name: str, run: Any, summary: str, *, priced: bool) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, **help_options(_EXAMPLES[name]))
        sub.set_defaults(run=run)
        sub.add_argument("graph", metavar="GRAPH", help="a dagitty, DOT, GML, GraphML, BIF or edge-list file")
        # `check` has names of its own to follow, so its options take one word each.
        names = several if priced else {"action": "append", "metavar": "NAME[,NAME]"}
        sub.add_argument("--treatment", **names, help="default: the exposure that the file marks")
        sub.add_argument("--outcome", **names, help="default: the outcome that the file marks")
        sub.add_argument("--latent", **names, help="variables that cannot be measured")
        if priced:
            sub.add_argument("--required", **several, help="variables that the set must hold")
            sub.add_argument("--costs", metavar="FILE", help="a price list: CSV, TSV, JSON or xlsx")
            sub.add_argument("--default-cost", metavar="COST", help="for variables without a price")
        sub.add_argument("--encoding", help="the code page of files that are not Unicode, such as cp1251")
        sub.add_argument("--json", action="store_true", help="print JSON")
        return sub

    find = command("find", _find, "Find the optimal adjustment set.", priced=True)
    find.add_argument("--criterion", choices=list(CRITERIA), default="min_cost", help="default: min_cost")
    find.add_argument("--plot", metavar="FILE", help="draw the answer to an SVG, PNG or PDF file")
    check = command("check", _check, "Check whether a set is valid.", priced=False)
    check.add_argument(
        "variables", metavar="VARIABLE", nargs="*", default=[], help="the set; none for the empty set"
    )
    budget = command("budget", _budget, "List the best sets within a budget.", priced=True)
    budget.add_argument("--budget", metavar="COST", required=True, help="the most that a set may cost")
    budget.add_argument("--limit", type=int, default=100, help="the most sets to look for (default: 100)")

    # Before Python 3.12, argparse does not pick up a list of positional words after an option.
    arguments, rest = parser.parse_known_args(argv)
    if rest and (arguments.run is not _check or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        arguments.variables = [*arguments.variables, *rest]
    return arguments
