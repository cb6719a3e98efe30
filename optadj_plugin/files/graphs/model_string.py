"""bnlearn's model strings: ``[Z][A|Z][Y|A:Z]``."""

from __future__ import annotations

import re
from typing import NoReturn

from ...errors import GraphError
from .builder import FileBuilder
from .families import Families

_FAMILY = re.compile(r"\[([^\[\]|]+)(?:\|([^\[\]|]+))?\]")


def is_model_string(text: str) -> bool:
    # R prints a string with its index before it, and in quotes.
    return bool(_FAMILY.search(text)) and not _FAMILY.sub("", _bare(text)).strip()


def parse_model_string(text: str) -> FileBuilder:
    def fail(problem: str) -> NoReturn:
        raise GraphError(f"In the model string, {problem}.")

    families = Families("bnlearn model string", "entry")
    for child, parents in _FAMILY.findall(_bare(text)):
        families.declare(child.strip(), fail)
        families.add(child.strip(), [name.strip() for name in parents.split(":") if parents], fail)
    return families.finished()


def _bare(text: str) -> str:
    return text.strip().removeprefix('[1] "').strip('"')
