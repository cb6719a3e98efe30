"""What the data says of the edges that a set rests on, as a value and in words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...aliases import Names
from ...core.answers.display import Display
from ...core.answers.result import AdjustmentResult
from ...graph.names import in_full, listed, plain
from .estimates import EffectEstimate, how_read, in_figures

LEVEL = 0.05
_SHOWN_IF_NONE_REJECTED = 3
_MOST_SHOWN = 15


class EdgeTest(NamedTuple):
    cause: Hashable
    effect: Hashable
    given: Names
    p_value: float


class Estimates(NamedTuple):
    """An estimate is None if it could not be made, and the check's notes say why."""

    chosen: EffectEstimate | None
    cautious: EffectEstimate | None


@dataclass(frozen=True, repr=False)
class DataCheck:
    """Tests of the absent edges that would make a set invalid. ``str()`` sums them up.

    Attributes
    ----------
    result : AdjustmentResult
    p_value : float or None
        One for all the tests, by Bonferroni's bound; None if nothing could be tested.
    suspects : tuple of (cause, effect)
        The edges whose absence the data rejects at the 5% level, by Holm's method, likeliest first. The data
        cannot tell an edge from its reverse, or from an unmeasured common cause.
    tests : tuple
        Each has a ``cause``, an ``effect``, what it is ``given``, and its own ``p_value``.
    untested : dict
        For each critical edge without a test, the reason.
    estimates : (chosen, cautious)
        The `EffectEstimate` under the result's set, and that under the cautious set of the data's columns.
    columns, notes
        As in `EffectEstimate`.
    """

    result: AdjustmentResult
    tests: tuple[EdgeTest, ...]
    untested: dict[tuple[Hashable, Hashable], str] = field(hash=False)
    estimates: Estimates
    columns: dict[Hashable, str] = field(hash=False)
    notes: tuple[str, ...]

    @property
    def p_value(self) -> float | None:
        return min(1.0, len(self.tests) * min(test.p_value for test in self.tests)) if self.tests else None

    @property
    def suspects(self) -> tuple[tuple[Hashable, Hashable], ...]:
        found = []
        for rank, test in enumerate(self.tests):
            if test.p_value * (len(self.tests) - rank) > LEVEL:
                break
            found.append((test.cause, test.effect))
        return tuple(found)

    def __repr__(self) -> str:
        return f"DataCheck({len(self.tests)} tests, p_value={self.p_value}, suspects={self.suspects})"

    def __str__(self) -> str:
        return self.display().as_text()

    def _repr_html_(self) -> str:
        return self.display().as_html()

    def display(self) -> Display:
        rejected = len(self.suspects)
        shown = self.tests[: min(rejected, _MOST_SHOWN) if rejected else _SHOWN_IF_NONE_REJECTED]
        closing = self._on_untested()
        if rejected > len(shown):
            closing.insert(0, f"These are the first {len(shown)} of {rejected:,} rejected edges.")
        for words, estimate in zip(("this set", "the cautious set"), self.estimates, strict=True):
            if estimate is not None:
                closing.append(
                    f"Estimate with {words}, {{{in_full(estimate.adjustment)}}}: {in_figures(estimate)}."
                )
        if self.columns:
            closing.append(f"Read {how_read(self.columns)}.")
        return Display(
            lead=self._verdict(),
            header=("Absent edge", "Given", "p") if shown else (),
            rows=[
                (f"{test.cause} -> {test.effect}", in_full(test.given) or "nothing", _p(test.p_value))
                for test in shown
            ],
            line_of=lambda edge, given, p: f"{edge}, given {given}: {_as_claim(p)}",
            closing=[*closing, *self.notes],
        )

    def _verdict(self) -> str:
        subject = f"{{{in_full(self.result)}}}"
        if self.p_value is None:
            return (
                f"None of the absent edges that the validity of {subject} depends on could be tested, so the "
                "data say nothing about the graph."
            )
        count = len(self.tests)
        extent = f"{_as_claim(_p(self.p_value))}, over {count:,} {'test' if count == 1 else 'tests'}"
        if self.suspects:
            return (
                f"The data disagree with the graph where the validity of {subject} depends on it ({extent}). "
                "A shape that is too complex for the test can fail it too, but the residuals show no sign of "
                "one. The edges that are most likely missing follow; each may also run the other way, or be "
                "an unmeasured common cause:"
            )
        return (
            f"The data do not contradict the tested absent edges that the validity of {subject} depends on "
            f"({extent}). That does not confirm the graph: a weak edge would not show, nor would an "
            "unmeasured common cause of two variables that an edge joins. The tests with the smallest "
            "p-values:"
        )

    def _on_untested(self) -> list[str]:
        edges_by_reason = defaultdict(list)
        for (cause, effect), reason in self.untested.items():
            edges_by_reason[reason].append(f"{cause} -> {effect}")
        return [
            "Not tested, because " + reason + f": {listed(edges, 6)}."
            for reason, edges in edges_by_reason.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        """As plain lists and numbers, ready for JSON."""
        return {
            "variables": [plain(name) for name in self.result],
            "p_value": self.p_value,
            "suspects": [[plain(name) for name in edge] for edge in self.suspects],
            "tests": [test._asdict() for test in self.tests],
            "untested": [[*edge, str(reason)] for edge, reason in self.untested.items()],
            "estimates": {key: each and each.to_dict() for key, each in self.estimates._asdict().items()},
            "notes": tuple(map(str, self.notes)),
        }


def _p(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else f"{value:.2g}"


def _as_claim(p: str) -> str:
    return f"p {p}" if p.startswith("<") else f"p = {p}"
