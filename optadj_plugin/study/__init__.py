"""Before the data: budgets, variances and plans."""
