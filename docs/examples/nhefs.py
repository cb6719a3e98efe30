"""Does quitting smoking make people gain weight? From Hernan and Robins, "Causal Inference: What If".

The data is the NHANES I Epidemiologic Follow-up Study, from the package causaldata. Of its 1,629 rows, 63
lack the outcome. The book finds 3.4 to 3.5 kg. Give a number to use it as the seed.
"""

import sys

from causaldata import nhefs

import optadj_plugin as oa

GRAPH = """dag {
    qsmk [exposure]  wt82_71 [outcome]  qsmk -> wt82_71
    { sex race age education smokeintensity smokeyrs exercise active wt71 } -> { qsmk wt82_71 }
}"""

seed = int(sys.argv[1]) if len(sys.argv) > 1 else 0
estimate = oa.estimate_effect(GRAPH, data=nhefs.load_pandas().data, missing="model", random_state=seed)
print(estimate)
