"""Signs of a slip in a graph's names and marks. They are the same whether it came as text or as an object."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from typing import Any

from .attributes import FLAGS, NODE_KEYS, truth, unquoted
from .builder import EDGE_KEYS
from .causal_graph import CausalGraph
from .names import brief, folded

_QUOTES_AND_STOPS = " '\"`‘’“”«».,;:!?"
_WITHOUT_STOPS_OR_SPACES = str.maketrans("", "", _QUOTES_AND_STOPS + "\t\n\r\v\f")
_FREE_TEXT = frozenset(
    {"id", "name", "label", "xlabel", "title", "tooltip", "source", "target", "from", "to"}
)
_MISSPELT = ("latent", "observed", "unobserved", "selected", "adjusted", "unmeasured", "hidden")
_KEYS = NODE_KEYS | EDGE_KEYS | {"shape"}
_HIDING = frozenset({"hidden", "unmeasured", "invisible"})
ROLE_WORDS = {word for word in FLAGS if len(word) > 1} - {"source", "target"} | _HIDING


def list_doubts_about_names(graph: CausalGraph) -> list[str]:
    doubts = []
    # One variable under two spellings would lose every path through it.
    if twins := _find_two_spellings([name for name in graph.nodes if isinstance(name, str)]):
        doubts.append(
            f"{brief(twins[0])} and {brief(twins[1])} are read as two variables, though they differ only in "
            "case, spacing, quotes, end punctuation or Unicode form. If they are one, spell it alike "
            "throughout."
        )
    if labels := graph.marks.labels:
        ((label, count),) = Counter(labels.get(name, name) for name in graph.nodes).most_common(1)
        if count > 1:
            doubts.append(
                f"{count} nodes have the label {brief(label)}. They are separate variables, and only ids can "
                "name variables."
            )
    return doubts


def _find_two_spellings(names: list[str]) -> tuple[str, str] | None:
    # One pass over all the names together clears most graphs, at a tenth of the loop's cost.
    text = "\0".join(names)
    if text.isascii() and len(set(text.lower().translate(_WITHOUT_STOPS_OR_SPACES).split("\0"))) == len(
        names
    ):
        return None
    spelling: dict[str, str] = {}
    for name in names:
        if (other := spelling.setdefault(folded(name).strip(_QUOTES_AND_STOPS), name)) != name:
            return other, name
    return None


def describe_misspelt_mark(key: str) -> str | None:
    if key in _KEYS or not difflib.get_close_matches(key[:20], _MISSPELT, cutoff=0.8):
        return None
    return f"The attribute {brief(key)} is not read. Mark an unmeasured variable latent."


def describe_unread_mark(name: Hashable, attributes: Mapping[str, Any]) -> str | None:
    if unread := find_meaningful_attribute(attributes, NODE_KEYS, ROLE_WORDS):
        return f"{brief(name)} has {unread}, which is not read. Give it a mark such as latent or exposure."
    return None


def list_doubts_about_marks(
    names: Collection[Hashable], attributes: Collection[Mapping[str, Any]]
) -> list[str]:
    """For a graph object. The readers of text raise the same doubts as they go."""
    keys = set().union(*filter(None, attributes)).difference(NODE_KEYS)
    if not keys:
        return []
    misspelt = [describe_misspelt_mark(key) for key in sorted(each for each in keys if isinstance(each, str))]
    unread = next(filter(None, map(describe_unread_mark, names, attributes)), None)
    return [doubt for doubt in (*misspelt, unread) if doubt]


def find_meaningful_attribute(
    attributes: Mapping[str, Any], read: frozenset[str], words: set[str]
) -> str | None:
    """An unread attribute whose value is one of the words, or whose key is one and whose value is yes."""
    for key, value in attributes.items():
        if key in read or key in _FREE_TEXT or not isinstance(value, (str, int)):
            continue
        is_denied = key in ("measured", "measurable") and truth(value) is False
        if is_denied or unquoted(value).lower() in words or (key in words and truth(value)):
            return f"{key}={brief(value)}"
    return None
