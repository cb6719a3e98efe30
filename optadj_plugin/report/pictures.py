"""Drawing a result, a plan or an estimate, and saving the picture. matplotlib loads on first use."""

from __future__ import annotations

import io
import os
import re
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..core.answers.result import AdjustmentResult
from ..core.answers.sequence import SequentialAdjustment
from ..core.questions.assumptions import CriticalAssumptions
from ..errors import OptadjError
from ..estimation.results.estimates import EffectEstimate
from ..planning.results import StudyPlan
from .dowhy_estimates import DowhyEstimate, unwrap_estimate
from .markup import Html
from .saving import save
from .scene import Scene, scene_of, scene_of_sequence, with_absent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Curve(NamedTuple):
    """A plan's power, or its width, against the number of subjects."""

    plan: StudyPlan


class Check(NamedTuple):
    """An estimate's ``"overlap"`` or its ``"balance"``, as a figure of its own."""

    estimate: EffectEstimate
    check: str


Subject = Scene | StudyPlan | Curve | EffectEstimate | Check


def plot(
    result: AdjustmentResult
    | SequentialAdjustment
    | CriticalAssumptions
    | StudyPlan
    | EffectEstimate
    | DowhyEstimate,
    path: str | os.PathLike[str] | None = None,
) -> Figure:
    """Draw a result on its graph, a plan's total cost with each set, or an estimate's overlap and balance.

    Parameters
    ----------
    result : AdjustmentResult, SequentialAdjustment, CriticalAssumptions, StudyPlan or EffectEstimate
        Critical assumptions are drawn as their result, with the absent edges marked. A sequence is drawn
        with its stages. DoWhy's estimate by ``backdoor.optadj`` stands for its `EffectEstimate`.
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
    result = unwrap_estimate(result)
    if not isinstance(
        result, (AdjustmentResult, SequentialAdjustment, CriticalAssumptions, StudyPlan, EffectEstimate)
    ):
        raise OptadjError(
            "plot takes an AdjustmentResult, a SequentialAdjustment, a StudyPlan or an EffectEstimate, "
            f"not {type(result).__name__}."
        )
    if isinstance(result, EffectEstimate) and not result.row_values:
        raise OptadjError(
            "This estimate was stored by a release that kept no rows. Estimate it again to draw it."
        )
    subject: Subject
    if isinstance(result, CriticalAssumptions):
        subject = with_absent(scene_of(result.result), result.absent_edges)
    elif isinstance(result, SequentialAdjustment):
        subject = scene_of_sequence(result)
    else:
        subject = scene_of(result) if isinstance(result, AdjustmentResult) else result
    figure, content = _drawn(subject, kind, titled=True)
    if path is not None:
        save(content, path)
    return figure


def inline_svg(subject: Subject, description: str) -> Html:
    """A picture to stand in a page. matplotlib has escaped its text."""
    text = _drawn(subject, "svg", titled=False)[1].decode()
    text = re.sub(r"(?s)<metadata>.*?</metadata>", "", text[text.index("<svg") + 4 :], count=1)
    # matplotlib numbers its groups from 1 in each picture, and a page's ids must be unique.
    text = re.sub(r'<g id="(?!box-|name-|absent-)[^"]*"', "<g", text)
    return Html(f'<svg role="img" aria-label="{escape(description)}"{text}')


def _drawn(subject: Subject, kind: str | None, *, titled: bool) -> tuple[Figure, bytes]:
    from .canvas import styled
    from .estimate_picture import draw_check, draw_estimate
    from .graph_picture import draw_graph
    from .plan_picture import draw_curve, draw_plan

    content = io.BytesIO()
    with styled():
        if isinstance(subject, StudyPlan):
            figure = draw_plan(subject)
        elif isinstance(subject, Curve):
            figure = draw_curve(subject.plan)
        elif isinstance(subject, EffectEstimate):
            figure = draw_estimate(subject)
        elif isinstance(subject, Check):
            figure = draw_check(*subject)
        else:
            figure = draw_graph(subject, titled=titled)
        if kind is not None:
            figure.savefig(content, format=kind, dpi=150)
    return figure, content.getvalue()


def picture_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower()[1:]
    if kind not in ("svg", "png", "pdf"):
        raise OptadjError(f"The picture {os.fspath(path)} must end in .svg, .png or .pdf.")
    return kind
