"""The commands and their flags. Those of the shared options come from `options.OPTIONS`.

Each command's help starts with what is required, and groups the rest by subject. It leaves out a flag or a
value that the command would refuse. Those are still parsed, so that the refusal can give its reason.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from ..adapters import KINDS, ROWS
from ..dataset.declarations import MISSING
from ..estimation.arguments import METHODS, PROPENSITY_FLOOR, SCALES, TARGETS
from ..options import ALL, OF_VALIDITY, OPTIONS, WITHOUT_CRITERION
from ..version import __version__
from . import commands
from .wording import flag

Group = Any
"""A group of flags. argparse keeps its class private."""


class Command(NamedTuple):
    run: Callable[[argparse.Namespace], int]
    summary: str
    required: str
    """The usage line, without the options."""
    options: Collection[str]
    example: str


_COMMANDS = {
    "find": Command(
        commands.find,
        "Find the optimal adjustment set, valid in each graph if several are given.",
        "GRAPH [GRAPH ...]",
        ALL,
        "study.dagitty --treatment Smoking --outcome Stroke --costs prices.csv",
    ),
    "check": Command(
        commands.check,
        "Check whether a set is a valid adjustment set.",
        "GRAPH [VARIABLE ...]",
        OF_VALIDITY,
        "study.dagitty Age Income --treatment Smoking --outcome Stroke",
    ),
    "list": Command(
        commands.list_sets,
        "List the minimal valid sets, cheapest first.",
        "GRAPH",
        ALL,
        "study.dagitty --costs prices.csv --limit 10",
    ),
    "budget": Command(
        commands.budget,
        "List the best sets within a budget.",
        "GRAPH --budget COST",
        WITHOUT_CRITERION,
        "study.dagitty --costs prices.csv --budget 40",
    ),
    "plan": Command(
        commands.plan,
        "Plan the cheapest study: what to measure, and the sample size.",
        "GRAPH (--ci-width NUMBER | --power NUMBER | --total-budget NUMBER)",
        WITHOUT_CRITERION,
        "study.dagitty --costs prices.csv --cost-per-subject 50 --ci-width 0.2",
    ),
    "estimate": Command(
        commands.estimate,
        "Estimate the effect from a data file.",
        "GRAPH --data FILE",
        ALL,
        "study.dagitty --data cohort.csv --scale ratio",
    ),
    "test": Command(
        commands.test,
        "Test against data the absent edges that would make the optimal set invalid.",
        "GRAPH --data FILE",
        ALL,
        "study.dagitty --costs prices.csv --data cohort.csv",
    ),
    "show": Command(commands.show, "Print what is read from a graph file.", "GRAPH", (), "edges.csv"),
}
_WITH_NATURAL_EFFECTS = ("find", "check", "list")
_WITH_DATA = ("plan", "estimate", "test")
_EXIT_CODES = """exit status:
  0  an answer
  1  no valid set was found, the given set is not valid, or the data contradict the graph
  2  bad input, or a failure"""


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "optadj", description="Choose what to measure to remove confounding.", **_epilog(*_COMMANDS)
    )
    parser.add_argument("--version", action="version", version=f"optadj {__version__}")
    choices = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name in _COMMANDS:
        _add_command(choices, name)

    # Before Python 3.12, argparse does not pick up a list of positional words after an option.
    arguments, rest = parser.parse_known_args(argv)
    if rest and (arguments.command != "check" or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        arguments.variables = [*arguments.variables, *rest]
    return arguments


def _epilog(*names: str) -> dict[str, Any]:
    examples = (f"  optadj {name} {_COMMANDS[name].example}" for name in names)
    epilog = "\n".join(["example:", *examples, "", _EXIT_CODES])
    return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter}


def _add_command(choices: Any, name: str) -> None:
    command = _COMMANDS[name]
    parser = choices.add_parser(
        name,
        help=command.summary,
        description=command.summary,
        usage=f"optadj {name} {command.required} [options]",
        add_help=False,
        **_epilog(name),
    )
    parser.set_defaults(run=command.run, command=name)
    group = parser.add_argument_group
    _add_required(group("required"), name)
    if name == "plan":
        targets = group("the target (one is required)")
        for option, text in commands.PLAN_TARGETS.items():
            targets.add_argument(flag(option), type=float, metavar="NUMBER", help=text)
    if command.options:
        _add_shared_options(group("the causal question"), group("choosing the set"), name)
    if name == "plan":
        _add_study(group("the study"))
    if name in _WITH_DATA:
        _add_analysis(group("the analysis"), name)
        _add_data_reading(group("reading the pilot data" if name == "plan" else "reading the data"))
    _add_output(group("output"), name)
    _add_graph_reading(group("reading the files"))
    other = group("help")
    other.add_argument("-h", "--help", action="help", help="show this help and exit")
    other.add_argument("--traceback", action="store_true", help="show where an unexpected failure happened")


def _add_required(group: Group, name: str) -> None:
    several: dict[str, Any] = {"nargs": "+"} if name == "find" else {}
    group.add_argument("graph", metavar="GRAPH", help="a graph file, or - for standard input", **several)
    if name == "check":
        text = "the variables of the set; give none to check the empty set"
        group.add_argument("variables", metavar="VARIABLE", nargs="*", default=[], help=text)
    if name == "budget":
        group.add_argument("--budget", metavar="COST", required=True, help="the most that a set may cost")
    if name in ("estimate", "test"):
        text = "a CSV, xlsx, Stata, SPSS, SAS or Parquet file"
        group.add_argument("--data", metavar="FILE", required=True, help=text)


def _add_shared_options(question: Group, choosing: Group, name: str) -> None:
    # `check` has names of its own to follow, so its options take one word each.
    names: dict[str, Any] = (
        {"action": "append", "metavar": "NAME[,NAME]"}
        if name == "check"
        else {"nargs": "+", "action": "extend", "metavar": "NAME"}
    )
    unless_marked = "required, unless the graph file marks it"
    question.add_argument("--treatment", "--exposure", **names, help=unless_marked)
    # Scripts may have these abbreviations, which --traceback and --sequential would make ambiguous.
    question.add_argument("--t", "--tr", dest="treatment", **names, help=argparse.SUPPRESS)
    if name == "find":
        question.add_argument("--s", "--se", dest="selection", **names, help=argparse.SUPPRESS)
    question.add_argument("--outcome", **names, help=unless_marked)
    shapes: dict[str, dict[str, Any]] = {
        "names": names,
        "prices": {"metavar": "FILE"},
        "amount": {"metavar": "COST"},
        "edges": {"nargs": 2, "action": "append", "metavar": ("NAME", "NAME")},
        "fees": {"nargs": 3, "action": "append", "metavar": ("FEE", "COST", "NAME,NAME"), "dest": "fees"},
    }
    for option in _COMMANDS[name].options:
        default, kind, text, choices = OPTIONS[option]
        group = question if option in OF_VALIDITY else choosing
        if kind == "choice":
            offered = f"{{{','.join(_offered_choices(name, option))}}}"
            group.add_argument(
                flag(option), choices=choices, metavar=offered, help=f"{text} (default: {default})"
            )
        else:
            is_hidden = option == "mediators" and name not in _WITH_NATURAL_EFFECTS
            group.add_argument(flag(option), **shapes[kind], help=argparse.SUPPRESS if is_hidden else text)
    if "fees" in _COMMANDS[name].options:
        # Scripts may have these abbreviations too, which --feedback would make ambiguous.
        choosing.add_argument("--f", "--fe", **shapes["fees"], help=argparse.SUPPRESS)
    if name == "find":
        text = "find what to measure before each treatment; give the treatments in time order"
        question.add_argument("--sequential", action="store_true", help=text)
        question.add_argument("--censoring", **names, help="indicators of dropout; implies --sequential")
    if name in ("list", "budget"):
        choosing.add_argument(
            "--limit", type=int, default=100, metavar="N", help="the most sets to list (default: 100)"
        )


def _offered_choices(name: str, option: str) -> Sequence[str]:
    if option == "effect" and name not in _WITH_NATURAL_EFFECTS:
        return ("total", "direct")
    if option == "criterion" and name == "list":
        return ("min_cost", "min_size")
    return OPTIONS[option].choices


def _add_study(group: Group) -> None:
    for option, text in commands.PLAN_NUMBERS.items():
        group.add_argument(flag(option), type=float, metavar="NUMBER", help=text)
    group.add_argument(
        "--pilot", metavar="FILE", help="pilot data, in place of the graph's path coefficients"
    )


def _add_analysis(group: Group, name: str) -> None:
    group.add_argument(
        "--contrast",
        nargs=2,
        metavar=("TREATED", "CONTROL"),
        help="the two values of the treatment to compare (default: the last and the first)",
    )
    group.add_argument(
        "--scale", choices=SCALES, default="difference", help="the effect measure (default: difference)"
    )
    group.add_argument(
        "--confidence", type=float, default=0.95, metavar="LEVEL", help="the confidence level (default: 0.95)"
    )
    if name == "estimate":
        text = "the people in whom the effect is averaged (default: all)"
        group.add_argument("--target", choices=TARGETS, default="all", help=text)
        text = "the estimator (default: aipw, augmented inverse probability weighting)"
        group.add_argument("--method", choices=METHODS, default="aipw", help=text)
        text = f"truncate the propensity scores at this value (default: {PROPENSITY_FLOOR})"
        group.add_argument("--propensity-floor", type=float, default=PROPENSITY_FLOOR, metavar="P", help=text)
    text = "the random seed for cross-fitting and any simulation (default: 0)"
    group.add_argument("--seed", type=int, default=0, metavar="N", help=text)


def _add_data_reading(group: Group) -> None:
    for kind in ("categorical", "continuous"):
        group.add_argument(
            f"--{kind}", nargs="+", action="extend", metavar="NAME", help=f"columns to read as {kind}"
        )
    group.add_argument("--event", metavar="VALUE", help="which of the outcome's two values is the event")
    text = "what to do about missing values (default: error)"
    group.add_argument("--missing", choices=MISSING, default="error", help=text)
    group.add_argument("--cluster", metavar="COLUMN", help="the column that identifies the clusters")
    group.add_argument("--weights", metavar="COLUMN", help="the column of sampling weights")


def _add_output(group: Group, name: str) -> None:
    if name == "find":
        text = "also print the range of each price within which the set remains a cheapest one"
        group.add_argument("--ranges", action="store_true", help=text)
        text = "also print the absent edges and unmeasured confounders that would make the set invalid"
        group.add_argument("--assumptions", action="store_true", help=text)
    if name in ("find", "plan", "estimate"):
        group.add_argument("--plot", metavar="FILE", help="draw the answer to an SVG, PNG or PDF file")
    if name in ("find", "list", "plan", "estimate"):
        group.add_argument("--report", metavar="FILE", help="write a report as one HTML page")
    if name == "show":
        group.add_argument("--dagitty", action="store_true", help="print the graph as dagitty text")
    group.add_argument("--json", action="store_true", help="print JSON in place of text")


def _add_graph_reading(group: Group) -> None:
    group.add_argument("--encoding", help="the code page of files that are not Unicode, such as cp1251")
    group.add_argument(
        "--rows", choices=ROWS, help="what the rows of an adjacency matrix are (default: causes)"
    )
    group.add_argument("--names", metavar="NAME,NAME", help="the variables of a matrix that has no names")
    group.add_argument("--kind", choices=KINDS, help="the kind of graph, where the file cannot say it")
    text = "which of several graphs in the file to read, by name or by number from 1"
    group.add_argument("--pick", metavar="NAME|N", help=text)
    text = "read a cycle as a loop of variables that are measured in equilibrium"
    group.add_argument("--feedback", action="store_true", help=text)
    text = "the columns that a node stands for"
    group.add_argument(
        "--group", nargs=2, action="append", dest="groups", metavar=("NODE", "NAME,NAME"), help=text
    )
