"""The group of rows that a function given as ``target_units`` picks, as a variable of the regression.

The effect may vary with the group's own indicator, whatever rule defines the group. The variables of the
graph that the function reads join the adjustment set too, because an indicator made from two of them can be a
collider. No other column that it reads enters the model.

A function may answer differently later, or on other rows, as one that cuts at a quantile does. So a group
keeps its members.
"""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ......aliases import Mask, NameList, Names, Say
from ......core.answers.result import query_of
from ......errors import OptadjError
from ......graph.names import quoted
from ...kept.adjustment_set import adjusts
from ...kept.target_units import call_target_function, find_columns_read


@dataclass(frozen=True, eq=False)
class TargetGroup:
    label: str
    """The name of the indicator's column."""
    function: Any
    treatment: dict[Hashable, Any]
    """The function sees this treatment in every row, so that the treatment cannot affect the indicator."""
    sample: Any
    is_member: Mask
    """Which rows of the sample are in the group."""
    read: NameList
    """The columns that the function reads, apart from the treatment."""
    identifying: NameList
    """All the columns apart from the treatment."""

    def mark_members(self, rows: Any) -> Mask:
        """Rows like one of the sample belong where that one does. Only the others need the function."""
        if rows is self.sample:
            return self.is_member
        # Without the function's columns to go by, a row is known by its label and all its values.
        is_by_label = not self.read or not set(self.read) <= set(rows.columns)
        columns = [name for name in self.identifying if name in rows.columns] if is_by_label else self.read
        known, wanted = (
            pd.util.hash_pandas_object(each[columns], index=is_by_label, categorize=False).to_numpy()
            for each in (self.sample, rows)
        )
        is_member: Mask = np.isin(wanted, known[self.is_member])
        is_new = is_member == np.isin(wanted, known[~self.is_member])
        if is_new.any():
            is_member[is_new] = self._mark_new_rows(rows[is_new])
        return is_member

    def _mark_new_rows(self, rows: Any) -> Mask:
        """The function's answer counts if the sample, shown beside these rows, keeps its members."""
        if absent := [name for name in self.read if name not in rows.columns]:
            raise OptadjError(
                f"These rows need a column {quoted(absent)}, by which the estimate's target_units are chosen."
            )
        with suppress(ValueError, OptadjError):
            answer = call_at_treatment(self.function, pd.concat([self.sample, rows]), self.treatment)
            if np.array_equal(answer[: len(self.sample)], self.is_member):
                return answer[len(self.sample) :]
        raise OptadjError(
            "The function that was given as target_units cannot place new rows in the group that it chose "
            "for the estimate. Put the group into a column, and let the function read that."
        )


def call_at_treatment(function: Any, rows: Any, treatment: dict[Hashable, Any]) -> Mask:
    shown = rows.copy(deep=False)
    for name, value in treatment.items():
        shown[name] = value.take(np.zeros(len(rows), int))
    return call_target_function(function, shown)


def add_indicators(rows: Any, groups: tuple[TargetGroup, ...]) -> Any:
    lacking = {group.label: group.mark_members(rows) for group in groups if group.label not in rows.columns}
    return rows.assign(**lacking) if lacking else rows


def define_groups(
    function: Any, sample: Any, estimand: Any, say: Say
) -> tuple[tuple[TargetGroup, ...], Names]:
    """The groups whose indicators the regression needs, and the graph's variables that the function reads."""
    treatment = list(estimand.treatment_variable)
    read = find_columns_read(function, sample)
    known = query_of(estimand.adjustment).graph.index if adjusts(estimand) else {}
    # Under a placebo, the function still reads the real treatment, which no adjustment set can hold.
    treatments = [*treatment, *(estimand.adjustment.treatment if adjusts(estimand) else ())]
    in_graph = tuple(name for name in read if name in known and name not in treatments)
    if read and set(read) <= set(treatment):
        return (), ()

    groups = _find_usable_groups(function, sample, treatment, read, say)
    unchecked = [name for name in read if name not in known and name not in treatments]
    if groups and (unchecked or not read):
        source = f"reads {quoted(unchecked)}, which is not in the graph" if read else "reads no column"
        say(
            f"The function that is given as target_units {source}, so its group cannot be checked. The "
            "estimate assumes that the group was fixed before the treatment, and that it is no collider."
        )
    return groups, in_graph


def _find_usable_groups(
    function: Any, sample: Any, treatment: NameList, read: NameList, say: Say
) -> tuple[TargetGroup, ...]:
    groups: list[TargetGroup] = []
    indicators: list[Mask] = []
    identifying = [name for name in sample.columns if name not in treatment]
    others = [name for name in read if name not in treatment]
    for setting in _list_settings(function, sample, [name for name in read if name in treatment]):
        # A function that cuts the treatment at its quantiles fails on a treatment that is constant.
        with suppress(*([ValueError] if setting else [])):
            members = call_at_treatment(function, sample, setting)
            if members.all() or not members.any() or any((members == each).all() for each in indicators):
                continue
            indicators.append(members)
            if (sample.loc[members, treatment].nunique() > 1).any():
                label = "(other target group)" if groups else "(target group)"
                groups.append(TargetGroup(label, function, setting, sample, members, others, identifying))
            else:
                say(
                    "All the target_units have the same treatment, so their effect is assumed to differ "
                    "from that of other rows only through the adjustment set."
                )
    return tuple(groups)


def _list_settings(function: Any, sample: Any, treatments: NameList) -> list[dict[Hashable, Any]]:
    """The lowest and the highest treatment among the target rows, if the function reads the treatment."""
    if not treatments:
        return [{}]
    chosen = sample.loc[call_target_function(function, sample), treatments].sort_values(treatments)
    ends = [0, -1] if len(chosen) else []
    return [{name: chosen[name].array[[end]] for name in treatments} for end in ends]
