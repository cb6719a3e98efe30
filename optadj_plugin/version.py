"""The version, for the package and the command alike."""

__version__ = "0.5.0.dev0"
