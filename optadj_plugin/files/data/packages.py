"""The files of Stata, SPSS and SAS, and Parquet. A value label makes a category."""

from __future__ import annotations

import io
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import OptadjError
from ...extras import require
from .cells import TRUTH

Labels = Mapping[Any, Mapping[Any, str]]
"""For each labelled column, the label of each code."""

_SAS_START = b"\0" * 12 + b"\xc2\xea\x81\x60"


def package_of(content: bytes, suffix: str) -> str | None:
    is_old_stata = suffix == ".dta" and content[1:3] in (b"\x01\x01", b"\x02\x01")
    if content.startswith(b"<stata_dta>") or is_old_stata:
        return "Stata"
    if content.startswith((b"$FL2", b"$FL3")):
        return "SPSS"
    if content.startswith((_SAS_START, b"HEADER RECORD*******LIB")):
        return "SAS"
    return "Parquet" if content.startswith(b"PAR1") and content.endswith(b"PAR1") else None


def read_package(package: str, content: bytes, encoding: str | None) -> Any:
    """``attrs["labels"]`` holds the value labels, so that the codes can still be used."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.PerformanceWarning)
            frame, labels = _READERS[package](content, encoding)
    except ImportError:
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise OptadjError(f"This {package} file cannot be read: {error}") from None
    for name, column in frame.items():
        if name in labels:
            frame[name] = _labelled(column, labels[name])
        elif package != "Parquet" and not pd.api.types.is_numeric_dtype(column):
            frame[name] = column.mask(column == "")
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    frame.attrs = {"labels": {name: dict(each) for name, each in labels.items()}}
    return frame


def _labelled(column: Any, labels: Mapping[Any, str]) -> Any:
    codes = sorted(column.dropna().unique().tolist())
    words = [labels.get(code, code) for code in codes]
    if not any(code in labels for code in codes):
        return column
    named = column.astype(object).map(dict(zip(codes, words, strict=True)))
    # A number with a few labelled codes, such as 99 for "refused", is left mixed, which is refused if used.
    if not all(code in labels for code in codes):
        return named
    order = list(dict.fromkeys(words))
    if all(str(word).lower() in TRUTH for word in order):
        order.sort(key=lambda word: TRUTH[str(word).lower()])
    return named.astype(pd.CategoricalDtype(order))


def _stata(content: bytes, encoding: str | None) -> tuple[Any, Labels]:
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        lists = reader.value_labels()
        # pandas has no public way to ask which list of labels a column uses.
        uses = zip(frame.columns, reader._lbllist, strict=True)
    return frame, {name: lists[key] for name, key in uses if key in lists}


def _spss(content: bytes, encoding: str | None) -> tuple[Any, Labels]:
    require("pyreadstat")
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.sav")
        path.write_bytes(content)
        frame, description = pyreadstat.read_sav(str(path), encoding=encoding)
    return frame, description.variable_value_labels


def _sas(content: bytes, encoding: str | None) -> tuple[Any, Labels]:
    if content.startswith(_SAS_START):
        return pd.read_sas(io.BytesIO(content), format="sas7bdat", encoding=encoding or "infer"), {}
    # pandas reads only version 5 of the transport format, and takes its 0 for 5.4e-79.
    require("pyreadstat")
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.xpt")
        path.write_bytes(content)
        return pyreadstat.read_xport(str(path), encoding=encoding)[0], {}


def _parquet(content: bytes, encoding: str | None) -> tuple[Any, Labels]:
    require("pyarrow")
    from pyarrow import parquet

    table = parquet.read_table(io.BytesIO(content))
    frame = table.to_pandas()
    # pyarrow gives back only categories of text as such.
    for column in (table.schema.pandas_metadata or {}).get("columns", ()):
        if column["pandas_type"] == "categorical" and column["name"] in frame.columns:
            frame[column["name"]] = frame[column["name"]].astype("category")
    return frame.reset_index(drop=not any(frame.index.names)), {}


_READERS: dict[str, Callable[[bytes, str | None], tuple[Any, Labels]]] = {
    "Stata": _stata,
    "SPSS": _spss,
    "SAS": _sas,
    "Parquet": _parquet,
}
