"""The kind of each column: numbers, times, categories or an event. The result prints each such reading."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..aliases import Floats, Indices
from ..errors import OptadjError, warn
from ..files.data.cells import PLAIN, Unreadable, find_truth
from ..files.data.raw import ValueLabels
from ..graph.names import brief, folded, quoted
from ..manual import FOR_SURVIVAL
from ..messages import compose
from .cell_values import code_answers
from .dates import convert_to_days, is_date
from .declarations import Declared
from .encoding import make_indicators, read_numbers
from .quantities import Quantity, Unit, parse_quantities

MOST_LEVELS = 20
"""A numeric treatment with more values is continuous. It is a convention, which docs/data.md states."""
_LEAST_ROWS_PER_LEVEL = 2
"""With fewer rows than this for each value, the values identify rows and do not group them."""
_MOST_INDICATOR_CELLS = 100_000_000
"""Rows times categories. This many take about 7 GB with the default models; see docs/benchmarks.md."""
_ORDINARY_CATEGORIES = 120
"""A convention that covers states, departments and years of age. Such a column is allowed in any rows."""
_READINGS = {"number": "a number", "percentage": "a number, in percent", "time": "a time, in days"}


@dataclass(frozen=True)
class Column:
    name: Hashable
    values: Floats
    """Numbers, or each row's position in ``levels``. A missing value is NaN."""
    levels: list[Hashable] | None
    reading: str
    """How the column was read, in words that follow "as". It is only ever shown."""
    kind: Unit | Literal["categories", "event"] = "number"

    @property
    def codes(self) -> Indices:
        return self.values.astype(np.intp)

    @property
    def labels(self) -> list[str]:
        """The names of the columns of `features`."""
        if self.levels is None:
            return [str(self.name)]
        return [f"{self.name} = {shown(level)}" for level in self.levels[1:]]

    def features(self) -> Floats:
        """The numbers as they are, or an indicator for each category but the first: (rows, labels)."""
        if self.levels is None:
            return self.values[:, None]
        check_category_counts([self])
        return make_indicators(self.values, len(self.levels))


def check_category_counts(columns: Sequence[Column]) -> None:
    """Refuse columns that have too many categories to be adjusted for together."""
    counts = {column.name: len(column.levels or ()) for column in columns}
    if max(counts.values(), default=0) <= MOST_LEVELS:
        return
    rows = len(columns[0].values)
    largest = max(counts, key=counts.__getitem__)
    many = {name: count for name, count in counts.items() if count > _ORDINARY_CATEGORIES}
    allowed = max(_MOST_INDICATOR_CELLS // rows, _ORDINARY_CATEGORIES)
    if counts[largest] * _LEAST_ROWS_PER_LEVEL > rows:
        limit = f"that is fewer than {_LEAST_ROWS_PER_LEVEL} rows for each"
    elif sum(many.values()) > allowed:
        others = f" in all of {quoted(list(many))}" if len(many) > 1 else ""
        limit = f"the limit for so many rows is {allowed:,}{others}"
    else:
        return
    raise OptadjError(
        f"The column {brief(largest)} has {counts[largest]:,} categories in {rows:,} rows, and {limit}. "
        + compose("If it holds numbers, name it in `continuous=`; otherwise group its values.")
    )


def read_column(series: Any, declared: Declared, labels: ValueLabels | None = None) -> Column:
    """``labels`` are the words that a file has for the column's codes."""
    _refuse_unreadable(series)
    is_continuous = series.name in declared.continuous
    is_pandas_category = isinstance(series.dtype, pd.CategoricalDtype)
    # No comes before yes, unless the user has made the categories and so has chosen their order.
    keeps_order = is_pandas_category and not labels and not is_continuous
    if not keeps_order and (answers := code_answers(series)):
        series, labels = answers
    if series.name in declared.categorical or ((labels or is_pandas_category) and not is_continuous):
        return _read_categories(series, labels)
    if pd.api.types.is_numeric_dtype(series):
        return _make_numbers(series, read_numbers(series))
    if series.dtype.kind == "m":
        return _make_numbers(series, read_numbers(series), "time")
    days = convert_to_days(series, is_continuous=is_continuous)
    if days is not None:
        return _make_numbers(series, days.to_numpy(float), "time")
    if column := _parse_quantities(series, is_continuous) or _parse_numbers(series, is_continuous):
        return column
    column = _read_categories(series, labels)
    _warn_of_spellings(column)
    return column


def read_treatment(series: Any, declared: Declared, labels: ValueLabels | None) -> Column:
    """A quantity with few values has an arm for each, in rising order. A continuous one has no levels."""
    column = read_column(series, declared, labels)
    if column.levels is not None or series.name in declared.continuous:
        return column
    codes, distinct = pd.factorize(column.values, sort=True)
    most_arms = min(MOST_LEVELS, max(len(series) / _LEAST_ROWS_PER_LEVEL, 2))
    if len(distinct) > most_arms or any(is_date(str(value).strip()) for value in series.dropna().iloc[:1]):
        return column
    first_rows = [int((codes == code).argmax()) for code in range(len(distinct))]
    return _make_categories(series.name, codes, series.iloc[first_rows].tolist())


def read_outcome(series: Any, declared: Declared, labels: ValueLabels | None) -> Column:
    """An outcome with two values is an event: 1 where it happens, and ``levels`` ends with its value."""
    name = series.name
    column = read_column(series, declared, labels)
    seen = pd.unique(column.values[~np.isnan(column.values)])
    if name not in declared.continuous:
        if labels and pd.api.types.is_numeric_dtype(series):
            answers: list[Hashable] = [labels.get(0, 0), labels.get(1, 1)]
            return _read_event(Column(name, series.to_numpy(float), answers, ""), declared.event, labels)
        if column.levels is None and np.isin(seen, (0, 1)).all():
            is_logical = pd.api.types.infer_dtype(series) == "boolean"
            answers = [False, True] if is_logical else [0, 1]
            return _read_event(Column(name, column.values, answers, ""), declared.event, labels)
        if len(seen) == 2:
            categories = column if column.levels else _read_categories(series, labels)
            return _read_event(categories, declared.event, labels)
    if declared.event is not None:
        problem = "is declared continuous" if name in declared.continuous else f"has {len(seen):,}"
        raise OptadjError(
            compose(
                "`event=` is for an outcome with two values, but {name} {problem}.",
                name=brief(name),
                problem=problem,
            )
            + f" {FOR_SURVIVAL}"
        )
    if column.levels is None:
        return column
    if name not in declared.categorical and all(isinstance(level, Real) for level in column.levels):
        return read_column(series, declared._replace(continuous=(name,)))
    marking = "mark its code so in the file" if labels else "empty those cells"
    scoring = "To use its codes as scores," if labels else "Or replace them by numeric scores, and"
    raise OptadjError(
        f"The outcome {brief(name)} is not numeric: it has the categories {quoted(column.levels)}. "
        + f"If one of them means missing, {marking}. "
        + compose("Otherwise group them into two. {scoring} name it in `continuous=`.", scoring=scoring)
    )


def level_meant(value: Any, levels: list[Hashable], labels: ValueLabels | None) -> Any:
    """The level that the user's value stands for; the value itself if there is none.

    The value may be the level, another spelling of it, or its code in ``labels``. Yes and no answer to 1 and
    0 only if they have no codes of their own. A value that could stand for two levels is refused.

    >>> level_meant(1, ["No", "Yes"], None), level_meant(1, ["No", "Yes"], {1: "No", 2: "Yes"})
    ('Yes', 'No')
    """
    if callable(value) or not isinstance(value, Hashable):
        return value
    spelt = _find_levels_spelt(value, levels, has_codes=bool(labels))
    if not labels or value not in labels:
        return spelt[0] if len(spelt) == 1 else value
    coded = labels[value]
    if len(spelt) != 1:
        return coded
    if coded != spelt[0] and coded in levels:
        first, second = (brief(str(shown(level))) for level in (spelt[0], coded))
        raise OptadjError(
            f"The value {brief(shown(value))} may mean the label {first}, or be the code of the label "
            f"{second}. In Python, give the label as text: {first} or {second}. Or relabel the column."
        )
    return spelt[0]


def _find_levels_spelt(value: Hashable, levels: list[Hashable], *, has_codes: bool) -> list[Hashable]:
    """The level that equals the value or has its text, or else those that are the same answer or quantity."""
    text = str(shown(value))
    same = [level for level in levels if level == value] or [
        level for level in levels if str(shown(level)) == text
    ]
    if same:
        return same
    number = _find_number_meant(text)
    if has_codes and find_truth(text) is None:
        levels = [level for level in levels if find_truth(str(level)) is None]
    return [level for level in levels if _find_number_meant(str(shown(level))) == number]


def _find_number_meant(text: str) -> float:
    if quantity := parse_quantities([text])[0]:
        return quantity.value
    truth = find_truth(text)
    return _parse_number(text) if truth is None else truth


def shown(level: Any) -> Any:
    """A level as it is printed, so that 2.0 is 2, and 0.3 in single precision is 0.3."""
    if not isinstance(level, float):
        return level
    if level.is_integer():
        return int(level)
    single = np.float32(level)
    return float(str(single)) if float(single) == level else level


def place(rows: Any, position: Any) -> str:
    """Where a row of a Series or a DataFrame stands, in the user's terms."""
    return f"{'line' if rows.index.name == 'line' else 'row'} {brief(rows.index[position])}"


def _read_event(column: Column, event: Any, labels: ValueLabels | None) -> Column:
    assert column.levels is not None
    levels = column.levels
    truths = [find_truth(level) for level in levels]
    if event is not None:
        event = level_meant(event, levels, labels)
    elif set(truths) == {0, 1}:
        event = levels[truths.index(1)]
    else:
        event = levels[-1]
        warn(
            f"The outcome {brief(column.name)} has two values, and {brief(shown(event))} is taken as "
            "the event. "
            + compose(
                "Confirm or change that with `event=`, or if the values are numbers on a "
                "scale, name the outcome in `continuous=`."
            )
        )
    if event not in levels:
        raise OptadjError(
            compose(
                "`event` is {event}, but the outcome has {values}.",
                event=brief(event),
                values=quoted([*map(shown, levels)]),
            )
        )
    values, levels = (1 - column.values, levels[::-1]) if event == levels[0] else (column.values, levels)
    return Column(column.name, values, levels, f"the event {brief(shown(levels[1]))}", "event")


def _read_categories(series: Any, labels: ValueLabels | None) -> Column:
    """The levels keep a pandas category's order. Otherwise they are sorted."""
    try:
        codes, distinct = pd.factorize(series, sort=True)
    except TypeError:
        raise OptadjError(f"The column {brief(series.name)} holds values that cannot be compared.") from None
    levels = distinct.tolist()
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _make_categories(series.name, codes, levels)
    return _make_categories(series.name, codes, [(labels or {}).get(level, level) for level in levels])


def _make_categories(name: Hashable, codes: Indices, levels: list[Hashable]) -> Column:
    reading = f"{len(levels):,} {'category' if len(levels) == 1 else 'categories'}"
    return Column(name, np.where(codes < 0, np.nan, codes), levels, reading, "categories")


def _warn_of_spellings(column: Column) -> None:
    spellings: dict[str, Hashable] = {}
    for level in column.levels or ():
        other = spellings.setdefault(folded(level).rstrip("."), level)
        if other != level:
            warn(
                f"In {brief(column.name)}, {brief(other)} and {brief(level)} are read as two categories. "
                + compose("If they are one, spell them alike. If not, name the column in `categorical=`.")
            )
            return


def _refuse_unreadable(series: Any) -> None:
    if series.dtype != object or pd.api.types.infer_dtype(series) == "string":
        return
    for position, value in enumerate(series.to_numpy()):
        if isinstance(value, Unreadable):
            raise OptadjError(f"The column {brief(series.name)}, {place(series, position)}: " + value.problem)
        if not isinstance(value, Hashable):
            raise OptadjError(f"The column {brief(series.name)} holds {brief(value)}, not a single value.")


def _make_numbers(series: Any, values: Floats, unit: Unit = "number", remark: str = "") -> Column:
    if (infinite := np.isinf(values)).any():
        raise OptadjError(
            f"The column {brief(series.name)} has {infinite.sum():,} missing or infinite values, the first "
            f"in {place(series, infinite.argmax())}. Infinity is not read as missing."
        )
    return Column(series.name, values, None, _READINGS[unit] + remark, unit)


def _parse_quantities(series: Any, is_continuous: bool) -> Column | None:
    """The column, if its values are durations, clock times, percentages or sums of money."""
    codes, distinct = pd.factorize(series.astype(object))
    texts = [str(value).strip() for value in distinct]
    quantities = parse_quantities(texts)
    found = [quantity for quantity in quantities if quantity]
    # A few quantities beside other words, as in "1 day", "2 days", "longer", are categories.
    if len(found) < len(quantities) and len(found) > MOST_LEVELS and 2 * len(found) > len(quantities):
        raise _make_word_error(series, codes == quantities.index(None), "holds")
    if len(found) < len(quantities) or len({quantity.unit for quantity in found}) != 1:
        return None
    values = np.array([*(quantity.value for quantity in found), np.nan])[codes]
    if not any(quantity.is_ambiguous for quantity in found):
        return _make_numbers(series, values, found[0].unit)
    _check_times_of_two_parts(series.name, dict(zip(texts, found, strict=True)), is_continuous)
    return _make_numbers(series, values, "time", " (from hours:minutes)")


def _check_times_of_two_parts(name: Hashable, times: dict[str, Quantity], is_continuous: bool) -> None:
    short = next(brief(text) for text, time in times.items() if time.is_ambiguous)
    if long := next((brief(text) for text, time in times.items() if time.has_seconds), None):
        raise OptadjError(
            f"The column {brief(name)} has both {long} and {short}, which may be hours and minutes, or "
            "minutes and seconds. Write every time as hours:minutes:seconds."
        )
    if not is_continuous:
        warn(
            f"In {brief(name)}, {short} is read as hours and minutes. "
            + compose("If that is right, name the column in `continuous=`. For titres or ratios, name it in ")
            + compose("`categorical=`. Write minutes and seconds as hours:minutes:seconds.")
        )


def _parse_numbers(series: Any, is_continuous: bool) -> Column | None:
    """The column, if its objects or its text are numbers; None if they are categories."""
    codes, distinct = pd.factorize(series.astype(object))
    numbers = np.array([*map(_parse_number, distinct), np.nan])
    is_word = np.isnan(numbers[:-1])
    are_codes = all(isinstance(value, str) and value.strip().isdecimal() for value in distinct)
    if len(distinct) and not is_continuous and (is_word.all() or are_codes):
        return None
    if is_word.any():
        # One "<LOD" among numbers must not turn each of them into a category.
        verb = "is declared to hold" if is_word.all() else "holds"
        raise _make_word_error(series, codes == is_word.argmax(), verb)
    return _make_numbers(series, numbers[codes])


def _make_word_error(series: Any, has_word: Any, verb: str) -> OptadjError:
    row = int(has_word.argmax())
    return OptadjError(
        f"The column {brief(series.name)} {verb} numbers, but {place(series, row)} has "
        f"{brief(series.iloc[row])}. "
        + compose("Replace the words, or if all its values are categories, name it in `categorical=`.")
    )


def _parse_number(value: Any) -> float:
    """NaN if the value is not a number."""
    is_numeral = isinstance(value, str) and PLAIN.fullmatch(value.strip())
    return float(value) if is_numeral or isinstance(value, (Real, Decimal, np.bool_)) else np.nan
