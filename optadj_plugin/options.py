"""The options that every function, both hosts and the command share, and the query that they make.

To add one, declare it in one of the classes below, and give it its meaning in `make_setting`. Type
checkers, the check at run time and the command's flags all follow from that.
"""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sized
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from functools import wraps
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, TypeVar, cast, get_args, get_type_hints

from .adapters import load_graph
from .core.query.arguments import one_of
from .core.query.costs import as_cost_mapping
from .core.query.fees import fee_entries
from .core.query.query import Query, Setting, make_query, make_setting
from .errors import OptionError
from .files.prices.price_list import PriceList, read_prices_for
from .graph.alignment import aligned
from .graph.causal_graph import CausalGraph, allowing_cycles
from .graph.labels import speaking
from .graph.names import as_names, folded, suggestion
from .graph.transformations import with_uncertain_edges
from .inputs import Amount, Criterion, Fees, Pairs, Prices, Variables
from .manual import FOR_SURVIVAL, point_to_recipe

Function = TypeVar("Function", bound=Callable[..., Any])


class Option(NamedTuple):
    default: Any
    kind: Literal["names", "prices", "amount", "choice", "fees", "edges"]
    help: str
    choices: tuple[str, ...] = ()


class _LatentOption(TypedDict, total=False):
    latent: Annotated[Variables, Option((), "names", "variables that cannot be measured")]


class ValidityOptions(_LatentOption, total=False):
    """The options that bear on which sets are valid."""

    uncertain: Annotated[
        Pairs, Option((), "edges", "the ends of an edge that may be absent or run either way")
    ]
    effect: Annotated[
        Literal["total", "direct", "natural"], Option("total", "choice", "the effect to identify")
    ]
    mediators: Annotated[
        Variables, Option((), "names", "the mediators of natural effects (default: all that can be measured)")
    ]
    selection: Annotated[Variables, Option((), "names", "variables on which the sample was selected")]
    population: Annotated[
        Literal["selected", "all"],
        Option("selected", "choice", "under selection, the population in which the effect is identified"),
    ]


class SequenceOptions(_LatentOption, total=False):
    """The options that say what can be measured, what it costs, and what must be."""

    costs: Annotated[Prices | None, Option(None, "prices", "a price list: CSV, TSV, JSON or xlsx")]
    default_cost: Annotated[Amount | None, Option(None, "amount", "the cost of variables without a price")]
    fees: Annotated[
        Fees | None, Option(None, "fees", "a cost that is paid once if any of the variables is measured")
    ]
    required: Annotated[Variables, Option((), "names", "variables that the set must include")]


class PricedOptions(ValidityOptions, SequenceOptions, total=False):
    """All but the criterion."""


class Options(PricedOptions, total=False):
    criterion: Annotated[Criterion, Option("min_cost", "choice", "what the set is chosen for")]


def _option(annotation: Any) -> Option:
    kind, option = get_args(annotation)
    return cast(Option, option._replace(choices=get_args(kind)) if option.kind == "choice" else option)


OPTIONS = {name: _option(each) for name, each in get_type_hints(Options, include_extras=True).items()}
ALL = tuple(OPTIONS)
WITHOUT_CRITERION = tuple(PricedOptions.__annotations__)
OF_VALIDITY = tuple(ValidityOptions.__annotations__)
OF_SEQUENCES = tuple(SequenceOptions.__annotations__)


def takes_options(names: Collection[str] = ALL) -> Callable[[Function], Function]:
    """Check a public function's ``**options``, and show them in its signature."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = {name: each for name, each in signature.parameters.items() if name != "options"}
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=OPTIONS[name].default)
            for name in names
        ]

        @wraps(function)
        def checked(*args: Any, **kwargs: Any) -> Any:
            check_options(function.__name__, kwargs, names, own)
            if isinstance(kwargs.get("uncertain"), Iterator):
                kwargs["uncertain"] = list(kwargs["uncertain"])
            return function(*args, **kwargs)

        checked.__signature__ = signature.replace(parameters=[*own.values(), *shared])  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate


def check_options(
    function: str, given: Mapping[str, Any], names: Collection[str] = ALL, own: Collection[str] = ()
) -> None:
    """Check what can be checked without a graph. ``own`` holds the function's other parameters."""
    for name, value in given.items():
        if name in own:
            continue
        if name not in names:
            hint = _advise_on_unknown_option(name, [*names, *own])
            raise OptionError(f"{function}() has no option {name!r}. {hint}")
        if OPTIONS[name].choices:
            one_of(value, name, OPTIONS[name].choices)


def _advise_on_unknown_option(name: str, known: Collection[str]) -> str:
    if name in OPTIONS:
        return "That option belongs to other functions."
    if name == "censoring":
        return f"To correct for dropout, use sequential_adjustment(). {FOR_SURVIVAL}"
    if name in ("feedback", "groups"):
        return "Give it to load_graph(), and pass the graph that this returns."
    return point_to_recipe(name) or suggestion(name, known)


def kept_options(function: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Checked copies of options that are to serve many calls."""
    check_options(function, options)
    return {name: reusable(value) for name, value in options.items()}


def reusable(value: Any) -> Any:
    """A copy of a collection, or the items of an iterator, so that it can be read more than once."""
    if isinstance(value, Mapping):
        return value.copy() if isinstance(value, dict) else dict(value)
    if isinstance(value, Iterable) and not isinstance(value, (str, bytes, tuple, frozenset)):
        return copy(value) if hasattr(value, "ndim") else list(value)
    return value


def of_validity(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in OF_VALIDITY if name in options}


def criterion_of(options: Mapping[str, Any]) -> str:
    return str(options.get("criterion", OPTIONS["criterion"].default))


def allowing_cycles_for(options: Mapping[str, Any]) -> AbstractContextManager[None]:
    """For loading a graph that `read_query` is to get. The edges in ``uncertain`` may break its cycles."""
    return allowing_cycles() if _names_edges(options.get("uncertain")) else nullcontext()


def _names_edges(uncertain: Any) -> bool:
    return uncertain is not None and not (isinstance(uncertain, Sized) and len(uncertain) == 0)


def read_setting(
    source: Any, options: Mapping[str, Any], asked: Iterable[Any] = (), *, by_ids: bool = False
) -> Setting:
    """Convert and check the graph and the options that many queries can share.

    ``asked`` holds the query's own arguments that name variables. They decide, before the options do, whether
    the answer speaks in ids or in labels. A host knows only ids, and asks for those with ``by_ids``.
    """
    (setting,) = read_settings([source], options, asked, by_ids=by_ids)
    return setting


def read_settings(
    sources: Iterable[Any], options: Mapping[str, Any], asked: Iterable[Any] = (), *, by_ids: bool = False
) -> list[Setting]:
    """`read_setting` for graphs that are to share their variables."""
    given = {name: options[name] for name in options if name != "criterion"}
    uncertain = reusable(given.pop("uncertain", None))
    with allowing_cycles_for({"uncertain": uncertain}):
        graphs = [*map(load_graph, sources)]
    if isinstance(given.get("costs"), (str, os.PathLike)):
        given["costs"] = read_prices_for(graphs[0], given["costs"])
    if len(graphs) > 1 or graphs[0].labels:
        given = {name: reusable(value) for name, value in given.items()}
        asked = list(asked)
        graphs = [
            speaking(graph, _mentioned(graph, asked), _mentioned_in(graph, given), by_ids=by_ids)
            for graph in graphs
        ]
    if _names_edges(uncertain):
        graphs = [with_uncertain_edges(graph, uncertain) for graph in graphs]
    if len(graphs) > 1:
        graphs = aligned(graphs)
    if isinstance(prices := given.get("costs"), PriceList):
        given["costs"] = prices.matched_to(graphs[0])
        given["currency"] = prices.currency
        fees = prices.fees_for(graphs[0])
        if fees:
            given["fees"] = fees | {name: rest for name, *rest in fee_entries(given.get("fees") or {})}
        graphs[0] = graphs[0].marked(notes=graphs[0].notes + prices.notes)
    return [make_setting(graph, **given) for graph in graphs]


def read_query(
    source: Any, treatment: Any, outcome: Any, options: Mapping[str, Any], *asked: Any, by_ids: bool = False
) -> Query:
    treatment = reusable(treatment)
    outcome = reusable(outcome)
    return make_query(
        read_setting(source, options, (treatment, outcome, *asked), by_ids=by_ids), treatment, outcome
    )


def _mentioned(graph: CausalGraph, arguments: Iterable[Any]) -> list[Hashable]:
    return [name for argument in arguments for name in as_names(argument, graph.index, "a name")]


def _mentioned_in(graph: CausalGraph, options: Mapping[str, Any]) -> list[Hashable]:
    names = _mentioned(graph, (value for name, value in options.items() if OPTIONS[name].kind == "names"))
    names += _mentioned(graph, (covered for *_, covered in fee_entries(options.get("fees") or {})))
    costs = options.get("costs")
    if isinstance(costs, PriceList):
        spelling = {folded(name): name for name in (*graph.labels.values(), *graph.nodes)}
        return names + [spelling.get(folded(name), name) for name in costs]
    return names + ([] if costs is None else list(as_cost_mapping(costs)))
