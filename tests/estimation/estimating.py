"""A simulated cohort, and a short way to estimate its effect."""

import numpy as np
import pandas as pd
from scipy.special import expit

import optadj_plugin as oa

from ..simulations import CONFOUNDED, cohort

DATA = cohort("smooth", 400, 0)


def effect(data=DATA, graph=CONFOUNDED, **options):
    return oa.estimate_effect(graph, "A", "Y", data=data, **{"random_state": 0, **options})


def confounded(shape, rows=1200, seed=0):
    """The slope is 0.5, on Y and on the log odds of the event."""
    rng = np.random.default_rng(seed)
    x, z, u, e = rng.normal(size=(4, rows))
    pull = shape(x, z) - shape(x, z).mean()
    dose = pull + u
    event = rng.random(rows) < expit(0.5 * dose - pull)
    return pd.DataFrame({"X": x, "Z": z, "A": dose, "Y": 0.5 * dose - pull + e, "event": event * 1})
