"""The optimal set as a pgmpy role, and the patches that keep pgmpy's answers valid."""
