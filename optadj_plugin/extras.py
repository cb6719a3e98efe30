"""Optional dependencies, loaded on first use."""

from importlib.util import find_spec

_EXTRA_OF = {
    "dowhy": "dowhy",
    "pgmpy": "pgmpy",
    "pandas": "study",
    "sklearn": "study",
    "pyarrow": "data",
    "pyreadstat": "data",
}


def installed(module: str) -> bool:
    """Whether a top-level module can be imported, without importing it."""
    try:
        return find_spec(module) is not None
    except ImportError:
        return False


def require(*modules: str) -> None:
    """Raise an ImportError that names the extra for the first missing module."""
    for module in modules:
        if not installed(module):
            raise ImportError(
                f"This feature needs {module}, which is not installed. "
                f"Install the extra optadj-plugin[{_EXTRA_OF[module]}].",
                name=module,
            )
