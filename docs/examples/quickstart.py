"""Does warming up prevent sports injuries? Choose what to measure, then estimate with each host.

The graph is that of Shrier and Platt (2008), as pgmpy ships it. The costs are examples, and the data is
simulated so that the true effect is known.
"""

from importlib.resources import files

import networkx as nx
import numpy as np
import pandas as pd
from dowhy import CausalModel
from pgmpy.base import DAG
from pgmpy.identification import Adjustment
from pgmpy.prediction import NaiveAdjustmentRegressor

import optadj_plugin as oa

TREATMENT, OUTCOME = "WarmUpExercises", "Injury"
COSTS = {
    "Coach": 2,
    "ContactSport": 1,
    "TeamMotivation": 6,
    "FitnessLevel": 15,
    "PreGameProprioception": 25,
    "NeuromuscularFatigue": 40,
    "TissueWeakness": 90,
    "ConnectiveTissueDisorder": 60,
    "Genetics": 200,
}

dag = DAG.from_dagitty(filename=str(files("pgmpy") / "utils/example_models/Shrier_2008.txt"))

# Each variable is 0.7 times the sum of its parents, plus noise; better proprioception lowers injury.
slopes = dict.fromkeys(dag.edges, 0.7) | {("IntraGameProprioception", OUTCOME): -0.5}
truth = slopes[TREATMENT, "IntraGameProprioception"] * slopes["IntraGameProprioception", OUTCOME]
rng, data = np.random.default_rng(0), pd.DataFrame()
for name in nx.lexicographical_topological_sort(dag):
    data[name] = rng.normal(size=20_000) + sum(
        slopes[parent, name] * data[parent] for parent in dag.pred[name]
    )

oa.register(default=True, costs=COSTS)

model = CausalModel(data, TREATMENT, OUTCOME, graph=nx.DiGraph(dag.edges))
estimand = model.identify_effect()
estimate = model.estimate_effect(estimand, method_name="backdoor.linear_regression")

adjusted, _ = Adjustment().identify(dag)
regressor = NaiveAdjustmentRegressor(adjusted).fit(data.drop(columns=OUTCOME), data[OUTCOME])

print(estimand.adjustment.explain(), end="\n\n")
for host, chosen, value in [
    ("DoWhy", estimate.target_estimand.adjustment, estimate.value),
    ("pgmpy", adjusted.get_role("adjustment"), regressor.estimator_.coef_[0]),
    ("Unadjusted", [], np.polyfit(data[TREATMENT], data[OUTCOME], 1)[0]),
]:
    cost = sum(COSTS[name] for name in chosen)
    print(f"{host}: set {sorted(chosen)}, cost {cost}, estimate {value:.3f}, truth {truth:.3f}")
