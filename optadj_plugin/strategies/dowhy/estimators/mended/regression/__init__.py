"""The linear regression and the GLM, in which the effect may vary with the members of the set."""
