"""Choosing, checking and comparing adjustment sets: the border where input is converted and checked."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

from typing_extensions import Unpack

from .adapters import load_graph
from .aliases import Ints
from .core.answers.result import AdjustmentResult, AdjustmentSets, query_of
from .core.answers.sequence import SequentialAdjustment
from .core.query.arguments import count
from .core.query.costs import Cost, checked_cost
from .core.query.query import Query, Setting, make_query, refuse_uncertain_edges
from .core.query.regime import make_regime
from .core.questions.assumptions import CriticalAssumptions, assumptions_of
from .core.questions.budget import AffordableSets, affordable_sets
from .core.questions.checks import AdjustmentCheck, Comparison, check_beside, compare
from .core.questions.designs import OtherDesigns, designs_for, solve_or_mention_designs
from .core.questions.listing import cheapest_sets
from .core.questions.ranges import Ranges
from .core.questions.robust import solve_jointly
from .core.questions.sequential import solve_sequence
from .core.solver import solve
from .errors import GraphError, OptadjError
from .files.graphs.writing import dagitty_text
from .graph.names import as_names, brief
from .inputs import Amount, Graph, Planned, Variables
from .messages import compose, message_of
from .options import (
    OF_SEQUENCES,
    OF_VALIDITY,
    WITHOUT_CRITERION,
    Options,
    PricedOptions,
    SequenceOptions,
    ValidityOptions,
    allowing_cycles_for,
    criterion_of,
    read_query,
    read_settings,
    reusable,
    takes_options,
)


@takes_options()
def optimal_adjustment_set(
    graph: Graph, treatment: Variables = None, outcome: Variables = None, **options: Unpack[Options]
) -> AdjustmentResult:
    """The cheapest valid adjustment set, and among the cheapest the one with the lowest variance.

    Parameters
    ----------
    graph
        Anything that `load_graph` reads.
    treatment, outcome : name or list of names, optional
        By default, what the model or file marks.
    costs : mapping, pandas Series, list of ``(name, {"cost": c})``, or path, optional
        What each variable costs to measure. Zero means already measured and infinity means that it cannot
        be. Takes precedence over the node attribute ``cost``.
    default_cost : number, optional
        The cost of variables that have no other. With no cost given anywhere, each variable costs 1.
    fees : mapping, optional
        Such as ``{"blood draw": (30, ["LDL", "CRP"])}``: a cost that is paid once if the set includes any of
        the variables. A price list can state fees too.
    latent : name or list of names
        Unobserved variables, besides those that the graph marks.
    required : name or list of names
        Variables that the set must include: inputs of the treatment rule, or effect modifiers.
    effect : {"total", "direct", "natural"}
        The direct effect is that of the edge from treatment to outcome alone. ``"natural"`` identifies the
        natural direct and indirect effects through the mediators together.
    mediators : name or list of names
        For the natural effects; by default every variable on a causal path that can be measured.
    selection : name or list of names
        Variables on which the sample was selected, besides those that the graph marks.
    population : {"selected", "all"}
        Under selection, whether the effect is that among the selected or that in the whole population.
    criterion : {"min_cost", "min_size", "minimal", "min_variance", "cautious"}
        The sets among which the variance is least: the cheapest, the smallest, those that need each of
        their variables, or all valid sets. The cautious set is instead chosen to guard against an edge that
        the graph omits; `critical_assumptions` says how well it does.

    Returns
    -------
    AdjustmentResult

    Raises
    ------
    NoAdjustmentSetError
        If no valid set can be measured. It mentions any front door or instrument, and for several treatments
        whether `sequential_adjustment` has an answer.
    GraphError, CostError
        For bad input.

    Examples
    --------
    >>> graph = "dag { A <- B -> T -> Y  A <- Q -> R -> Y  A -> Y }"
    >>> optimal_adjustment_set(graph, "A", "Y", costs={"B": 1, "Q": 2, "T": 3, "R": 2})
    AdjustmentResult({B, R}, cost=3, criterion='min_cost', guaranteed=True)

    References
    ----------
    Smucler and Rotnitzky, "A note on efficient minimum cost adjustment sets in causal graphical models".
    """
    return solve_or_mention_designs(read_query(graph, treatment, outcome, options), criterion_of(options))


@takes_options(OF_SEQUENCES)
def sequential_adjustment(
    graph: Graph,
    treatment: Variables = None,
    outcome: Variables = None,
    *,
    censoring: Variables = (),
    **options: Unpack[SequenceOptions],
) -> SequentialAdjustment:
    """The cheapest variables to measure for treatments over time, and the treatment that each must precede.

    The variables need g-methods, and must not go into one regression; see docs/repeated-treatments.md.

    Parameters
    ----------
    graph
        A DAG or an ADMG, in any form that `load_graph` reads.
    treatment : name or list of names, optional
        In time order. By default those that the graph marks, with causes before their effects.
    outcome, costs, default_cost, fees, latent
        As for `optimal_adjustment_set`. Each variable and each fee is paid for once.
    censoring : name or list of names
        Indicators of dropout. Each goes into the order as early as the graph allows after the first
        treatment. To place one yourself, list it among the treatments too.
    required : name or list of names
        The variables that a treatment rule reads. Without any, the answer is for fixed regimes.

    Returns
    -------
    SequentialAdjustment

    Raises
    ------
    NoAdjustmentSetError
        If no valid sequence can be measured. It names the ``stage`` that fails, and its ``open_path``.
    GraphError, CostError
        For bad input, such as an order that the graph contradicts.

    Examples
    --------
    >>> graph = "dag { A0 -> L1 -> A1 -> Y  L1 <- U -> Y  U [latent] }"
    >>> sequential_adjustment(graph, ["A0", "A1"], "Y")
    SequentialAdjustment({} before A0, {L1} before A1, cost=1, proved=True)

    References
    ----------
    Pearl and Robins (1995), "Probabilistic evaluation of sequential plans from causal models with hidden
    variables".
    """
    is_set = isinstance(treatment, (set, frozenset))
    treatment = reusable(treatment)
    if isinstance(treatment, (list, tuple)):
        # Elsewhere a repeated name is harmless, but in a time order it is a slip for another name.
        for name in (name for at, name in enumerate(treatment) if name in treatment[:at]):
            raise GraphError(
                f"The treatment {brief(name)} is listed twice. Give each treatment once, in time order."
            )
    censoring = reusable(censoring)
    query = read_query(graph, treatment, outcome, options, censoring)
    refuse_uncertain_edges(query.graph, "A sequence")
    if is_set and len(query.treatments) > 1:
        raise GraphError("The treatments must be in time order, and a set has no order. Give a list.")
    return solve_sequence(make_regime(query, censoring, is_ordered=treatment is not None))


@takes_options(WITHOUT_CRITERION)
def other_designs(
    graph: Graph, treatment: Variables = None, outcome: Variables = None, **options: Unpack[PricedOptions]
) -> OtherDesigns:
    """The cheapest front door and the cheapest instrument, which can serve where no adjustment set does.

    Parameters
    ----------
    graph, treatment, outcome, **options
        As for `optimal_adjustment_set`, for the total effect of one treatment in a DAG or an ADMG. The
        ``required`` variables are among each design's covariates.

    Returns
    -------
    OtherDesigns
        Up to two `OtherDesign`, cheapest first, with the attribute ``complete``.

    Examples
    --------
    >>> designs = other_designs("Z -> A -> M -> Y  A <-> Y", "A", "Y", costs={"Z": 3, "M": 8})
    >>> [(design.kind, design.through, design.cost) for design in designs]
    [('instrument', ('Z',), 3), ('front_door', ('M',), 8)]

    References
    ----------
    Pearl (2009), "Causality", section 3.3.2.
    Henckel, Buttenschoen and Maathuis (2024), "Graphical tools for selecting conditional instrumental sets".
    """
    return designs_for(read_query(graph, treatment, outcome, options))


@takes_options()
def list_adjustment_sets(
    graph: Graph,
    treatment: Variables = None,
    outcome: Variables = None,
    limit: int = 100,
    **options: Unpack[Options],
) -> AdjustmentSets:
    """The minimal valid sets that include the required variables, cheapest first.

    Parameters
    ----------
    graph, treatment, outcome, **options
        As for `optimal_adjustment_set`. ``criterion="min_size"`` lists the smallest first.
    limit : int
        The most sets to return. The work done is bounded in proportion.

    Returns
    -------
    AdjustmentSets
        A sequence of `AdjustmentResult`, with the attribute ``complete``. The optimal set comes first, and no
        minimal set that is left out is cheaper than one that is listed.

    Examples
    --------
    >>> sets = list_adjustment_sets("A <- B -> T -> Y <- A", "A", "Y", costs={"B": 1, "T": 3})
    >>> [(result.variables, result.cost) for result in sets], sets.complete
    ([(('B',), 1), (('T',), 3)], True)

    References
    ----------
    Lawler (1972), "A procedure for computing the K best solutions to discrete optimization problems".
    """
    criterion = _by_cost_or_size(options)
    limit = count(limit, "limit", 1)
    return AdjustmentSets(*cheapest_sets(read_query(graph, treatment, outcome, options), criterion, limit))


@takes_options(WITHOUT_CRITERION)
def affordable_adjustment_sets(
    graph: Graph,
    treatment: Variables = None,
    outcome: Variables = None,
    *,
    budget: Amount,
    limit: int = 100,
    **options: Unpack[PricedOptions],
) -> AffordableSets:
    """The valid sets within a budget to which the graphical comparison of variances prefers no other.

    Sets are drawn from the ancestors of treatment, outcome and required variables. Of equivalent sets, the
    one without superfluous variables is listed.

    Parameters
    ----------
    graph, treatment, outcome, **options
        As for `optimal_adjustment_set`, without ``criterion``.
    budget : number
        The most that a set may cost, required variables included.
    limit : int
        The most sets to return. The work done is bounded in proportion.

    Returns
    -------
    AffordableSets
        A sequence of `AdjustmentResult`, cheapest first, with the attribute ``complete``.

    Raises
    ------
    NoAdjustmentSetError
        If no valid set is affordable. It states the least cost.

    Examples
    --------
    >>> graph = "dag { A <- B -> T -> Y  A <- Q -> R -> Y  A -> Y }"
    >>> costs = {"B": 1, "Q": 1, "T": 2, "R": 2}
    >>> [result.variables for result in affordable_adjustment_sets(graph, "A", "Y", budget=3, costs=costs)]
    [('B', 'R'), ('T', 'Q')]

    References
    ----------
    Smucler and Rotnitzky, "A note on efficient minimum cost adjustment sets in causal graphical models".
    """
    most = checked_cost(budget, "budget")
    limit = count(limit, "limit", 1)
    return affordable_sets(read_query(graph, treatment, outcome, options), most, limit)


@takes_options()
def robust_adjustment_set(
    graphs: Iterable[Graph],
    treatment: Variables = None,
    outcome: Variables = None,
    **options: Unpack[Options],
) -> AdjustmentResult:
    """The cheapest set that is valid in every one of several graphs.

    Parameters
    ----------
    graphs : list
        Each is anything that `load_graph` reads. They may differ in kind and in variables; a variable that
        one lacks is not chosen.
    treatment, outcome, **options
        As for `optimal_adjustment_set`, with the criterion ``"min_cost"`` or ``"min_size"``.

    Returns
    -------
    AdjustmentResult
        Unless its ``unbeaten`` is False, the graphical comparison of variances prefers no equally cheap set
        in all the graphs together. Its ``costs_alone`` holds the least cost in each graph.

    Raises
    ------
    NoAdjustmentSetError
        If no set is valid in all. Its ``graphs`` are the positions of a smallest group in conflict.

    Examples
    --------
    >>> graphs = ["A <- B -> T -> Y <- A", "A <- B -> Y <- A; T -> Y"]
    >>> result = robust_adjustment_set(graphs, "A", "Y", costs={"B": 5, "T": 2})
    >>> result.variables, result.cost, result.costs_alone
    (('B',), 5, (2, 5))
    """
    criterion = _by_cost_or_size(options)
    if not (isinstance(graphs, (list, tuple, Iterator)) and (graphs := list(graphs))):
        raise GraphError(f"graphs must be a list of one or more graphs, not {brief(graphs)}.")
    treatment = reusable(treatment)
    outcome = reusable(outcome)
    settings = read_settings(graphs, options, (treatment, outcome))
    queries = [_query_in(number, each, treatment, outcome) for number, each in enumerate(settings, 1)]
    if len(queries) == 1:
        return solve(queries[0], criterion)
    for query in queries:
        refuse_uncertain_edges(query.graph, "A set for several graphs")
    return solve_jointly(queries, criterion)


def price_ranges(
    result: AdjustmentResult, *, variables: Variables = None, progress: bool = True
) -> dict[Hashable, tuple[Cost, Cost]]:
    """For each candidate, the range of its own price over which the answer stays a cheapest set.

    Parameters
    ----------
    result : AdjustmentResult
        A cheapest set.
    variables : name or list of names, optional
        By default all that could be in a cheapest set.
    progress : bool
        Whether to show a progress bar on standard error once the run has taken two seconds.

    Returns
    -------
    dict
        From name to ``(low, high)``, ends included, with all other prices and the fees as they are.

    Examples
    --------
    >>> price_ranges(optimal_adjustment_set("A <- B -> T -> Y <- A", "A", "Y", costs={"B": 1, "T": 3}))
    {'B': (0, 3), 'T': (1, inf)}
    """
    from tqdm import tqdm

    if not isinstance(result, AdjustmentResult):
        raise OptadjError(f"price_ranges takes an AdjustmentResult, not {type(result).__name__}.")
    query = query_of(result)
    ranges = Ranges(
        query, _chosen(query, list(result)), None if variables is None else _chosen(query, variables)
    )
    return dict(iter(tqdm(ranges, unit="variable", delay=2, disable=not progress)))


def critical_assumptions(result: AdjustmentResult | Planned, *, limit: int = 10_000) -> CriticalAssumptions:
    """The absent edges and unmeasured confounders that would make a set invalid, and the cautious set.

    Parameters
    ----------
    result : AdjustmentResult or StudyPlan
        An answer for one DAG or ADMG.
    limit : int
        The most edges to list. All are counted.

    Returns
    -------
    CriticalAssumptions

    Examples
    --------
    >>> found = critical_assumptions(optimal_adjustment_set("A <- Z -> W -> Y <- A", "A", "Y"))
    >>> found.result.variables, found.absent_edges, found.cautious.variables
    (('W',), (('Z', 'Y'),), ('Z', 'W'))
    """
    chosen = getattr(result, "best", result)
    if not isinstance(chosen, AdjustmentResult):
        raise OptadjError(f"critical_assumptions takes a result or a plan, not {type(result).__name__}.")
    return assumptions_of(chosen, count(limit, "limit", 0))


@takes_options(OF_VALIDITY)
def check_adjustment_set(
    graph: Graph,
    treatment: Variables,
    outcome: Variables,
    variables: Variables,
    **options: Unpack[ValidityOptions],
) -> AdjustmentCheck:
    """Whether exactly these variables are a valid adjustment set, and if not, why.

    If they lack a variable that the graph marks as adjusted, the reason says what that would change.

    Parameters
    ----------
    graph, treatment, outcome, latent, effect, selection, population
        As for `optimal_adjustment_set`. None for a role takes what the graph marks.
    variables : name or list of names

    Returns
    -------
    AdjustmentCheck

    Examples
    --------
    >>> check_adjustment_set("dag { A -> Y  A <-> Z <-> Y }", "A", "Y", ["Z"]).reason
    'The non-causal path A <-> Z <-> Y is open.'

    References
    ----------
    Perkovic, Textor, Kalisch and Maathuis (2018), the generalised adjustment criterion.
    """
    variables = reusable(variables)
    query, adjusted = _query_to_judge(graph, treatment, outcome, options, variables)
    return check_beside(query, _chosen(query, variables), adjusted)


@takes_options(OF_VALIDITY)
def compare_adjustment_sets(
    graph: Graph,
    treatment: Variables,
    outcome: Variables,
    first: Variables,
    second: Variables,
    **options: Unpack[ValidityOptions],
) -> Comparison:
    """Which of two valid sets has the lower asymptotic variance, as far as the graph alone can tell.

    Parameters
    ----------
    graph, treatment, outcome, latent, effect, selection, population
        As for `optimal_adjustment_set`.
    first, second : name or list of names

    Returns
    -------
    {"first", "second", "equivalent", "undetermined"}
        The set whose variance is no larger under every distribution that fits the graph.

    Raises
    ------
    OptadjError
        If one of the sets is not valid.

    Examples
    --------
    >>> graph = "dag { A <- B -> T -> Y  A <- Q -> R -> Y  A -> Y }"
    >>> compare_adjustment_sets(graph, "A", "Y", ["T", "R"], ["B", "Q"])
    'first'

    References
    ----------
    Henckel, Perkovic and Maathuis (2022), "Graphical criteria for efficient total effect estimation via
    adjustment in causal linear models".
    """
    first = reusable(first)
    second = reusable(second)
    query, adjusted = _query_to_judge(graph, treatment, outcome, options, first, second)
    return compare(query, _chosen(query, first), _chosen(query, second), adjusted)


def to_dagitty(graph: Graph) -> str:
    """The graph as dagitty text, with its marks, which `load_graph` and dagitty read back.

    Parameters
    ----------
    graph
        Anything that `load_graph` reads.

    Examples
    --------
    >>> print(to_dagitty([("Z", "A"), ("Z", "<->", "Y")]).split())
    ['dag', '{', 'Z', 'A', 'Y', 'Z', '->', 'A', 'Z', '<->', 'Y', '}']
    """
    return dagitty_text(load_graph(graph))


def _by_cost_or_size(options: Mapping[str, Any]) -> str:
    criterion = criterion_of(options)
    if criterion not in ("min_cost", "min_size"):
        raise OptadjError(
            compose(
                "These sets are ranked by 'min_cost' or 'min_size', so `criterion={criterion!r}` cannot be "
                "used.",
                criterion=criterion,
            )
        )
    return criterion


def _query_in(number: int, setting: Setting, treatment: Any, outcome: Any) -> Query:
    """The query in one of several aligned graphs."""
    graph = setting.graph
    ends: list[Hashable] = []
    for role, given, marked in (
        ("treatment", treatment, graph.treatment),
        ("outcome", outcome, graph.outcome),
    ):
        if given is None and not marked:
            raise GraphError(
                f"No {role} is given and the graphs agree on none. "
                + compose("Name it with `{role}=`.", role=role)
            )
        ends += marked if given is None else as_names(given, graph.index, role)
    try:
        return make_query(setting, treatment, outcome)
    except GraphError as error:
        message = f"In graph {number}: " + message_of(error)
        if any(name in graph.index and setting.latent[graph.index[name]] for name in ends):
            message += " A variable that a graph lacks counts as latent in it."
        raise GraphError(message) from None


def _query_to_judge(
    source: Any, treatment: Any, outcome: Any, options: Mapping[str, Any], *sets: Any
) -> tuple[Query, Ints]:
    """A query without prices or required variables, and what the graph marks as adjusted."""
    with allowing_cycles_for(options):
        graph = load_graph(source)
    query = read_query(graph.marked(required=(), costs={}), treatment, outcome, options, *sets)
    return query, graph.vertices(graph.required, "adjusted")


def _chosen(query: Query, variables: Any) -> Ints:
    return query.graph.vertices(as_names(variables, query.graph.index, "the set"), "the set")
