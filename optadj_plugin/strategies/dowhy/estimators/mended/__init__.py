"""What we change in a stock estimator with stock parts. ``keep_estimators=True`` switches all of it off."""
