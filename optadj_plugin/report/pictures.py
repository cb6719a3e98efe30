"""Drawing a result or a study plan, and saving the picture. matplotlib loads on first use."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.result import AdjustmentResult
from ..errors import OptadjError
from ..study.planned import StudyPlan
from .scene import scene_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(result: AdjustmentResult | StudyPlan, path: str | os.PathLike[str] | None = None) -> Figure:
    """Draw a result on its graph, or a study plan's total cost against the cost of each set.

    Parameters
    ----------
    result : AdjustmentResult or StudyPlan
    path : str or path, optional
        An SVG, PNG or PDF file to write.

    Returns
    -------
    matplotlib.figure.Figure
        It shows itself in a notebook, and is not registered with pyplot.

    Examples
    --------
    >>> from optadj_plugin import optimal_adjustment_set
    >>> figure = plot(optimal_adjustment_set("dag { A <- Z -> Y <- A }", "A", "Y"))
    >>> [entry.get_text() for entry in figure.legends[0].get_texts()]
    ['treatment', 'outcome', 'adjust for', 'causal path']
    """
    kind = None if path is None else picture_format(path)
    import matplotlib

    from .canvas import style
    from .graph_picture import draw_graph
    from .plan_picture import draw_plan

    with matplotlib.rc_context(style()):
        if isinstance(result, StudyPlan):
            figure = draw_plan(result)
        elif isinstance(result, AdjustmentResult):
            figure = draw_graph(scene_of(result))
        else:
            raise OptadjError(f"plot takes an AdjustmentResult or a StudyPlan, not {type(result).__name__}.")
        if path is not None:
            # The file is touched only once the picture exists.
            content = io.BytesIO()
            figure.savefig(content, format=kind, dpi=150)
            try:
                Path(path).expanduser().write_bytes(content.getvalue())
            except OSError as error:
                raise OptadjError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from None
    return figure


def picture_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower()[1:]
    if kind not in ("svg", "png", "pdf"):
        raise OptadjError(f"The picture {os.fspath(path)} must end in .svg, .png or .pdf.")
    return kind
