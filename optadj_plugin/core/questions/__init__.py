"""The questions beyond one cheapest set: lists, several graphs, price ranges, budgets, checks, batches."""
