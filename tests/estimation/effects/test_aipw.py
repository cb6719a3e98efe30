"""AIPW in rows, in counts and in a population: each against the others, and against a known variance."""

import numpy as np
import pytest

from optadj_plugin.estimation.effects import aipw

SHARES = np.array([0.25, 0.75])
PI = np.array([[0.2, 0.8], [0.6, 0.4]])
MU = np.array([[0.9, 0.3], [0.4, 0.2]])


def test_rows_counts_and_population_agree():
    # With every cell at its expected count, the sample is the population.
    counts = np.rint(1000 * SHARES[:, None, None] * PI[..., None] * np.stack([1 - MU, MU], axis=-1))
    stratum, arm, event = np.unravel_index(np.arange(8).repeat(counts.ravel().astype(int)), counts.shape)
    weights = np.eye(2)[arm] / PI[stratum]
    in_rows = aipw.estimate_by_aipw(
        np.full(1000, 0.001), MU[stratum], weights / weights.sum(axis=0), event - MU[stratum, arm]
    )
    terms = in_rows.between_rows + in_rows.within_rows
    in_counts = aipw.estimate_risks_from_counts(PI, MU, counts[None], 1000 * SHARES[None])
    assert in_rows.values == pytest.approx(SHARES @ MU) == in_counts.risks[0]
    assert in_counts.covariance[0] == pytest.approx(terms.T @ terms * 1000 / 999)

    signs = np.array([1, -1])
    known = 0.25 * 0.75 * 0.4**2 + 0.25 * (0.09 / 0.2 + 0.21 / 0.8) + 0.75 * (0.24 / 0.6 + 0.16 / 0.4)
    assert aipw.split_aipw_variance(SHARES, signs, PI, MU, MU * (1 - MU)).total == pytest.approx(known)
    assert 1000 * np.sum((terms @ signs) ** 2) == pytest.approx(known)
