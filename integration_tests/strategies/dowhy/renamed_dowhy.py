"""Runs one script on DoWhy as it is, and then with each of the given names renamed throughout its source.

It prints what each run found, as JSON. It replaces loaded modules, so it needs a process of its own.
"""

import importlib.machinery
import json
import re
import sys
import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm

import optadj_plugin as oa

GRAPH = "digraph { Z -> A; Z -> W; W -> Y; I -> A; A -> Y }"
CALLS = [
    ("backdoor.linear_regression", {}),
    ("backdoor.generalized_linear_model", {"glm_family": sm.families.Gaussian()}),
    ("backdoor.propensity_score_weighting", {}),
    ("backdoor.propensity_score_matching", {}),
    ("iv.instrumental_variable", {}),
]
_RELOADED = ("dowhy", "optadj_plugin.strategies.dowhy", "optadj_plugin.adapters.dowhy")
_get_code = importlib.machinery.SourceFileLoader.get_code
_compiled = {}


def load_dowhy_afresh(name):
    def get_code(loader, module):
        source = loader.get_source(module) if name and module.partition(".")[0] == "dowhy" else ""
        renamed = re.sub(rf"\b{name}\b", f"{name}_renamed", source)
        if renamed != source:
            return compile(renamed, loader.path, "exec")
        if module not in _compiled:
            _compiled[module] = _get_code(loader, module)
        return _compiled[module]

    oa.unregister()
    for module in [each for each in sys.modules if each.startswith(_RELOADED)]:
        del sys.modules[module]
    importlib.machinery.SourceFileLoader.get_code = get_code


def run_script(name=None, keep_estimators=False):
    load_dowhy_afresh(name)
    from dowhy import CausalModel

    z, w, i, a, y = np.random.default_rng(0).normal(size=(5, 150))
    treated = (z + i + a > 0) * 1
    data = pd.DataFrame({"Z": z, "W": z + w, "I": i, "A": treated, "Y": treated * (2 + z) + z + w + y})
    numbers = []
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        oa.register(default=True, keep_estimators=keep_estimators, costs={"Z": 1, "W": 5, "I": 1})
        messages = [str(each.message) for each in told if each.category is oa.OptadjWarning]
        if not any("Nothing in dowhy was patched" in each for each in messages):
            model = CausalModel(data, "A", "Y", graph=GRAPH)
            estimand = model.identify_effect()
            for method, options in CALLS:
                np.random.seed(0)
                estimate = model.estimate_effect(
                    estimand, method, method_params={"num_simulations": 2, **options}
                )
                numbers += [float(estimate.value), *np.ravel(estimate.get_standard_error()).tolist()]
    return {"warnings": messages, "numbers": numbers}


if __name__ == "__main__":
    found = {"mended": run_script(), "kept": run_script(keep_estimators=True)}
    print(json.dumps({**found, **{name: run_script(name) for name in sys.argv[1:]}}))
