"""The library's messages in the command's terms: ``kind='mag'`` becomes ``--kind mag``."""

from __future__ import annotations

import shlex
from argparse import Namespace
from functools import partial

from ..messages import Mention, in_python, spell

_FUNCTIONS = ("critical_assumptions", "other_designs", "sequential_adjustment")
_OTHER_FLAGS = {"fees": "--fee", "groups": "--group", "random_state": "--seed"}


def flag(option: str) -> str:
    return _OTHER_FLAGS.get(option, "--" + option.replace("_", "-"))


def with_flags(message: str, arguments: Namespace) -> str:
    """The message, with each option and function that it marks as this command has it."""
    return spell(message, partial(_on_command_line, arguments))


def _on_command_line(arguments: Namespace, mention: Mention) -> str:
    if mention.is_function and mention.name in _FUNCTIONS:
        return _in_place_of_function(mention.name, arguments)
    destination = "seed" if mention.name == "random_state" else mention.name
    if mention.is_function or destination not in arguments:
        return in_python(mention)
    return " ".join([flag(mention.name), *_words_of(mention.value or "")])


def _in_place_of_function(name: str, arguments: Namespace) -> str:
    is_find = arguments.command == "find"
    if name == "sequential_adjustment":
        return "--sequential" if is_find and len(arguments.graph) == 1 else "optadj find --sequential"
    if name == "other_designs":
        return "the list of other designs" if is_find else "the output of optadj find"
    if not is_find:
        return "the output of optadj find --assumptions"
    return "the lines below" if arguments.assumptions else "the output of --assumptions"


def _words_of(value: str) -> list[str]:
    """A Python value as it is typed in a shell. A tuple is several words."""
    if value.startswith("("):
        return value.strip("()").split(", ")
    if value.startswith(("'", '"')):
        return [shlex.quote(value[1:-1])]
    return [value] if value and value != "True" else []
