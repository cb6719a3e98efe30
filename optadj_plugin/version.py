"""The version, for the package and the command alike."""

__version__ = "0.2.0"
