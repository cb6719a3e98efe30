"""One way to store each kind of column, so that nothing later needs to know the others.

pandas may keep a column in an Arrow array, in a masked array or in a sparse one. The first two can hold a NaN
that `isna` does not see, and Arrow's categories are not pandas' categories.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd


def convert_storage(series: Any) -> Any:
    """The same values in pandas' ordinary types; the Series itself if it has one already."""
    dtype = series.dtype
    if isinstance(dtype, pd.SparseDtype):
        return series.sparse.to_dense()
    if isinstance(dtype, (pd.Float32Dtype, pd.Float64Dtype)):
        values = series.to_numpy(dtype.numpy_dtype, na_value=np.nan)
    elif isinstance(dtype, pd.ArrowDtype):
        values = _convert_arrow_array(series.array)
    else:
        return series
    return pd.Series(values, series.index, name=series.name)


def _convert_arrow_array(array: Any) -> Any:
    import pyarrow

    stored = pyarrow.array(array)
    if array.dtype.kind in "iub" and stored.null_count:
        # NumPy has no missing value for these, and as floats, long identifiers would merge.
        return pd.array(stored.to_pylist())
    if not pyarrow.types.is_dictionary(stored.type):
        return stored.to_pandas(date_as_object=False).array
    # Arrow's own conversion fails on categories that are intervals, or that include a missing value.
    if isinstance(stored, pyarrow.ChunkedArray):
        stored = stored.combine_chunks()
    positions, categories = pd.factorize(stored.dictionary.to_pandas())
    codes = np.append(positions, -1)[stored.indices.cast("int64").fill_null(-1).to_numpy()]
    return pd.Categorical.from_codes(codes, categories, ordered=stored.type.ordered)
