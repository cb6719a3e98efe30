"""What a policy does with each row, and the two arms of a contrast."""

from __future__ import annotations

import re
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...aliases import Floats
from ...core.query.arguments import one_of
from ...dataset.column_kinds import MOST_LEVELS, level_meant, shown
from ...errors import OptadjError, warn
from ...files.data.cells import find_truth
from ...files.data.raw import ValueLabels
from ...graph.names import brief, listed, quoted
from ...manual import FOR_SUBGROUPS
from ...messages import compose
from ..arguments import TARGETS

_TARGET_ADVICE = (
    (
        "(un|non|not|never)(treated|exposed)|controls?|placebo|at[cu]|atnt",
        compose(
            "For the effect among the untreated, pass `target='treated'` and put their arm first, as in "
            "`contrast=(control, treated)`. That reverses the comparison, so change the sign of a "
            "difference, or take the reciprocal of a ratio."
        ),
    ),
    ("att|atet|exposed", compose("For the effect among the treated, pass `target='treated'`.")),
    ("ate|everyone|everybody|population", compose("For the average effect, pass `target='all'`.")),
)
"""A pattern for the field's names of each population, and how to ask for it."""


def policy_weights(
    policy: Any, inputs: Any, levels: list[Hashable], labels: ValueLabels | None = None
) -> Floats:
    """The probability that the policy gives each level, a row for each row of ``inputs``.

    ``labels`` has the level of each of the treatment's codes, if it has any.
    """
    if isinstance(policy, Hashable) and policy in levels:
        labels = None  # The caller has found this level already, and it must not be taken for a code.
    try:
        assigned = policy(inputs.copy()) if callable(policy) else policy
    except (KeyError, AttributeError) as error:
        raise OptadjError(
            f"The policy failed with {error!r}. "
            + compose(
                "It sees only the required columns ({columns}); name its inputs with `required=`.",
                columns=listed(list(inputs.columns)) or "there are none",
            )
        ) from error
    rows = len(inputs)
    if not isinstance(assigned, pd.DataFrame) and np.ndim(assigned) == 0:
        return np.tile(
            np.eye(len(levels))[_positions([np.asarray(assigned).item()], levels, labels)], (rows, 1)
        )
    if not isinstance(assigned, pd.DataFrame) and (np.ndim(assigned) != 1 or not callable(policy)):
        raise OptadjError(
            compose(
                "`policy` must be one treatment value, or a function that returns one value a row or a "
                "DataFrame of probabilities with a column for each value."
            )
        )
    if isinstance(assigned, (pd.Series, pd.DataFrame)):
        assigned = _in_order(assigned, policy, inputs)
    if len(assigned) != rows:
        raise OptadjError(f"The policy gave {len(assigned):,} rows for {rows:,} rows of data.")
    if not isinstance(assigned, pd.DataFrame):
        codes, values = pd.factorize(pd.Series(assigned), use_na_sentinel=False)
        if len(values) == 1 and inputs.shape[1]:
            seen = "; ".join(
                f"{name} holds {quoted(column.unique()[:3].tolist())}" for name, column in inputs.items()
            )
            warn(
                f"The policy gives every row the treatment {brief(values[0])}. It sees the columns as read: "
                f"{seen}."
            )
        certain: Floats = np.eye(len(levels))[_positions(values.tolist(), levels, labels)][codes]
        return certain

    try:
        chances = assigned.to_numpy(float)
    except (TypeError, ValueError):
        raise OptadjError(
            "The policy's DataFrame must hold probabilities, a column a treatment value."
        ) from None
    bad = ~((chances >= 0).all(axis=1) & (abs(chances.sum(axis=1) - 1) < 1e-6))
    if bad.any():
        raise OptadjError(
            f"The policy's probabilities must be non-negative and sum to 1, but {bad.sum():,} rows do not; "
            f"row {brief(inputs.index[bad.argmax()])} has {chances[bad.argmax()].tolist()}."
        )
    used = chances.any(axis=0)
    positions = _positions(assigned.columns[used], levels, labels)
    weights: Floats = chances[:, used] @ np.eye(len(levels))[positions]
    return weights


def contrast_of(contrast: Any, levels: list[Hashable], *, signed: bool) -> tuple[Any, Any]:
    """The treated arm and the control arm; by default the last level and the first.

    ``signed`` says that their order matters, and that the data does not state it.
    """
    if contrast is None and len(levels) < 2:
        raise OptadjError(f"The treatment never varies: it is always {quoted(levels)}.")
    if contrast is None and len(levels) > MOST_LEVELS:
        raise OptadjError(
            f"The treatment has {len(levels):,} categories. "
            + compose(
                "Choose two with `contrast=(treated, control)`, or if it is a dose, name it in `continuous=`."
            )
        )
    if contrast is None:
        is_number = isinstance(levels[0], (Real, np.bool_))
        if len(levels) > 2 or (
            signed and not is_number and [find_truth(str(level)) for level in levels] != [0, 1]
        ):
            dose = (
                compose(" For the effect per unit of a dose, name it in `continuous=`.") if is_number else ""
            )
            warn(
                f"No contrast is given, so we are taking the effect of {brief(levels[-1])} against "
                f"{brief(levels[0])} as the reference. "
                + compose(
                    "To reverse or confirm that, or to compare other values, use `contrast=(treated, "
                    "control)`.{dose}",
                    dose=dose,
                )
            )
        return levels[-1], levels[0]
    if not isinstance(contrast, (tuple, list)) or len(contrast) != 2 or np.array_equal(*contrast):
        raise OptadjError(
            f"An effect compares two different treatment values or policies, not {brief(contrast)}."
        )
    return contrast[0], contrast[1]


def check_target(target: Any) -> None:
    """Refuse an unknown target population, and say how to get the one that its name asks for."""
    name = re.sub("[^a-z]", "", str(target).lower())
    advice = next((advice for names, advice in _TARGET_ADVICE if re.fullmatch(names, name)), FOR_SUBGROUPS)
    one_of(target, "target", TARGETS, advice=advice)


def contrast_in_words(sides: tuple[Any, ...], scale: str, is_event: bool) -> str:
    if len(sides) == 1:
        return f"as the {'risk' if is_event else 'mean'} under {described(sides[0])}"
    return f"as the {measure_in_words(scale, is_event)}, {described(sides[0])} versus {described(sides[1])}"


def measure_in_words(scale: str, is_event: bool) -> str:
    if scale == "odds_ratio":
        return "marginal odds ratio"
    if is_event:
        return f"risk {scale}"
    return "difference in means" if scale == "difference" else "ratio of means"


def described(policy: Any) -> str:
    """A treatment value or a policy, as a sentence names it."""
    if callable(policy) or isinstance(policy, pd.DataFrame):
        name = getattr(policy, "__name__", "<lambda>")
        return "a policy" if name == "<lambda>" else f"the policy {name}"
    return brief(shown(policy))


def arm_labels(treatment: Hashable, sides: tuple[Any, Any]) -> tuple[str, str]:
    """As a table's heading or a legend names them."""
    first, second = (described(side) if callable(side) else f"{treatment} = {shown(side)}" for side in sides)
    return ("the first policy", "the second policy") if first == second else (first, second)


def _positions(values: Any, levels: list[Hashable], labels: ValueLabels | None) -> list[int]:
    values = [level_meant(value, levels, labels) for value in values]
    position = {level: at for at, level in enumerate(levels)}
    for value in values:
        if not isinstance(value, Hashable) or value not in position:
            raise OptadjError(f"The treatment never takes the value {brief(value)}; it has {quoted(levels)}.")
    return [position[value] for value in values]


def _in_order(assigned: Any, policy: Any, inputs: Any) -> Any:
    """Match labelled rows to the data's, which undoes any sorting or grouping."""
    index = inputs.index
    counting = pd.RangeIndex(len(inputs))
    if assigned.index.equals(index):
        return assigned
    if assigned.index.equals(counting):
        if not (index.is_unique and index.isin(counting).all()):
            return assigned  # These are no labels of the data's, so they only count the rows.
        # They could be labels or could count. Given rows whose labels are their positions, the two agree.
        assigned = policy(inputs.reindex(counting)) if callable(policy) else assigned
    if not (index.is_unique and assigned.index.is_unique and index.isin(assigned.index).all()):
        raise OptadjError("The policy's rows cannot be matched to the data's. Keep their order and index.")
    return assigned.reindex(index)
