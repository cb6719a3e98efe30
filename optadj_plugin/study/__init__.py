"""Budgets, sample sizes and policy values. The core does not know this package."""
