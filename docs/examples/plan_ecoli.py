"""Plan a study of one gene's effect on another, on the ecoli70 network that pgmpy ships.

The network has linear-Gaussian parameters, so every variance is exact. The costs are examples.
Give a file name, such as plan.png, to save the chart.
"""

import random
import sys
from importlib.resources import files

from pgmpy.models import LinearGaussianBayesianNetwork

import optadj_plugin as oa

model = LinearGaussianBayesianNetwork.load(str(files("pgmpy") / "utils/example_models/ecoli70.json"))
rng = random.Random(1)
costs = {gene: rng.randint(1, 20) for gene in sorted(model)}

plan = oa.plan_study(model, "sucA", "mopB", ci_width=0.2, costs=costs, cost_per_subject=50)
print(plan, plan.best.explain(), sep="\n\n")
if len(sys.argv) > 1:
    oa.plot(plan, sys.argv[1])
