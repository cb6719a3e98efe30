"""Regressions with a part of the user's own: a subclass, a replaced method, or counts of trials."""
