"""Graph files, a format a module."""
