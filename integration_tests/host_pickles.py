"""The objects of DoWhy and pgmpy that each release stores in stored/, and how they are written and read.

A pickle of pandas, statsmodels or scikit-learn is tied to that library's version. So their objects are stored
as the plain values that make them again, and everything else is pickled as a user would pickle it.

Each release adds a file with the output of ``dumps(release_values())``, and one that ends in -parts.pickle
with that of ``dumps(values_with_users_parts())``. Never rewrite an earlier file.
"""

import io
import pickle
import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
from dowhy import CausalModel
from pgmpy.base import DAG
from pgmpy.identification import Adjustment
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import OneHotEncoder
from statsmodels.base.wrapper import ResultsWrapper

import optadj_plugin as oa

from .users_parts import OwnRegression

GRAPH = "digraph { Z -> A; Z -> W; W -> Y; G -> A; G -> Y; X -> Y; I -> A; A -> M; M -> Y; A -> Y }"
COSTS = {"Z": 1, "W": 5, "G": 1, "X": 1, "I": 1}


def cohort():
    rng = np.random.default_rng(0)
    z, w, x, a, m, y = rng.normal(size=(6, 120)).round(2)
    group, instrument = rng.choice(["north", "south"], 120), rng.integers(2, size=120)
    treated = (z / 2 + (group == "north") / 2 + instrument + a > 0.75) * 1
    outcome = treated * (1 + z / 2) + (treated + m) + z + w + x + (group == "north") + y
    columns = {"Z": z, "W": z + w, "G": group, "X": x, "I": instrument, "A": treated, "M": treated + m}
    return pd.DataFrame({**columns, "Y": outcome})


def _estimates():
    def estimate(method, data=None, estimand_type="nonparametric-ate", **options):
        data = cohort() if data is None else data
        model = CausalModel(data, "A", "Y", graph=GRAPH, estimand_type=estimand_type)
        return model.estimate_effect(model.identify_effect(costs=COSTS), method, **options)

    events = cohort().assign(Y=lambda data: (data["Y"] > 1) * 1)
    logistic = {"glm_family": sm.families.Binomial()}
    return {
        "linear": estimate("backdoor.linear_regression"),
        "constant": estimate("backdoor.linear_regression", effect_modifiers=[]),
        "modified": estimate("backdoor.linear_regression", effect_modifiers=["X"]),
        "treated": estimate("backdoor.linear_regression", target_units="att"),
        "logistic": estimate("backdoor.generalized_linear_model", events, method_params=logistic),
        "weighting": estimate("backdoor.propensity_score_weighting"),
        "distance": estimate("backdoor.distance_matching", target_units="att"),
        "instrument": estimate("iv.instrumental_variable"),
        "mediation": estimate("mediation.two_stage_regression", estimand_type="nonparametric-nie"),
    }


def readings(estimate):
    """What a script reads of a regression's estimate later on. Most of it is computed only then."""
    table = estimate.conditional_estimates
    return {
        "standard error": np.ravel(estimate.get_standard_error()).tolist(),
        "interval": np.ravel(estimate.get_confidence_intervals()).tolist(),
        "p-value": np.ravel(estimate.test_stat_significance()["p_value"]).tolist(),
        "coefficients": np.ravel(estimate.estimator.model.params).tolist(),
        "conditional effects": [] if table is None else table.tolist(),
        "mean if treated": [float(estimate.estimator.do(1, cohort()))],
    }


def pgmpy_dag():
    return DAG([("Z", "A"), ("Z", "W"), ("W", "Y"), ("A", "Y")], exposures={"A"}, outcomes={"Y"})


def _pgmpy_methods():
    """Releases from 0.4.0 on store these."""
    used = oa.OptimalAdjustment(costs={"Z": 1, "W": 5})
    used.identify(pgmpy_dag())
    return {"ours": used, "pgmpy's": Adjustment(variant="optadj")}


def release_values():
    with oa.register(default=True), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        np.random.seed(0)
        model = CausalModel(cohort(), "A", "Y", graph=GRAPH)
        estimand = model.identify_effect(costs=COSTS)
        estimate = model.estimate_effect(estimand, "backdoor.linear_regression")
        hidden = CausalModel(cohort()[["A", "M", "Y"]], "A", "Y", graph="digraph { U->A; U->Y; A->M; M->Y }")
        regressions = ("linear", "constant", "modified", "treated", "logistic")
        return {
            "estimand": estimand,
            "front door": hidden.identify_effect(),
            "identifier": oa.OptimalBackdoorIdentifier(costs=COSTS),
            "pgmpy methods": _pgmpy_methods(),
            "estimates": _estimates(),
            # These are read from other estimates, so that the stored ones have computed nothing yet.
            "readings": {name: readings(each) for name, each in _estimates().items() if name in regressions},
            "graph refutation": model.refute_estimate(estimand, estimate, "optadj"),
            "subset refutation": model.refute_estimate(
                estimand, estimate, "data_subset_refuter", num_simulations=3
            ),
        }


def northerners(rows):
    return rows["G"] == "north"


def _estimates_with_users_parts():
    model = CausalModel(cohort(), "A", "Y", graph=GRAPH)
    estimand = model.identify_effect(costs=COSTS)
    found = {
        "group": model.estimate_effect(estimand, "backdoor.linear_regression", target_units=northerners),
        "matching": model.estimate_effect(estimand, "backdoor.propensity_score_matching"),
        "doubly robust": model.estimate_effect(estimand, "backdoor.doubly_robust"),
    }
    binary = cohort().assign(Z=lambda rows: (rows["Z"] > 0) * 1, G=lambda rows: northerners(rows) * 1)
    discrete = CausalModel(binary, "A", "Y", graph=GRAPH)
    found["distance"] = discrete.estimate_effect(estimand, "backdoor.distance_matching")
    data = cohort()
    for name, units in (("subclass", "ate"), ("subclass, treated", "att")):
        estimator = OwnRegression(estimand).fit(data, model.get_effect_modifiers())
        found[name] = estimator.estimate_effect(data, target_units=units)
    estimator = model.estimate_effect(estimand, "backdoor.linear_regression").estimator
    estimator.model = sm.OLS(2 * data["Y"], estimator._build_features(data)).fit()
    return {**found, "assigned": estimator.estimate_effect(data)}


def values_with_users_parts():
    """Releases from 0.4.0 on store these."""
    with oa.register(default=True), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = {}
        for name, estimate in _estimates_with_users_parts().items():
            np.random.seed(0)
            if name in ("matching", "distance", "doubly robust"):
                found[name] = {"bootstrap": [estimate.get_standard_error(num_simulations=3)]}
            else:
                found[name] = readings(estimate)
        return {"estimates": _estimates_with_users_parts(), "readings": found}


def _recipe(value):
    """The plain values that make another library's object again; None for any other object."""
    if isinstance(value, pd.DataFrame):
        return "frame", value.to_dict("list"), value.index.tolist()
    if isinstance(value, pd.Series):
        return "series", value.tolist(), value.index.tolist(), value.name
    if isinstance(value, pd.Index):
        return "index", value.tolist()
    if isinstance(value, sm.families.Binomial):
        return ("binomial",)
    if isinstance(value, ResultsWrapper):
        return "regression", value.model.data.orig_endog, value.model.exog, getattr(value, "family", None)
    if isinstance(value, LogisticRegression):
        return "logistic", {name: each for name, each in vars(value).items() if name.endswith("_")}
    if isinstance(value, OneHotEncoder):
        levels = dict(zip(value.feature_names_in_, map(list, value.categories_), strict=True))
        return "encoder", levels, value.drop
    return None


def _make(kind, *parts):
    if kind == "frame":
        return pd.DataFrame(parts[0], index=parts[1])
    if kind == "series":
        return pd.Series(parts[0], index=parts[1], name=parts[2])
    if kind == "index":
        return pd.Index(parts[0])
    if kind == "binomial":
        return sm.families.Binomial()
    if kind == "regression":
        outcome, design, family = parts
        return (sm.OLS(outcome, design) if family is None else sm.GLM(outcome, design, family)).fit()
    if kind == "logistic":
        model = LogisticRegression()
        vars(model).update(parts[0])
        return model
    levels, drop = parts
    rows = pd.DataFrame({name: pd.Series(each) for name, each in levels.items()}).ffill()
    return OneHotEncoder(drop=drop, sparse_output=False).fit(rows)


class _Pickler(pickle.Pickler):
    def __init__(self, file):
        super().__init__(file, protocol=4)
        self.recipes = {}

    def persistent_id(self, value):
        # An object that is met again gets the same recipe, which is then stored once.
        if id(value) not in self.recipes and (recipe := _recipe(value)) is not None:
            self.recipes[id(value)] = value, recipe
        return self.recipes[id(value)][1] if id(value) in self.recipes else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, file):
        super().__init__(file)
        self.made = {}

    def persistent_load(self, recipe):
        if id(recipe) not in self.made:
            self.made[id(recipe)] = recipe, _make(*recipe)
        return self.made[id(recipe)][1]


def dumps(values):
    file = io.BytesIO()
    _Pickler(file).dump(values)
    return file.getvalue()


def loads(content):
    return _Unpickler(io.BytesIO(content)).load()
