"""The options that estimates, tests and plans share, checked before any data is read."""

from __future__ import annotations

from typing import Any, NamedTuple, get_args

from ..core.query.arguments import one_of, positive
from ..dataset.declarations import Declared, check_declarations
from ..inputs import Method, Scale, Target

METHODS = get_args(Method)
SCALES = get_args(Scale)
TARGETS = get_args(Target)

PROPENSITY_FLOOR = 0.001
"""It caps a weight at 1,000, which guards against a score of 0 and leaves ordinary studies alone."""

BOOTSTRAP_DRAWS = 200
"""The default. A standard error from this many draws is itself off by about 5%."""

_DEFAULTS = {"scale": "difference", "confidence": 0.95, "missing": "error"}


class DataOptions(NamedTuple):
    """How the data is to be read, and what is to be reported of it."""

    declared: Declared
    contrast: Any
    scale: str
    confidence: float


def resolve_data_options(source: Any, **given: Any) -> DataOptions:
    """Each option as it is given; if it is None, as the plan has it; and failing that, its default.

    ``source`` is the caller's first argument, which may be a plan.
    """
    planned = getattr(source, "analysis", {})

    def option(name: str) -> Any:
        choices = (given.get(name), planned.get(name), _DEFAULTS.get(name))
        return next((choice for choice in choices if choice is not None), None)

    declared = check_declarations(
        given.get("categorical"),
        given.get("continuous"),
        option("event"),
        option("missing"),
        option("cluster"),
        option("weights"),
    )
    # The plan's kinds hold for each column whose kind is not given now.
    named = (*declared.categorical, *declared.continuous)
    categorical = [name for name in planned.get("categorical", ()) if name not in named]
    continuous = [name for name in planned.get("continuous", ()) if name not in named]
    declared = declared._replace(
        categorical=(*declared.categorical, *categorical), continuous=(*declared.continuous, *continuous)
    )
    one_of(option("scale"), "scale", SCALES)
    confidence = positive(option("confidence"), "confidence", 1)
    return DataOptions(declared, option("contrast"), option("scale"), confidence)
