"""DoWhy's estimators on an estimand of ours. We choose the set, and the folders show what else we touch.

``kept/``
    Always. The estimator gets the set, and DoWhy's faults are warned of. No arithmetic changes.
``mended/``
    Unless ``keep_estimators=True``. A stock estimator with stock parts is mended where our set would harm it.
``users_parts/``
    A regression of the user's own gives DoWhy's numbers, and still answers for ``target_units``.

`subclasses` says which class each estimator gets. `optadj_estimator` is our own estimator as one of DoWhy's.
"""
