"""Copies of the user's data, for the numbers that an estimate computes only when they are asked for."""

from __future__ import annotations

from typing import Any

import pandas as pd

# From pandas 3 on, a shallow copy shares its memory only until one of the two frames is edited.
_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


def take_snapshot(data: Any) -> Any:
    """A frame that later edits of ``data`` leave as it is."""
    return data.copy(deep=not _COPIES_ON_WRITE)


def detach_from_data(estimate: Any) -> Any:
    """Give one of DoWhy's estimates its own data, which its bootstrap will resample."""
    if isinstance(getattr(estimate, "_data", None), pd.DataFrame):
        estimate._data = take_snapshot(estimate._data)
    return estimate
