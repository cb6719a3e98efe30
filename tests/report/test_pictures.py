from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import pytest
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

import optadj_plugin as oa

from ..problems import FIGURE_1_OPTIONS, figure_1


def texts(figure):
    return [text.get_text() for text in (*figure.texts, *figure.axes[0].texts, *figure.legends[0].texts)]


def assert_tidy(figure):
    """No box touches another, each label is inside a box, and no arrow runs through one."""
    figure.draw_without_rendering()
    (axes,) = figure.axes
    boxes = [patch.get_window_extent() for patch in axes.patches if isinstance(patch, FancyBboxPatch)]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    for text in axes.texts:
        assert any(box.count_contains(text.get_window_extent().corners()) == 4 for box in boxes)
    for arrow in axes.patches:
        if isinstance(arrow, FancyArrowPatch):
            path = arrow.get_transform().transform_path(arrow.get_path())
            points = [curve(step / 20) for curve, _ in path.iter_bezier() for step in range(21)]
            assert not any(box.padded(-2).count_contains(points) for box in boxes)


@pytest.fixture
def result():
    return oa.optimal_adjustment_set(figure_1(), "A", "Y", **FIGURE_1_OPTIONS)


def test_roles_and_costs_are_told_apart_without_colour(result):
    figure = oa.plot(result)
    assert_tidy(figure)
    assert set(texts(figure)) >= {
        "latent",
        "forbidden",
        "adjust for",
        "cost 4",
        "cost 1, required",
        *figure_1(),
    }
    looks = {
        (
            round(sum(patch.get_facecolor()[:3])),
            patch.get_hatch(),
            str(patch.get_linestyle()),
            patch.get_linewidth() > 2,
        )
        for patch in figure.axes[0].patches
        if isinstance(patch, FancyBboxPatch)
    }
    assert len(looks) == 6


@pytest.mark.parametrize(("kind", "magic"), [("svg", b"<?xml"), ("PNG", b"\x89PNG"), ("pdf", b"%PDF")])
def test_formats(tmp_path, result, kind, magic):
    oa.plot(result, tmp_path / f"picture.{kind}")
    assert (tmp_path / f"picture.{kind}").read_bytes().startswith(magic)


def test_names_stay_text(tmp_path):
    names = ["<b>", "$x$", "a&b", r"$\oops$", "_hidden"]
    graph = nx.DiGraph([("A", "Y"), *((name, end) for name in [*names, "bell\a"] for end in "AY")])
    oa.plot(oa.optimal_adjustment_set(graph, "A", "Y"), tmp_path / "picture.svg")
    assert set(ElementTree.parse(tmp_path / "picture.svg").getroot().itertext()) >= set(names)


def test_positions_of_the_file_are_used():
    text = 'dag { A [pos="5,0"] Y [pos="0,0"] Z [pos="2,9"] A <- Z -> Y <- A  A <-> Z }'
    figure = oa.plot(oa.optimal_adjustment_set(text, "A", "Y"))
    at = {text.get_text(): text.get_position() for text in figure.axes[0].texts}
    assert at["Y"][0] < at["Z"][0] < at["A"][0]
    assert at["Z"][1] < at["A"][1]
    assert set(at) == {"A", "Y", "Z", "cost 1"}
    assert "hidden common cause" in texts(figure)


@pytest.mark.parametrize(
    "text",
    ['A [pos="0,0"] Y [pos="0,0"] A -> Y', "A Y", "pdag { {I Z} -> A -> Y <- W -- Z }", "A <-> Z; Y"],
)
def test_awkward_graphs(text):
    assert_tidy(oa.plot(oa.optimal_adjustment_set(text if "pdag" in text else f"dag {{{text}}}", "A", "Y")))


def test_large_graph_shows_a_part_and_says_so():
    graph = nx.path_graph(5000, nx.DiGraph)
    graph.add_edges_from([(0, "A"), (4999, "Y"), ("A", "Y")])
    shown = texts(oa.plot(oa.optimal_adjustment_set(graph, "A", "Y")))
    assert {"A", "Y", "4999", "Showing the 30 of 5,002 variables nearest the answer."} <= set(shown)


def test_dense_graph_shows_a_part_too():
    graph = nx.DiGraph(combinations(range(60), 2))
    figure = oa.plot(oa.optimal_adjustment_set(graph, 2, 59))
    assert {"2", "59", "Showing the 20 of 60 variables nearest the answer."} <= set(texts(figure))
    assert len(figure.axes[0].patches) == 20 + 190


def test_only_results_are_drawn():
    with pytest.raises(oa.OptadjError, match="not DiGraph"):
        oa.plot(figure_1())
