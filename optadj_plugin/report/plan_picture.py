"""A study plan as a chart: the total cost, or within a budget the width, against the cost of each set."""

from __future__ import annotations

import numpy as np
from matplotlib.ticker import StrMethodFormatter

from ..graph.names import listed
from ..study.planned import StudyPlan
from .canvas import ACCENT, INK, Picture, fitted, label

_MOST_NAMED = 6


def draw_plan(plan: StudyPlan) -> Picture:
    by_budget = "ci_width" in plan.table
    measure, words = ("ci_width", "Width of the interval") if by_budget else ("total_cost", "Total cost")
    table = plan.table[np.isfinite(plan.table[measure])]
    named = table.head(_MOST_NAMED)
    figure = Picture(figsize=(6.5, 3.6 + 0.2 * len(named)), layout="constrained")
    axes = figure.add_subplot()
    if "within_noise" in table:
        low, high = (
            table[f"ci_width_{end}"] if by_budget else table["total_cost"] * table[f"n_{end}"] / table["n"]
            for end in ("low", "high")
        )
        axes.vlines(table["cost"], low, high, color="0.6", label="bars: 95% interval from the pilot")
    for rank, (row, marker) in enumerate(zip(named.itertuples(), "*osD^v", strict=False)):
        names = listed([label(name, 24) for name in row.variables], 6) or "no covariate"
        axes.scatter(
            row.cost,
            getattr(row, measure),
            s=55 if rank else 220,
            marker=marker,
            facecolor="white" if rank else ACCENT,
            edgecolor=INK,
            zorder=9 - rank,
            label=fitted(f"{rank + 1}. {names} (n = {row.n:,.0f})", 9, 6.2),
        )
    if len(rest := table.iloc[_MOST_NAMED:]):
        axes.scatter(rest["cost"], rest[measure], s=14, color="0.55", label="other sets")
    axes.set_xlabel("Cost of the set, per subject")
    axes.set_ylabel(words)
    title = f"{words} with each adjustment set"
    axes.set_title(f"{title} (the ranking is within noise)" if plan.within_noise else title)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(0.08)
    figure.legend(loc="outside lower left", frameon=False)
    return figure
