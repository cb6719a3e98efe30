"""Nearest-neighbour matching in which all partners at the same distance count equally.

A cheap set is often all discrete. Every row of a stratum is then as near as any other, and a search for one
nearest row finds the same one each time. The mean over the tied rows is what breaking the ties at random
would give on average.

References
----------
Abadie and Imbens (2006), "Large sample properties of matching estimators for average treatment effects".
"""

from __future__ import annotations

import numpy as np
from sklearn.neighbors import BallTree

from .....aliases import Floats

# Distances that differ by less than this proportion differ only by rounding. That holds for equal steps in
# a column whose values are up to a hundred million times those steps.
_RELATIVE_TOLERANCE = 1e-7
# A matrix product can give equal rows propensity scores that differ in their last bits.
_ABSOLUTE_TOLERANCE = 1e-15


def average_partners(points: Floats, partners: Floats, outcomes: Floats, matches: int, metric: str) -> Floats:
    """For each of the points (n, d), the mean outcome of its nearest ``matches`` among the partners (m, d).

    Partners that are tied for the last places share those places.
    """
    # Equal rows are searched for once, and found once.
    queries, query_of_point = np.unique(points, axis=0, return_inverse=True)
    places, place_of_partner, counts = np.unique(partners, axis=0, return_inverse=True, return_counts=True)
    totals = np.bincount(place_of_partner.ravel(), outcomes)
    tree = BallTree(places, metric=metric)

    # The distance at which each query has found enough partners.
    distances, nearest = tree.query(queries, k=min(matches, len(places)))
    last = np.argmax(counts[nearest].cumsum(axis=1) >= matches, axis=1)
    radii = distances[np.arange(len(queries)), last]

    # Every pair of a query and a place within that distance.
    tolerances = _RELATIVE_TOLERANCE * radii + _ABSOLUTE_TOLERANCE * min(np.abs(places).max(), 1)
    found, found_distances = tree.query_radius(queries, radii + tolerances, return_distance=True)
    query = np.repeat(np.arange(len(queries)), [len(each) for each in found])
    place = np.concatenate(found)
    is_tied = np.concatenate(found_distances) >= (radii - tolerances)[query]

    nearer_count = np.bincount(query, counts[place] * ~is_tied)
    nearer_total = np.bincount(query, totals[place] * ~is_tied)
    tied_mean = np.bincount(query, totals[place] * is_tied) / np.bincount(query, counts[place] * is_tied)
    means = (nearer_total + (matches - nearer_count) * tied_mean) / matches
    return np.asarray(means[query_of_point.ravel()])
