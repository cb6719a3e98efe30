"""The types of the public functions' arguments. Objects of other libraries are told by what they offer."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, SupportsFloat, SupportsIndex, TypeAlias

import numpy as np

from .graph.causal_graph import CausalGraph


class _DowhyModel(Protocol):
    def identify_effect(self, *args: Any, **kwargs: Any) -> Any: ...


class _DowhyGraph(Protocol):
    def get_all_nodes(self, *args: Any, **kwargs: Any) -> Any: ...


class _HoldsGraph(Protocol):
    """DoWhy's gcm models, and causal-learn's graphs."""

    @property
    def graph(self) -> Any: ...


class _SearchResult(Protocol):
    @property
    def G(self) -> Any: ...


class _LingamModel(Protocol):
    @property
    def adjacency_matrix_(self) -> Any: ...


class _PricesByName(Protocol):
    """A mapping, or a pandas Series."""

    def items(self) -> Iterable[tuple[Any, SupportsFloat]]: ...


class Planned(Protocol):
    """A `StudyPlan`."""

    @property
    def best(self) -> Any: ...


class Frame(Protocol):
    """A pandas DataFrame."""

    @property
    def columns(self) -> Any: ...


class Model(Protocol):
    """A scikit-learn estimator."""

    def fit(self, *args: Any, **kwargs: Any) -> Any: ...


PathLike: TypeAlias = str | os.PathLike[str]
_HostGraph: TypeAlias = _DowhyModel | _DowhyGraph | _HoldsGraph | _SearchResult | _LingamModel
Graph: TypeAlias = CausalGraph | PathLike | Iterable[Any] | _HostGraph
"""What `load_graph` reads. networkx's and pgmpy's graphs, matrices and lists of edges are all iterable."""
Variables: TypeAlias = Hashable | Iterable[Hashable]
"""A name, or several."""
Pairs: TypeAlias = Iterable[Iterable[Hashable]] | tuple[Hashable, Hashable] | None
"""Pairs of names, or one pair."""
Amount: TypeAlias = SupportsFloat
Prices: TypeAlias = _PricesByName | Iterable[tuple[Any, Any]] | PathLike
Fees: TypeAlias = Mapping[Any, Sequence[Any]]
Data: TypeAlias = Frame | PathLike
Seed: TypeAlias = SupportsIndex | np.random.Generator | np.random.RandomState | None

Criterion = Literal["min_cost", "min_size", "minimal", "min_variance", "cautious"]
Rows = Literal["causes", "effects"]
Kind = Literal["admg", "mag", "pag"]
Method = Literal["aipw", "ipw", "outcome_regression", "plain_ipw"]
Missing = Literal["error", "drop", "model"]
Scale = Literal["difference", "ratio", "odds_ratio"]
Target = Literal["all", "treated"]
