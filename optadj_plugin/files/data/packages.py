"""Stata, SPSS, SAS and Parquet files. Their columns have types, and their codes may have labels."""

from __future__ import annotations

import io
import json
import re
import tempfile
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import OptadjError
from ...extras import require
from ...graph.names import listed
from .. import limits
from .raw import RawData, ValueLabels, WantedNames, find_columns
from .time_formats import SAS_FORMATS, SPSS_FORMATS, TimeFormats, convert_times
from .transport import choose_data_set, split_data_sets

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


def read_package(package: str, content: bytes, wanted: WantedNames, encoding: str | None) -> RawData:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.PerformanceWarning)
            data = _READERS[package](content, wanted, encoding)
    except (ImportError, OptadjError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise OptadjError(f"This {package} file cannot be read: {error}") from None
    if package == "Parquet":
        return data
    # The other formats can store missing text only as empty text.
    texts = [name for name, column in data.frame.items() if column.dtype.kind == "O"]
    for name in texts:
        data.frame[name] = data.frame[name].mask(data.frame[name] == "")
    return data


def _choose_columns(headers: Sequence[str], wanted: WantedNames) -> dict[str, Hashable]:
    """The wanted name of each column that is to be read."""
    return {headers[position]: name for position, name in find_columns(headers, wanted).items()}


def _assemble_data(
    frame: Any, headers: Sequence[str], names: Mapping[str, Hashable], labels: Mapping[str, ValueLabels]
) -> RawData:
    frame = frame[list(names)].rename(columns=names)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    frame.attrs = {}
    return RawData(
        frame,
        {name: labels[header] for header, name in names.items() if header in labels},
        unread=[header for header in headers if header not in names],
    )


def _read_stata(content: bytes, wanted: WantedNames, encoding: str | None) -> RawData:
    with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        headers = list(reader.variable_labels())
        lists = reader.value_labels()
        # pandas has no public way to ask which list of labels a column uses.
        uses = zip(headers, reader._lbllist, strict=True)
    labels = {header: lists[key] for header, key in uses if key in lists}
    names = _choose_columns(headers, wanted)
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False, columns=list(names) or None)
    return _assemble_data(frame, headers, names, labels)


def _read_spss(content: bytes, wanted: WantedNames, encoding: str | None) -> RawData:
    return _read_with_readstat("read_sav", SPSS_FORMATS, content, wanted, encoding)


def _read_sas(content: bytes, wanted: WantedNames, encoding: str | None) -> RawData:
    if not content.startswith(_SAS_START):
        return _read_transport_file(content, wanted, encoding)
    source = io.BytesIO(content)
    with pd.read_sas(source, format="sas7bdat", encoding=encoding or "infer", iterator=True) as reader:
        reader.convert_dates = False
        frame = reader.read()
        displays = dict(zip(frame.columns, (column.format for column in reader.columns), strict=True))
    names = _choose_columns(list(displays), wanted)
    return _assemble_data(convert_times(frame[list(names)], displays, SAS_FORMATS), list(displays), names, {})


def _read_transport_file(content: bytes, wanted: WantedNames, encoding: str | None) -> RawData:
    data_sets = split_data_sets(content)
    notes = []
    if len(data_sets) > 1:
        descriptions = [
            _call_readstat("read_xport", each, encoding, metadataonly=True)[1] for each in data_sets
        ]
        titles = [description.table_name for description in descriptions]
        variables = [set(_choose_columns(each.column_names, wanted).values()) for each in descriptions]
        position = choose_data_set(titles, variables)
        content = data_sets[position]
        notes.append(f"Of the file's data sets ({listed(titles)}), only {titles[position]} is read.")
    # pandas reads only version 5 of the transport format, and takes its 0 for 5.4e-79.
    data = _read_with_readstat("read_xport", SAS_FORMATS, content, wanted, encoding)
    return replace(data, notes=tuple(notes))


def _read_with_readstat(
    function: str, formats: Sequence[TimeFormats], content: bytes, wanted: WantedNames, encoding: str | None
) -> RawData:
    description = _call_readstat(function, content, encoding, metadataonly=True)[1]
    names = _choose_columns(description.column_names, wanted)
    frame = pd.DataFrame()
    if names:
        options = {"usecols": list(names), "disable_datetime_conversion": True}
        frame = _call_readstat(function, content, encoding, **options)[0]
    frame = convert_times(frame, description.original_variable_types, formats)
    return _assemble_data(frame, description.column_names, names, description.variable_value_labels)


def _call_readstat(function: str, content: bytes, encoding: str | None, **options: Any) -> Any:
    """The frame and its description. Older releases of pyreadstat read only from a path."""
    require("pyreadstat")
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        path.write_bytes(content)
        return getattr(pyreadstat, function)(str(path), encoding=encoding, **options)


def _read_parquet(content: bytes, wanted: WantedNames, encoding: str | None) -> RawData:
    require("pyarrow")
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    saved = file.schema_arrow.pandas_metadata or {}
    # pandas saves an index that counts the rows by its description alone.
    counters = [index["name"] for index in saved.get("index_columns", ()) if isinstance(index, dict)]
    fields = file.schema_arrow.names
    headers = [*fields, *(name for name in counters if name is not None and name not in fields)]
    names = _choose_columns(headers, wanted)
    if file.metadata.num_rows * len(names) > limits.MAX_PARQUET_CELLS:
        raise OptadjError(
            f"The graph's variables fill more than {limits.MAX_PARQUET_CELLS:,} cells, which is the limit. "
            "Read the file with pandas.read_parquet and pass the DataFrame."
        )
    table = file.read([header for header in names if header in fields])
    frame = _drop_nested_type_names(table).to_pandas().rename(columns=str)
    for level in frame.index.names:
        if level in names and level not in frame.columns:
            frame[level] = frame.index.get_level_values(level)
    # Parquet stores categories that are not text as plain values, without their order.
    lost_order = []
    for column in saved.get("columns", ()):
        header = column.get("field_name")
        if header in names and column["pandas_type"] == "categorical" and frame[header].dtype != "category":
            frame[header] = pd.Categorical(frame[header], ordered=column["metadata"]["ordered"])
            lost_order.append(names[header])
    return replace(_assemble_data(frame, headers, names, {}), lost_order=lost_order)


def _drop_nested_type_names(table: Any) -> Any:
    """pandas saves the names of Arrow types such as dictionary<...>, but fails to read them back."""
    saved = table.schema.pandas_metadata
    if not saved:
        return table
    for column in saved["columns"]:
        if re.fullmatch(r".*>.*\[pyarrow\]", str(column["numpy_type"])):
            column["numpy_type"] = "object"
    return table.replace_schema_metadata({"pandas": json.dumps(saved)})


_READERS: dict[str, Callable[[bytes, WantedNames, str | None], RawData]] = {
    "Stata": _read_stata,
    "SPSS": _read_spss,
    "SAS": _read_sas,
    "Parquet": _read_parquet,
}
