"""Calls on which DoWhy itself fails, with an error that does not say why. docs/dowhy.md lists them.

Some fail only with certain releases of pandas, and DoWhy may mend any. So each call is tried, and the advice
is added to the error that it then raises.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd

from ....dataset.encoding import holds_text_or_categories
from ....errors import OptadjError
from ....graph.names import quoted
from ..identification.estimand import OptimalEstimand

_SIMULATION = "direct-simulation"
ADVICE_ON_DO = "Make an estimate with estimate_effect, and call estimate.estimator.do(x, data)."


@contextmanager
def advising(call: str, estimand: Any, advise: Callable[[], str | None]) -> Iterator[None]:
    try:
        yield
    except (OptadjError, NotImplementedError, Warning):
        raise
    except Exception as error:
        advice = advise() if isinstance(estimand, OptimalEstimand) else None
        if advice is None:
            raise
        raise OptadjError(f"DoWhy's {call} failed with {error!r}. {advice}") from error


def advise_on_refuter(name: Any, estimand: Any, data: Any, options: Mapping[str, Any]) -> str | None:
    def select(names: Any, is_chosen: Callable[[Any], bool]) -> list[Any]:
        return [each for each in names if each in data.columns and is_chosen(data[each])]

    treatment = estimand.treatment_variable
    if name == "placebo_treatment_refuter" and (found := select(treatment, holds_text_or_categories)):
        return f"It cannot take text or categories, as {quoted(found)} holds. Code two arms as 0 and 1."
    if name == "placebo_treatment_refuter" and len(treatment) > 1:
        return "It takes one treatment."
    if name == "dummy_outcome_refuter" and "transformation_list" in options:
        found = select(treatment, lambda column: column.dtype != bool)
        if found:
            return (
                "A model in transformation_list needs a treatment of True and False. If "
                f"{quoted(found)} has two values, convert it with astype(bool)."
            )
    if name == "bootstrap_refuter":
        variables = [*estimand.get_adjustment_set(), *estimand.instrumental_variables]
        found = select(variables, lambda column: isinstance(column.dtype, pd.CategoricalDtype))
        if found:
            return f"It cannot add noise to the categories of {quoted(found)}. Pass required_variables=False."
    if name == "add_unobserved_common_cause" and options.get("simulation_method", _SIMULATION) == _SIMULATION:
        if not {"effect_strength_on_treatment", "effect_strength_on_outcome"} <= options.keys():
            return "Pass effect_strength_on_treatment and effect_strength_on_outcome, which it had to infer."
        found = select([*treatment, *estimand.outcome_variable], lambda column: column.dtype == bool)
        if found:
            return f"It cannot flip the True and False of {quoted(found)}. Convert that with astype(int)."
    return None
