"""The result, the words for it, and why there is none."""
