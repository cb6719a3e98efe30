"""`check_against_data` as one of DoWhy's refuters."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace
from typing import Any

from dowhy.causal_refuter import CausalRefutation, CausalRefuter

from ....core.answers.result import query_of
from ....dataset.declarations import check_declarations
from ....dataset.loading import read_dataset
from ....errors import OptadjError
from ....estimation.check_against_data import cautious_in, tests_of
from ....estimation.results.data_check import LEVEL, DataCheck
from ....graph.names import in_full
from ....messages import compose
from ..estimators.kept.adjustment_set import adjusts


class GraphRefutation(CausalRefutation):  # type: ignore[misc]
    """``new_effect`` is the same estimator's under the cautious set, and ``check`` has the tests."""

    check: DataCheck

    def __str__(self) -> str:
        p_value = "" if self.check.p_value is None else f"p value:{self.check.p_value}\n"
        effects = f"Estimated effect:{self.estimated_effect}\nNew effect:{self.new_effect}\n"
        return f"{self.refutation_type}\n{effects}{p_value}{self.check}\n"


class GraphRefuter(CausalRefuter):  # type: ignore[misc]
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._declared = check_declarations(
            kwargs.get("categorical", ()),
            kwargs.get("continuous", ()),
            None,
            kwargs.get("missing", "error"),
            kwargs.get("cluster"),
            kwargs.get("weights"),
        )

    def refute_estimate(self, show_progress_bar: bool = False) -> GraphRefutation:
        estimate = self._estimate
        estimand = estimate.estimator._target_estimand
        if not adjusts(estimand) or set(estimand.get_adjustment_set()) != set(estimand.adjustment):
            raise OptadjError(
                "The refuter 'optadj' checks an estimate that adjusts for the plugin's set. Identify with "
                "method_name='optadj', or register with default=True."
            )
        dataset = read_dataset(query_of(estimand.adjustment), self._data, self._declared)
        check = tests_of(estimand.adjustment, dataset)
        found, notes = cautious_in(dataset, estimand.adjustment)
        cautious = estimand.adjustment if found is None else found
        wider = deepcopy(estimand)
        wider.use(list(cautious))
        wider.adjustment = cautious
        estimator = estimate.estimator.get_new_estimator_object(wider)
        estimator.is_repeat = False  # With another set, it may have something new to warn of.
        data = self._as_declared(list(cautious))
        if self._declared.weights is not None:
            notes.append(
                compose(
                    "`weights=` counts in the tests, but in neither effect. "
                    "`check_against_data()` weights both."
                )
            )
        fit_options = getattr(estimator, "_fit_params", {})
        estimator.fit(data, effect_modifier_names=estimate.estimator._effect_modifier_names, **fit_options)
        again = estimator.estimate_effect(
            data,
            control_value=estimate.control_value,
            treatment_value=estimate.treatment_value,
            target_units=estimate.estimator._target_units,
        )
        title = (
            f"Refute: Test the graph's absent edges, and adjust for the cautious set {{{in_full(cautious)}}}"
        )
        refutation = GraphRefutation(estimate.value, again.value, refutation_type=title)
        refutation.check = replace(check, notes=(*check.notes, *notes))
        is_rejected = check.p_value is not None and check.p_value <= LEVEL
        refutation.add_significance_test_results(
            {"p_value": check.p_value, "is_statistically_significant": is_rejected}
        )
        refutation.add_refuter(self)
        return refutation

    def _as_declared(self, variables: list[Any]) -> Any:
        """A copy, for some estimators write into their data. DoWhy tells a column's kind by its type."""
        data = self._data.dropna(subset=variables) if self._declared.missing == "drop" else self._data
        kinds: dict[Any, Any] = dict.fromkeys(self._declared.continuous, float)
        kinds |= dict.fromkeys(self._declared.categorical, "category")
        return data.astype({name: kinds[name] for name in variables if name in kinds}).copy()
