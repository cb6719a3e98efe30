"""Validity as clauses, and the search over them, for what is no minimum cut."""
