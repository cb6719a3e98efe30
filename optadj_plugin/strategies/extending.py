"""Moving an object of DoWhy or pgmpy into a subclass that holds our methods.

The subclass stays with the object, in its copies and in its pickles. So it keeps working after `unregister`,
and in processes where nothing is patched.
"""

from __future__ import annotations

import copyreg
from abc import ABCMeta
from functools import cache
from typing import Any


class _Extended(ABCMeta):
    """The type of the subclasses. They are made on demand, so a pickle cannot find them by name."""

    recipe: tuple[type, type, str]


def extend(instance: Any, methods: type, host: str) -> None:
    if not isinstance(instance, methods):
        switch(instance, methods, host)


def switch(instance: Any, methods: type, host: str) -> None:
    """Give an object these methods, in place of any that it was given before."""
    instance.__class__ = extended(find_original_class(instance), methods, host)


def find_original_class(instance: Any) -> type:
    """The class that the object had before it was extended."""
    cls: type = type(instance)
    return vars(cls)["recipe"][0] if "recipe" in vars(cls) else cls


@cache
def extended(cls: type, methods: type, host: str) -> type:
    """``cls`` with ``methods``, which override the library's own but not those of a user's subclass."""
    hosts_own = next(each for each in cls.__mro__ if each.__module__.partition(".")[0] == host)
    bases = (methods, cls) if cls is hosts_own else (cls, extended(hosts_own, methods, host))
    subclass = _Extended(cls.__name__, bases, {"__module__": __name__, "__doc__": cls.__doc__})
    subclass.recipe = (cls, methods, host)
    return subclass


def _reduce(subclass: _Extended) -> Any:
    return extended, subclass.recipe


copyreg.pickle(_Extended, _reduce)
