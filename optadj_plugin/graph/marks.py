"""What a source says about its graph, besides the edges."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from types import MappingProxyType
from typing import Any

from ..aliases import Names

ROLES = ("treatment", "outcome", "latent", "required", "modifiers", "selection")
_BY_NAME = ("costs", "positions", "labels", "prevalences", "sds", "groups")
_BY_EDGE = ("coefficients", "covariances")

DrawnEdges = tuple[tuple[Hashable, str, Hashable], ...]


@dataclass(frozen=True)
class Marks:
    """Roles and values, by name."""

    treatment: Names = ()
    outcome: Names = ()
    latent: Names = ()
    required: Names = ()
    modifiers: Names = ()
    """Effect modifiers: required only where a valid set can hold them."""
    selection: Names = ()
    costs: Mapping[Hashable, Any] = field(default_factory=dict)
    positions: Mapping[Hashable, tuple[float, float]] = field(default_factory=dict)
    labels: Mapping[Hashable, str] = field(default_factory=dict)
    prevalences: Mapping[Hashable, Any] = field(default_factory=dict)
    coefficients: Mapping[tuple[Hashable, Hashable], Any] = field(default_factory=dict)
    """The path coefficient of each (cause, effect) that has one."""
    covariances: Mapping[tuple[Hashable, Hashable], Any] = field(default_factory=dict)
    """The errors' covariance at each bidirected edge that has one."""
    format: str = field(default="", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    """Every guess that was made in reading the source, and every warning."""
    sds: Mapping[Hashable, Any] = field(default_factory=dict)
    """Standard deviations, which give a plan its units."""
    uncertain: tuple[tuple[Hashable, Hashable], ...] = ()
    """The edges that may be absent or run either way. An end may be a group. They are not among the arcs."""
    groups: Mapping[Hashable, Names] = field(default_factory=dict)
    """The members of each node that stands for several variables. Its cost and position keep its own name."""
    columns: Names = ()
    """The nodes that a group of one has renamed. Answers use these names, and never their labels."""
    loops: tuple[Names, ...] = ()
    """The drawn nodes of each loop that is read as feedback."""
    drawn_edges: DrawnEdges = ()
    """The edges as they were drawn, if there are groups or loops."""

    def __post_init__(self) -> None:
        for name in (*_BY_NAME, *_BY_EDGE):
            if not isinstance(values := getattr(self, name), MappingProxyType):
                object.__setattr__(self, name, MappingProxyType(values))

    def as_dict(self) -> dict[str, Any]:
        """The fields, with plain dictionaries."""
        state = {item.name: getattr(self, item.name) for item in fields(self)}
        return {**state, **{name: dict(state[name]) for name in (*_BY_NAME, *_BY_EDGE)}}

    def find_groups(self) -> dict[Hashable, Hashable]:
        """For each member of a group, that group."""
        return {member: group for group, members in self.groups.items() for member in members}

    def renamed(self, new: Mapping[Hashable, Hashable]) -> Marks:
        """A name that ``new`` lacks stays as it is."""

        def rename(*names: Hashable) -> Names:
            return tuple(new.get(name, name) for name in names)

        changes: dict[str, Any] = {role: rename(*getattr(self, role)) for role in (*ROLES, "columns")}
        for key in _BY_NAME:
            changes[key] = {new.get(name, name): value for name, value in getattr(self, key).items()}
        for key in _BY_EDGE:
            changes[key] = {rename(*edge): value for edge, value in getattr(self, key).items()}
        changes["groups"] = {name: rename(*members) for name, members in self.groups.items()}
        for key in ("uncertain", "loops"):
            changes[key] = tuple(rename(*names) for names in getattr(self, key))
        changes["drawn_edges"] = tuple(
            (*rename(first), arrow, *rename(second)) for first, arrow, second in self.drawn_edges
        )
        return replace(self, **changes)
