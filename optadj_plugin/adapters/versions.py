"""The versions of the hosts that the tests cover. pyproject.toml has the same bounds."""

from __future__ import annotations

import re
from importlib import import_module

from ..errors import warn

TESTED = {"dowhy": ("0.13", "0.14"), "pgmpy": ("1.1",)}


def version_of(host: str) -> str:
    return str(getattr(import_module(host), "__version__", "of unknown version"))


def check_version(host: str) -> None:
    version = version_of(host)
    if ".".join(re.findall(r"\d+", version)[:2]) not in TESTED[host]:
        warn(
            f"{host} {version} is outside the tested versions ({', '.join(TESTED[host])}). Check the graph "
            f"that load_graph gives and the estimates, or install the extra optadj-plugin[{host}]."
        )
