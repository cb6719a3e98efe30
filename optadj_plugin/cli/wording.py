"""The library's messages in the command's terms: ``kind='mag'`` becomes ``--kind mag``."""

from __future__ import annotations

import re
from argparse import Namespace

_NOT_FLAGS = ("graph", "variables", "run", "json", "dagitty", "input_is_read")
_OTHER_NAMES = {"fees": "--fee", "random_state": "--seed"}
_VALUE = r"""'[^']*'|-?\w+(?:\.\d+)?|\((?:\w+, )*\w+\)"""
# Quoted text is the user's, and so is a path.
_USERS_TEXT = r"""(?<!\w)'[^'\n]*'(?!\w)|"[^"\n]*"|\S*[/\\]\S*|\S+\.\w{1,8}:"""


def flag(option: str) -> str:
    return _OTHER_NAMES.get(option, "--" + option.replace("_", "-"))


def with_flags(message: str, arguments: Namespace) -> str:
    """An option is known by a value behind it, an underscore in its name, or the words around it."""
    options = [name for name in vars(arguments) if name not in _NOT_FLAGS]
    if "seed" in options:
        options.append("random_state")
    any_option = "|".join(options)
    compound = "|".join(name for name in options if "_" in name) or "(?!)"
    pattern = re.compile(
        rf"(?<![\w-])(?:(?P<valued>{any_option})=(?P<value>{_VALUE})?"
        rf"|(?P<compound>{compound})(?![\w-]| <?-)"
        rf"|(?:(?<=^)|(?<=\. ))(?P<subject>{any_option})(?= (?:must|is|needs|goes) )"
        rf"|(?<=' in )(?P<role>{any_option})(?= is not)"
        rf"|the (?P<called>{any_option}) option)|{_USERS_TEXT}"
    )

    def reworded(match: re.Match[str]) -> str:
        name = next(filter(None, match.group("valued", "compound", "subject", "role", "called")), None)
        if name is None:
            return match[0]
        value = (match["value"] or "").strip("()").replace(", ", " ")
        if re.fullmatch(r"'\w+'", value):
            value = value[1:-1]
        return f"{flag(name)} {value}".strip()

    return pattern.sub(reworded, message)
