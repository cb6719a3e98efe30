"""Every method on the 24 bnlearn networks."""

import logging
from collections import Counter
from functools import cache
from statistics import median
from typing import NamedTuple

from integration_tests.networks import BNLEARN, confounded_queries, random_prices, structure
from tests.oracles import Criterion

from .measuring import geometric_mean, isolated, table
from .peers import METHODS

LIMIT = 3.0
QUERIES = 5


class Case(NamedTuple):
    network: str
    query: tuple
    costs: dict
    outcomes: dict


@cache
def cases(quick):
    logging.disable(logging.WARNING)
    found = []
    for network in ["asia", "child", "andes"] if quick else BNLEARN:
        graph = structure(network)
        for seed, query in enumerate(confounded_queries(graph, 1 if quick else QUERIES)):
            costs, truth = random_prices(graph, seed), Criterion(graph, query[:1], query[1:])
            outcomes = {}
            for name, method in METHODS.items():
                outcome = isolated(method(graph, *query, costs), LIMIT)
                if outcome.status == "done":
                    # Nothing is latent, so a valid set exists and finding none is wrong too.
                    valid = outcome.value is not None and truth.valid(outcome.value)
                    outcome = outcome._replace(status="valid" if valid else "invalid")
                outcomes[name] = outcome
            found.append(Case(network, query, costs, outcomes))
    return found


def slowdown(cases, peer, reference="optadj"):
    """A time-out counts at its limit, and a crash is left out."""
    pairs = [(case.outcomes[peer], case.outcomes[reference]) for case in cases]
    return geometric_mean(
        theirs.seconds / ours.seconds for theirs, ours in pairs if theirs.status != "crashed"
    )


def milliseconds(cases, name):
    outcomes = [case.outcomes[name] for case in cases]
    return 1000 * median(outcome.seconds for outcome in outcomes if outcome.status != "crashed")


def networks(quick):
    everything, rows = cases(quick), []
    for name in METHODS:
        counts = Counter(case.outcomes[name].status for case in everything)
        reference = "optadj min_variance" if "min_variance" in name else "optadj"
        statuses = [counts[status] for status in ("valid", "invalid", "crashed", "timed out")]
        rows.append([name, *statuses, milliseconds(everything, name), slowdown(everything, name, reference)])
    header = ["method", "valid", "invalid", "crashed", "timed out", "median ms", "time / ours"]
    table(f"Real networks: {len(everything)} queries, {LIMIT:g} s each", header, rows)

    large = [case for case in everything if len(structure(case.network)) > 200]
    groups = {case.network: [each for each in large if each.network == case.network] for case in large}
    timed = ("optadj", "optadj, graph loaded")
    rows = [
        [
            name,
            *(milliseconds(group, method) for method in (*timed, "networkx")),
            *(slowdown(group, "networkx", method) for method in timed),
        ]
        for name, group in {**groups, "all": large}.items()
    ]
    header = ["network", "optadj ms", "loaded ms", "networkx ms", "networkx / ours", "networkx / loaded"]
    table("Networks over 200 nodes", header, rows)

    rows = []
    for reference, peers in [
        ("optadj", ["optimaladj", "DoWhy min-cost"]),
        ("optadj min_variance", ["ciflypy min_variance"]),
    ]:
        for peer in peers:
            pairs = [(case.outcomes[peer], case.outcomes[reference]) for case in everything]
            same = [
                set(theirs.value) == set(ours.value) for theirs, ours in pairs if theirs.status == "valid"
            ]
            rows.append([peer, len(same), sum(same)])
    table("Agreement", ["method", "valid answers", "the same set as ours"], rows)
    unconfounded = [case.network for case in everything if not case.outcomes["optadj"].value]
    print(f"\nQueries that need no adjustment: {dict(Counter(unconfounded))}")
