"""DoWhy's own arithmetic on our set: the choice of that set, and warnings of DoWhy's faults."""
