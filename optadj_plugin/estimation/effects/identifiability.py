"""Refusing studies whose data cannot give an effect or its standard error, whatever the model."""

from __future__ import annotations

import numpy as np

from ...aliases import Floats, Mask
from ...errors import OptadjError, warn
from ...graph.names import brief, listed
from ..nuisance.arms import Arms
from ..nuisance.terms import expand
from ..regression.bases import add_intercept
from ..regression.least_squares import TallMatrix, residualise

FEW_CLUSTERS_IN_ARM = 5
"""With fewer, the interval rests on the clusters' means being normal and alike in spread."""


def require_clusters_in_arms(arms: Arms, followed: Floats) -> None:
    """Count the clusters that have an outcome under each policy. ``followed`` has shape (n, policies)."""
    clusters = arms.study.design.clusters
    if clusters is None:
        return
    column = brief(arms.study.dataset.declared.cluster)
    for is_follower in (followed > 0).T & arms.observed:
        count = len(np.unique(clusters[is_follower]))
        values = " or ".join(arms.name_of(arm) for arm in np.unique(arms.codes[is_follower]))
        rows = f"The analysed rows whose treatment is {values}"
        if count == 1:
            raise OptadjError(
                f"{rows} are all in one cluster of {column}. The treatment's effect cannot be told from that "
                "cluster's own level, and its standard error needs at least two clusters in each arm."
            )
        if 1 < count < FEW_CLUSTERS_IN_ARM:
            warn(
                f"{rows} are in only {count} clusters of {column}. The confidence interval allows for that, "
                "but it assumes that these clusters are typical."
            )


def require_treatment_varies(arms: Arms) -> None:
    """Refuse a treatment that the set determines, as when it is given by site and the set holds the site."""
    if not arms.features.size or arms.count < 2:
        return
    basis = TallMatrix(add_intercept(expand(arms.features, arms.terms.of_treatment))).basis
    for arm in arms.needed:
        in_arm = arms.codes == arm
        unexplained = residualise(in_arm.astype(float), basis)
        if abs(unexplained).max() < 1e-6 or _is_threshold(arms.features, in_arm):
            names = listed([column.name for column in arms.study.covariates])
            raise OptadjError(
                f"The adjustment set ({names}) determines whether {brief(arms.study.treatment.name)} is "
                f"{arms.name_of(arm)}: no rows that are alike in the set differ in their treatment. So there "
                "is no overlap, and the effect cannot be told from that of the set. If the treatment was "
                "assigned to whole groups at random, the group is a cluster and not a confounder."
            )


def _is_threshold(features: Floats, in_arm: Mask) -> bool:
    """Whether one column puts all rows of the arm on one side of all other rows."""
    inside, outside = features[in_arm], features[~in_arm]
    return bool(
        ((inside.min(axis=0) > outside.max(axis=0)) | (inside.max(axis=0) < outside.min(axis=0))).any()
    )
