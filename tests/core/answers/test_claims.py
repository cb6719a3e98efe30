"""Every sentence beside an answer is true of that answer, and advice works when it is followed.

`SENTENCES` is the inventory of what `explain()` can say. A line that it does not cover fails the test.
"""

import math
import re
from collections import Counter
from itertools import pairwise, permutations

import networkx as nx
import pytest

import optadj_plugin as oa
from optadj_plugin.core.searches import clauses, search
from optadj_plugin.report.methods import methods

from ...oracles import ancestors, descendants, subsets
from ..crossed_questions import CRITERIA, answered_questions, crossed_question


def names_in(text):
    return frozenset(re.findall(r"\b(?:V\d|[AMY])\b", text))


def rivals_in(question, text):
    """The valid sets that a sentence speaks of, taken from its own words alone."""
    included = re.search(r"includes? (V\d)", text)
    costs = question.options["costs"]
    if "can be measured" not in text:
        costs = {name: 99 if cost == math.inf else cost for name, cost in costs.items()}
    wider = question.changed(required=[included[1]] if included else [], costs=costs)
    sets = wider.minimal_sets if "minimal" in text else wider.valid_sets
    return [each for each in sets if "ancestors" not in text or each <= question.ancestors], wider.cost


def check_guarantee(question, result, line, text):
    asserted, _, doubted = line.partition("It is not proved")
    rivals, cost = rivals_in(question, asserted)
    assert question.is_valid(result)
    assert line.startswith("Guaranteed") == result.guaranteed
    if "is cheaper" in asserted or "is smaller" in asserted:
        measure = cost if "is cheaper" in asserted else len
        assert measure(result) == min(map(measure, rivals))
        rivals = [each for each in rivals if measure(each) == measure(result)]
    if "needs every variable" in asserted:
        optional = set(result) - (question.required if "not required" in asserted else set())
        assert not any(question.is_valid(set(result) - {name}) for name in optional)
    if "cost nothing" in text:
        rivals = [each for each in rivals if each <= question.ancestors]
    if "lower asymptotic variance" in asserted:
        assert all(question.has_no_higher_variance(result, each) for each in rivals)
    if "prefers none" in asserted:
        assert all(question.no_worse(result, each) or not question.no_worse(each, result) for each in rivals)
    assert ("only one treatment" in doubted) <= (len(question.treatments) > 1)


def check_reason(question, result, line, _):
    name, reason = re.fullmatch(r"  (\w+) \(cost \d+\): (.*)", line).groups()
    rest = set(result) - {name}
    assert (reason == "required") == (name in question.required)
    if reason.startswith("blocks"):
        assert name in names_in(reason)
    if reason != "required":
        assert question.is_valid(rest) != reason.startswith("blocks")
    if "only lower" in reason or "not change" in reason:
        assert question.has_no_higher_variance(result, rest)
    if "only raise" in reason or "not change" in reason:
        assert question.has_no_higher_variance(rest, result)
    if "raise or lower" in reason:
        assert not question.no_worse(result, rest)
        assert not question.no_worse(rest, result)


def check_headline(question, result, line, _):
    chosen, cost = re.search(r"adjust for (.*)\. Cost per subject: (\d+)", line).groups()
    assert (names_in(chosen), int(cost)) == (set(result), question.cost(result))


def check_fee(question, result, line, _):
    assert names_in(line) == set(question.options["fees"]["visit"][1]) & set(result)


def check_alone(question, result, line, _):
    number, least, less = re.search(r"graph (\d) alone, .* is (\d+), which is (\d*)", line).groups()
    alone = question.changed([question.dags[int(number) - 1]])
    assert int(least) == min(map(question.cost, alone.valid_sets)) == result.cost - int(less or 0)


def check_no_effect(question, _, line, __):
    for dag in question.dags:
        reached = descendants(dag, question.treatments)
        assert not (set(dag.pred["Y"]) & set(question.treatments) if "direct" in line else "Y" in reached)


def check_own_data(question, result, *_):
    """The selected sample's distribution of the set serves if selection says nothing of the outcome."""
    for stage in question._tests:
        shared = ancestors(stage.backdoor, "Y") & ancestors(stage.backdoor, question.selection)
        assert not (shared and len(result))


def critical_edges(question, chosen):
    (dag,) = question.dags
    affected = descendants(dag, question.treatments)
    return {
        (cause, effect)
        for cause, effect in permutations(question.names, 2)
        if not (dag.has_edge(cause, effect) or nx.has_path(dag, effect, cause))
        and (cause not in affected or effect in affected)
        and not question.changed([nx.DiGraph({**dag.adj, cause: [*dag.adj[cause], effect]})]).is_valid(chosen)
    }


def check_reliance(question, result, line, _):
    stated = re.search(r"any of (\d+) edges", line)
    count = int(stated[1]) if stated else int("one edge" in line)
    assert count == oa.critical_assumptions(result).count


def check_directions(_, result, line, __):
    """That they make the set invalid is tested with the uncertain edges."""
    named = {frozenset(arc) for arc in re.findall(r"(\w+) causes (\w+)", line)}
    assert named
    assert named <= set(map(frozenset, result._query.graph.undirected_edges))


def holds(condition):
    def check(question, result, *_):
        assert condition(question, result)

    return check


SENTENCES = {
    r"For the .*, adjust for": check_headline,
    r"(Guaranteed|Proved) \(": check_guarantee,
    r"Some variables cost nothing": holds(lambda question, _: 0 in question.options["costs"].values()),
    r"  visit ": check_fee,
    r"  \w+ \(cost": check_reason,
    r"The set is valid in (all 2 graphs|every DAG)": holds(
        lambda question, result: question.is_valid(result)
    ),
    r"For graph \d alone": check_alone,
    r"The mediators must be measured too": holds(lambda _, result: "M" not in result),
    r"Outside data is needed": holds(lambda question, result: question.selection and not result.guaranteed),
    r"The selected sample is enough": check_own_data,
    r"This is the effect among the selected": holds(lambda _, result: result.population == "selected"),
    r"There is no (edge|causal path)": check_no_effect,
    r"The set would be invalid|A confounder that the graph omits": check_reliance,
    r"If .* the set is invalid. A pdag rules that out": check_directions,
}


def check_explanations(seeds):
    seen = Counter()
    for question, result in answered_questions(seeds):
        text = result.explain()
        for line in text.splitlines():
            if not line.startswith("Note on the input"):
                pattern = next(each for each in SENTENCES if re.match(each, line))
                SENTENCES[pattern](question, result, line, text)
                seen[pattern] += 1
        check_methods(question, result)
    return seen


def check_methods(question, result):
    text = methods(result)[0]
    scope = text.partition("We considered")[2]
    rivals, cost = rivals_in(question, scope + " minimal" * ("the minimal valid sets" in text))
    for words, measure in (("least measurement cost", cost), ("fewest variables", len)):
        if words in text:
            assert measure(result) == min(map(measure, rivals))
            rivals = [each for each in rivals if measure(each) == measure(result)]
    if "lowest asymptotic variance" in text:
        assert all(question.has_no_higher_variance(result, each) for each in rivals)
    if ", which satisfies" in text and result.population == "selected":
        assert question.changed(selection=[]).is_valid(result)


def test_explanations_and_methods_are_true():
    assert len(check_explanations(range(60))) > 9


@pytest.mark.slow
def test_every_sentence_is_met_and_true():
    assert set(check_explanations(range(400, 950))) == set(SENTENCES)


@pytest.mark.slow
def test_a_cautious_variable_is_said_to_raise_the_variance_where_it_does():
    said = Counter()
    for question, result in answered_questions(range(100), effect="total", kind="dag", criterion="cautious"):
        for line in result.explain().splitlines():
            if "not needed for validity, and" in line:
                check_reason(question, result, line, "")
                said[line.partition(", and ")[2]] += 1
    assert min(said["can only raise the variance"], said["can only lower the variance"]) > 5


def follow_advice(question, error):
    """Check a refusal, and return the kind of its advice."""
    text = str(error)
    if number := re.match(r"In graph (\d) alone", text):
        at = int(number[1]) - 1
        question = question.changed([question.dags[at]])
        question.sources = [question.sources[at]]
    assert not question.valid_sets or (question.kind == "mag" and "invisible" in text)

    def measuring(names, **options):
        costs = question.options["costs"] | dict.fromkeys(names, 1)
        latent = set(question.options["latent"]) - set(names)
        return question.changed(latent=latent, costs=costs, **options)

    if advice := re.search(r"Measuring (.*) would give a valid set", text):
        assert names_in(advice[1]) == set(error.measure)
        assert measuring(error.measure).is_valid(measuring(error.measure).ask())
        fewer = (each for each in subsets(question.unmeasured) if len(each) == len(error.measure) - 1)
        assert not any(measuring(each).valid_sets for each in fewer)
        return "measure"
    if "Measuring more" in text:
        assert not measuring(question.unmeasured).valid_sets
        return "hopeless"
    if "The direct effect" in text:
        assert question.required <= set(question.ask(effect="direct"))
        return "direct"
    if advice := re.search(r"[Aa]dd (.*) to (the )?mediators", text):
        needed = names_in("".join(re.findall(r"If you can measure (.*), add", text)))
        wider = measuring(needed, mediators=["M", *names_in(advice[1])])
        assert wider.is_valid(wider.ask())
        return "mediators"
    if more := re.search(r"no valid set with (.*) among the mediators", text):
        assert not measuring(names_in(more[1]), mediators=["M", *names_in(more[1])]).valid_sets
    return "none"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("effect", "expected"),
    [("total", {"direct"}), ("direct", set()), ("natural", {"mediators"})],
)
def test_refusals_are_true_and_their_advice_works(effect, expected):
    seen = set()
    for seed in range(120):
        question = crossed_question(seed, effect=effect)
        try:
            question.ask()
        except (oa.NoAdjustmentSetError, oa.GraphError) as error:
            seen.add(follow_advice(question, error))
    assert seen >= {"measure", "hopeless", *expected}


def test_measuring_is_not_advised_where_it_helps_only_one_stage():
    with pytest.raises(oa.NoAdjustmentSetError, match="would not give a valid set") as refusal:
        oa.optimal_adjustment_set("A -> M -> Y; A <- U -> M; M <-> Y", "A", "Y", effect="natural", latent="U")
    assert refusal.value.measure is None


@pytest.mark.slow
def test_the_selected_population_serves_where_outside_data_is_lacking():
    needy = [
        each for each, result in answered_questions(range(300), effect="total") if result.needs_outside_data
    ]
    assert len(needy) > 3
    for question in needy:
        assert not question.ask(population="selected").needs_outside_data


@pytest.mark.parametrize("effect", ["total", "direct", "natural"])
def test_lists_say_their_order_and_what_they_cover(effect):
    for question, _ in answered_questions(range(14), effect=effect, kind="admg", criterion="min_cost"):
        for criterion in CRITERIA[:2]:
            sets = question.ask(oa.list_adjustment_sets, criterion=criterion)
            heading, *_, coverage = (each for each in str(sets).splitlines() if not each.startswith("Note"))
            measure = question.cost if "cheapest first" in heading else len
            assert all(measure(one) <= measure(following) for one, following in pairwise(sets))
            assert set(map(frozenset, sets)) == set(rivals_in(question, coverage)[0])
            for each in sets:
                check_guarantee(question, each, each.explain().splitlines()[1], each.explain())


@pytest.mark.parametrize("effect", ["total", "direct"])
def test_budgets_say_what_they_cover(effect):
    for question, result in answered_questions(range(25), effect=effect, kind="dag", criterion="min_cost"):
        sets = question.ask(oa.affordable_adjustment_sets, budget=result.cost + 2, criterion=None)
        rivals, cost = rivals_in(question, str(sets).splitlines()[-1])
        for rival in rivals:
            assert cost(rival) > result.cost + 2 or any(question.no_worse(each, rival) for each in sets)
        if result.cost:
            with pytest.raises(oa.NoAdjustmentSetError, match=rf"The least cost is {result.cost}\."):
                question.ask(oa.affordable_adjustment_sets, budget=result.cost - 1, criterion=None)


def test_a_set_stays_cheapest_within_each_price_range_and_no_further():
    ends = 0
    for question, result in answered_questions(range(35), criterion="min_cost"):
        for name, (low, high) in oa.price_ranges(result).items():
            for price, is_within in ((low, True), (high, True), (low - 0.5, False), (high + 0.5, False)):
                if 0 <= price < math.inf:
                    moved = question.changed(costs=question.options["costs"] | {name: price})
                    assert (moved.cost(result) == min(map(moved.cost, moved.valid_sets))) == is_within
                    ends += not is_within
    assert ends > 5


@pytest.mark.parametrize("kind", ["dag", "admg"])
@pytest.mark.parametrize("effect", ["total", "direct"])
def test_critical_assumptions_print_the_critical_edges_and_count_the_cautious_sets(effect, kind):
    for question, result in answered_questions(range(10), effect=effect, kind=kind):
        found = oa.critical_assumptions(result)
        text = str(found)
        critical = critical_edges(question, result)
        rows = re.findall(r"from {(.*)} to {(.*)}", text)
        assert {
            (one, other) for row in rows for one in names_in(row[0]) for other in names_in(row[1])
        } == critical
        assert ("stays valid if any one edge is added" in text) == (not critical)
        assert "new descendant" in text
        if counts := re.search(r"invalid is (\d+), against (\d+)", text):
            cautious = critical_edges(question, found.cautious)
            assert tuple(map(int, counts.groups())) == (len(cautious), len(critical))


def test_merged_groups_of_edges_say_what_they_do_not_mean():
    graph = nx.DiGraph([("A", "Y")])
    for at in range(15):
        graph.add_edge(f"V{at}", "Y")
        nx.add_path(graph, [f"V{at}", f"Z{at}", f"W{at}", "A"])
    result = oa.optimal_adjustment_set(graph, "A", "Y", required=[f"Z{at}" for at in range(15)])
    found = oa.critical_assumptions(result)
    spanned = sum(len(causes) * len(effects) for causes, effects in found.groups)
    assert spanned > found.count
    assert "would close a cycle, do not count" in str(found)


def test_past_the_size_limit_no_edge_is_listed():
    graph = [("A", "Y"), *((at, "Y") for at in range(2**15))]
    found = oa.critical_assumptions(oa.optimal_adjustment_set(graph, "A", "Y"))
    assert (found.count, found.groups, found.complete) == (None, (), False)
    assert "not listed, because the graph has over 32,768 variables" in str(found)


@pytest.mark.slow
def test_the_cautious_set_has_no_critical_edge_where_the_manual_says_so():
    counts = {True: [], False: []}
    for question, result in answered_questions(range(300), effect="total", kind="dag", criterion="cautious"):
        is_plain = not (question.unmeasured or question.required or question.selection)
        is_covered = is_plain and result.has_causal_path and len(question.treatments) == 1
        counts[is_covered].append(oa.critical_assumptions(result).count)
    assert (len(counts[True]) > 20, any(counts[True]), any(counts[False])) == (True, False, True)


TWO_PATHS = "dag { A <- B -> T -> Y  A <- Q -> R -> Y  A -> Y }"
FEES = {"one": (1, ["B", "R"]), "other": (1, ["Q", "T"])}


def test_ties_that_were_not_all_compared_are_said(monkeypatch):
    graphs = [TWO_PATHS, TWO_PATHS.replace("}", "; F }")]
    assert oa.robust_adjustment_set(graphs, "A", "Y", fees=FEES).unbeaten
    monkeypatch.setattr(search, "_MOST_TIES", 0)
    result = oa.robust_adjustment_set(graphs, "A", "Y", fees=FEES)
    assert (result.proved, result.unbeaten) == (True, False)
    assert "could not compare all the sets that tie" in result.explain()


def test_a_budget_is_not_called_too_small_before_the_search_ends(monkeypatch):
    monkeypatch.setattr(clauses, "WORK", 0)
    with pytest.raises(oa.NoAdjustmentSetError, match=r"^The search met its work limit before it found"):
        oa.affordable_adjustment_sets(TWO_PATHS, "A", "Y", fees=FEES, budget=3)
