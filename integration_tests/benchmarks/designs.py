"""Front doors, instruments and natural effects on the bnlearn networks, with CIfly as a check."""

import time
from collections import defaultdict

import numpy as np

import optadj_plugin as oa
from integration_tests.networks import BNLEARN, confounded_queries, random_prices, structure
from tests.oracles import Criterion, ancestors

from .measuring import table

# d-connection given Z, and the walk that finds the separator nearest its start, as CIfly's rule tables.
_HEAD = "EDGES --> <--\nSETS X, Z{}\nSTART <-- AT X\nOUTPUT ...\n\n"
_CONNECTED = _HEAD.format("") + "--> | <-- | current in Z\n... | ... | current not in Z\n"
_NEAREST = _HEAD.format(", A") + "--> | <-- | next in A\n... | ... | next in A and current not in Z\n"


def instruments_by_cifly(graph, treatment, outcome, hidden):
    """Each variable that its nearest separator makes an instrument (van der Zander and others, 2015)."""
    import ciflypy

    truth = Criterion(graph, [treatment], [outcome])
    number = {name: at for at, name in enumerate(graph)}
    cut = {"-->": [(number[tail], number[head]) for tail, head in truth.backdoor.edges]}
    usable = set(graph) - truth.forbidden - {hidden}

    def reach(rules, **sets):
        numbered = {key: [number[name] for name in names] for key, names in sets.items()}
        reached = set(ciflypy.reach(cut, numbered, rules, table_as_string=True))
        return {name for name in graph if number[name] in reached}

    for candidate in usable:
        above = ancestors(truth.backdoor, [candidate, outcome])
        walls = (usable & above) - {candidate}
        near_outcome = reach(_NEAREST, X=[outcome], Z=walls, A=above) & walls
        given = reach(_NEAREST, X=[candidate], Z=near_outcome, A=above) & near_outcome
        connected = reach(_CONNECTED, X=[candidate], Z=given)
        if treatment in connected and outcome not in connected:
            yield candidate


def one_query(network, seed, query, tally):
    graph = structure(network).copy()
    costs = random_prices(graph, seed)
    start = time.process_time()
    try:
        natural = oa.optimal_adjustment_set(graph, *query, costs=costs, effect="natural")
        tally["natural: answered"].append(natural.proved)
    except oa.NoAdjustmentSetError:
        pass
    tally["natural seconds"].append(time.process_time() - start)
    graph.add_edges_from(("hidden", end) for end in query)
    start = time.process_time()
    found = oa.other_designs(graph, *query, costs=costs, latent="hidden")
    tally["seconds"].append(time.process_time() - start)
    tally["complete"].append(found.complete)
    for design in found:
        tally[design.kind].append(design.proved)
    if len(graph) < 250:
        theirs = set(instruments_by_cifly(graph, *query, "hidden"))
        ours = [design.through[0] for design in found if design.kind == "instrument"]
        tally["agrees"].append(bool(ours) == bool(theirs) and theirs.issuperset(ours))


def designs(quick):
    oa.other_designs("A -> M -> Y  A <-> Y", "A", "Y")  # The solver's import is not what is timed.
    tally = defaultdict(list)
    for network in BNLEARN[: 2 if quick else None]:
        for seed, query in enumerate(confounded_queries(structure(network), 5)):
            one_query(network, seed, query, tally)
    rows = [[name, len(tally[name]), sum(tally[name])] for name in tally if "seconds" not in name]
    table("Other designs and natural effects", ["what", "queries", "of which proved, or true"], rows)
    rows = [
        [name, float(np.median(tally[name])), max(tally[name])] for name in ("seconds", "natural seconds")
    ]
    table("Their times", ["what", "median", "slowest"], rows)
