"""Switching DoWhy's and pgmpy's own entry points over to the optimal set, and back."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from typing_extensions import Unpack

from ..adapters.versions import TESTED, check_version, version_of
from ..errors import OptadjError, warn
from ..extras import installed
from ..options import Options, kept_options
from .patching import Located, activate, active, locate


class Registration:
    """What `register` returns. As a context manager it restores the earlier state at the end."""

    def __init__(self, before: list[Located]) -> None:
        self._before = before

    def __enter__(self) -> Registration:
        return self

    def __exit__(self, *_: object) -> None:
        activate(self._before)


def register(
    default: bool = False, *, keep_estimators: bool = False, **options: Unpack[Options]
) -> Registration:
    """Make the optimal set available through the calls of DoWhy and pgmpy, whichever are installed.

    A second call replaces the first. docs/dowhy.md and docs/pgmpy.md list what is patched.

    Parameters
    ----------
    default : bool
        If false, add ``method_name="optadj"`` to DoWhy and ``variant="optadj"`` to pgmpy. If true, also
        answer the calls that name no method.
    keep_estimators : bool
        If true, DoWhy's estimators get the set and nothing else, so their numbers are DoWhy's own on that
        set. Its known faults are still warned of. pgmpy's calls are the same either way.
    **options
        Those of `optimal_adjustment_set`, as defaults for every call.

    Returns
    -------
    context manager

    Raises
    ------
    ImportError
        If neither DoWhy nor pgmpy is installed.
    OptadjError
        If each of the two that is installed lacks something that is patched. Nothing is changed then. If
        the other can be patched, the one that cannot is left alone, with a warning.

    Examples
    --------
    >>> from pgmpy.base import DAG
    >>> from pgmpy.identification import Adjustment
    >>> dag = DAG([("Z", "A"), ("Z", "Y"), ("A", "Y")], exposures={"A"}, outcomes={"Y"})
    >>> with register():
    ...     print(Adjustment(variant="optadj").identify(dag)[0].get_role("adjustment"))
    ['Z']
    """
    for name, flag in (("default", default), ("keep_estimators", keep_estimators)):
        if not isinstance(flag, bool):
            raise TypeError(f"{name} must be True or False, not {type(flag).__name__}.")
    kept = kept_options("register", options)
    hosts = [host for host in TESTED if installed(host)]
    if not hosts:
        raise ImportError(
            "register() needs DoWhy or pgmpy. Install the extra optadj-plugin[dowhy] or optadj-plugin[pgmpy]."
        )
    before = list(active)
    unregister()
    try:
        planned = _plan(hosts, default, kept, keep_estimators)
    except BaseException:
        activate(before)
        raise
    activate(planned)
    return Registration(before)


def unregister() -> None:
    """Undo `register`. Does nothing if nothing is registered."""
    activate([])


def _plan(
    hosts: list[str], default: bool, options: Mapping[str, Any], keep_estimators: bool
) -> list[Located]:
    """Find and check every target before any is changed."""
    planned: list[Located] = []
    failures = []
    for host in hosts:
        version = "as installed"
        try:
            with _quiet_imports():
                version = version_of(host)
                module = import_module(f".{host}.patches", __package__)
            patches = module.patches(default, options, keep_estimators=keep_estimators)
            with _quiet_imports():
                planned += [locate(patch) for patch in patches]
        except (ImportError, AttributeError) as error:
            failures.append(
                f"Cannot register with {host} {version}: {error}. Nothing in {host} was patched. "
                f"The extra optadj-plugin[{host}] installs a supported version."
            )
        else:
            check_version(host)
    if not planned:
        raise OptadjError(" ".join(failures))
    for failure in failures:
        warn(failure)
    return planned


@contextmanager
def _quiet_imports() -> Iterator[None]:
    """Hide the warnings that DoWhy and pgmpy give on import, but keep the filters that they install."""
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("ignore")
        before = list(warnings.filters)
        yield
        added = [each for each in warnings.filters if each not in before]
    warnings.filters[:0] = added  # type: ignore[index]
