"""The data sets of a SAS transport file, which readstat would run together as the rows of the first.

The file is a run of 80-byte records: three for the library, and then each data set, or member, from its own
header on. SAS's technical note TS-140 gives the layout, and version 8 only renames the headers.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from itertools import pairwise

from ...errors import OptadjError
from ...graph.names import quoted

_RECORD = 80
_LIBRARY_RECORDS = 3
_START = re.compile(
    rb"HEADER RECORD\*{7}(?:(?P<library>LIBRARY|LIBV8  )|MEMBER |MEMBV8 ) HEADER RECORD!{7}",
)


def split_data_sets(content: bytes) -> list[bytes]:
    """Each data set as a transport file of its own."""
    headers = [header for header in _START.finditer(content) if header.start() % _RECORD == 0]
    bounds = [*(header.start() for header in headers), len(content)]
    library = b""
    data_sets = []
    for header, (start, end) in zip(headers, pairwise(bounds), strict=True):
        # Files that were joined end to end have a library header for each part.
        if header["library"]:
            library = content[start : start + _LIBRARY_RECORDS * _RECORD]
        else:
            data_sets.append(library + content[start:end])
    return data_sets


def choose_data_set(titles: Sequence[str], variables: Sequence[set[Hashable]]) -> int:
    """The position of the only data set that has all those of the graph's variables that the file has."""
    in_file = set().union(*variables)
    complete = [position for position, names in enumerate(variables) if names == in_file]
    if len(complete) == 1:
        return complete[0]
    if not in_file:
        problem = f"None has a variable of the graph: {quoted(titles)}."
    elif complete:
        rivals = quoted([titles[position] for position in complete])
        problem = f"More than one could be the study's: {rivals}. Save that one in a file of its own."
    else:
        parts = quoted([title for title, names in zip(titles, variables, strict=True) if names])
        problem = f"The graph's variables are spread over {parts}. Merge them, with one row for each subject."
    raise OptadjError(f"The file holds several data sets. {problem}")
