"""What all pictures share: the figure, the fonts, and labels that stay text."""

from __future__ import annotations

import io
import re
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from matplotlib import rcParams
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.textpath import text_to_path

INK, ACCENT, TINT = "#1a1a1a", "#1f5c99", "#a9c9ea"

_ONE_AT_A_TIME = threading.RLock()
_FALLBACK_FONTS = (
    *("Noto Sans", "Noto Sans CJK JP", "Noto Sans CJK SC", "Noto Sans Devanagari", "Noto Sans Thai"),
    *("Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI"),
)


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """matplotlib's settings are global, so one thread at a time has ours, and only ours are put back."""
    with _ONE_AT_A_TIME:
        ours = _style()
        before = {key: rcParams[key] for key in ours}
        rcParams.update(ours)
        try:
            yield
        finally:
            rcParams.update(before)


def _style() -> Any:
    installed = {font.name for font in fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)],
        "font.size": 9,
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,
        "text.parse_math": False,
        "text.usetex": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "optadj",
        "pdf.fonttype": 42,
        "hatch.linewidth": 0.6,
    }


def label(name: object, most: int = 60) -> str:
    """A name without the control characters that SVG forbids, cut to a length that can be drawn."""
    text = re.sub("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", str(name))
    return text if len(text) <= most else f"{text[: most - 1]}…"


def fitted(text: str, size: float, inches: float) -> str:
    """The text in lines no wider than this."""
    characters = int(150 * inches / size)
    while characters > 8 and inches_wide(textwrap.fill(text, characters), size) > inches:
        characters = int(0.9 * characters)
    return textwrap.fill(text, characters)


def inches_wide(text: str, size: float, weight: Literal["bold", "normal"] = "bold") -> float:
    font = FontProperties(size=size, weight=weight)
    widths = (text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.splitlines())
    return max(widths, default=0) / 72
