"""Switching the hosts' own entry points over to the optimal set, and back."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ..errors import OptadjError
from ..extras import installed
from .options import kept_options

_HOSTS = ("dowhy", "pgmpy")


@dataclass(frozen=True)
class Patch:
    """A replacement for one attribute of a host."""

    target: str
    """``module:name`` or ``module:Class.name``."""
    parameters: tuple[str, ...]
    """What the original must accept for the replacement to make sense."""
    wrap: Callable[[Any], Any]
    """Makes the replacement from the original."""


@dataclass(frozen=True)
class _Applied:
    owner: Any
    name: str
    original: Any
    replacement: Any


_active: list[_Applied] = []


class Registration:
    """What `register` returns. As a context manager it restores the earlier state at the end."""

    def __init__(self, before: list[_Applied]) -> None:
        self._before = before

    def __enter__(self) -> Registration:
        return self

    def __exit__(self, *_: object) -> None:
        _activate(self._before)


def register(default: bool = False, **options: Any) -> Registration:
    """Make the optimal set available through the installed hosts' own calls.

    A second call replaces the first. docs/dowhy.md and docs/pgmpy.md list what is patched.

    Parameters
    ----------
    default : bool
        If false, add ``method_name="optadj"`` to DoWhy and ``variant="optadj"`` to pgmpy. If true, also
        answer the calls that name no method.
    **options
        Those of `optimal_adjustment_set`, as defaults for every call.

    Returns
    -------
    context manager

    Raises
    ------
    ImportError
        If neither host is installed.
    OptadjError
        If a host's version lacks something that is patched. Nothing is changed then.

    Examples
    --------
    >>> from pgmpy.base import DAG
    >>> from pgmpy.identification import Adjustment
    >>> dag = DAG([("Z", "A"), ("Z", "Y"), ("A", "Y")], exposures={"A"}, outcomes={"Y"})
    >>> with register():
    ...     print(Adjustment(variant="optadj").identify(dag)[0].get_role("adjustment"))
    ['Z']
    """
    if not isinstance(default, bool):
        raise TypeError(f"default must be True or False, not {type(default).__name__}.")
    options = kept_options(options)
    hosts = [host for host in _HOSTS if installed(host)]
    if not hosts:
        raise ImportError(
            "register() needs DoWhy or pgmpy. Install the extra optadj-plugin[dowhy] or optadj-plugin[pgmpy]."
        )
    before = list(_active)
    unregister()
    try:
        planned = [applied for host in hosts for applied in _plan(host, default, options)]
    except BaseException:
        _activate(before)
        raise
    _activate(planned)
    return Registration(before)


def unregister() -> None:
    """Undo `register`. Does nothing if nothing is registered."""
    _activate([])


def _activate(patches: list[_Applied]) -> None:
    for applied in reversed(_active):
        setattr(applied.owner, applied.name, applied.original)
    _active[:] = patches
    for applied in _active:
        setattr(applied.owner, applied.name, applied.replacement)


def _plan(host: str, default: bool, options: Mapping[str, Any]) -> list[_Applied]:
    """Find and check every target before any is changed."""
    version = getattr(import_module(host), "__version__", "of unknown version")
    try:
        patches = import_module(f".{host}_patches", __package__).patches(default, options)
        return [_locate(patch) for patch in patches]
    except (ImportError, AttributeError) as error:
        raise OptadjError(
            f"Cannot register with {host} {version}: {error}. Nothing was patched. "
            f"The extra optadj-plugin[{host}] installs a supported version."
        ) from error


def _locate(patch: Patch) -> _Applied:
    module, _, path = patch.target.partition(":")
    *outer, name = path.split(".")
    owner: Any = import_module(module)
    for step in outer:
        owner = getattr(owner, step)
    original = getattr(owner, name)
    for parameter in patch.parameters:
        if parameter not in inspect.signature(original).parameters:
            raise AttributeError(f"{path} has no parameter {parameter!r}")
    return _Applied(owner, name, original, patch.wrap(original))


def arguments_of(function: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
    """A call's arguments by name, defaults included."""
    bound = inspect.signature(function).bind(*args, **kwargs)
    bound.apply_defaults()
    return bound.arguments
