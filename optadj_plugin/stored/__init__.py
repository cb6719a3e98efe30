"""Pickles. Each holds a version, a kind and a definition in plain values, and names only `restore`.

Importing this package registers how every public value is pickled, so no class needs to know. The name
``optadj_plugin.stored.restore`` is the one thing here that can never move.
"""

from __future__ import annotations

import copyreg
from functools import partial
from typing import Any

from ..errors import OptadjError
from .definitions import KINDS, VERSION
from .legacy import open_older_releases


def restore(version: int, kind: str, definition: dict[str, Any]) -> Any:
    if version > VERSION or kind not in KINDS:
        raise OptadjError(f"This {kind} was stored by a later release of optadj-plugin. Upgrade to open it.")
    return KINDS[kind].make(**definition)


def _reduce(kind: str, value: Any) -> tuple[Any, ...]:
    return restore, (VERSION, kind, KINDS[kind].define(value))


for _name, _kind in KINDS.items():
    copyreg.pickle(_kind.cls, partial(_reduce, _name))
open_older_releases()
