"""The arithmetic that all regressions share: least squares, GLM iterations, bases and thresholds."""
