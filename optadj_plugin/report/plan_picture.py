"""A study plan as a chart: the total cost against the cost of each set."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.ticker import StrMethodFormatter

from ..graph.names import listed
from ..study.planned import StudyPlan
from .canvas import ACCENT, INK, Picture, label

_MOST_NAMED = 6


def draw_plan(plan: StudyPlan) -> Picture:
    table = plan.table[np.isfinite(plan.table["total_cost"])]
    named = table.head(_MOST_NAMED)
    figure = Picture(figsize=(7.5, 4.4 + 0.2 * len(named)), layout="constrained")
    axes = figure.add_subplot()
    if "n_low" in table:
        low, high = (table["total_cost"] * table[end] / table["n"] for end in ("n_low", "n_high"))
        axes.vlines(table["cost"], low, high, color="0.6", label="bars: 95% interval from the pilot")
    for rank, (row, marker) in enumerate(zip(named.itertuples(), "*osD^v", strict=False)):
        names = listed([label(name, 24) for name in row.variables], 6) or "no covariate"
        axes.scatter(
            row.cost,
            row.total_cost,
            s=55 if rank else 220,
            marker=marker,
            facecolor="white" if rank else ACCENT,
            edgecolor=INK,
            zorder=9 - rank,
            label=textwrap.fill(f"{rank + 1}. {names} (n = {row.n:,.0f})", 100),
        )
    if len(rest := table.iloc[_MOST_NAMED:]):
        axes.scatter(rest["cost"], rest["total_cost"], s=14, color="0.55", label="other sets")
    axes.set_xlabel("Cost of the set, per subject")
    axes.set_ylabel("Total cost of the study")
    axes.set_title(
        "Total cost of each adjustment set" + (" (the ranking is within noise)" * plan.within_noise)
    )
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.spines[["top", "right"]].set_visible(False)
    axes.margins(0.08)
    figure.legend(loc="outside lower left", frameon=False)
    return figure
