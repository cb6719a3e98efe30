"""The optimal set as a DoWhy estimand, and the patches that keep DoWhy's estimates valid."""
