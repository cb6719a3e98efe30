"""A systematic sample of rows, for work that need not read them all."""

from __future__ import annotations

import numpy as np
from scipy.constants import golden_ratio

from ...aliases import Indices


def take_evenly(rows: Indices, count: int) -> Indices:
    """About ``count`` of the rows, from end to end and in their order; all, if there are no more."""
    # Multiples of the golden ratio spread evenly, and follow no cycle of the rows, such as matched pairs.
    fractions = np.arange(len(rows)) * golden_ratio % 1
    return rows.compress(fractions * len(rows) < count)
