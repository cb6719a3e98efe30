"""The flags for uncertain edges, feedback and groups, and the picture and page of such a graph."""

import json

import pytest

import optadj_plugin as oa
from optadj_plugin.cli.main import main
from optadj_plugin.report.scene import scene_of

GRAPH = "dag { A [exposure] Y [outcome] A -> Y  A <- Status -> B -> C -> Y  A <- D -> I -> D  I -> Y }"
FLAGS = ["--feedback", "--group", "Status", "income,schooling", "--uncertain", "B", "C"]


def test_a_cycle_is_an_error_that_names_the_flags(capsys):
    assert main(["find", GRAPH]) == 2
    errors = capsys.readouterr().err
    assert "--uncertain" in errors
    assert "--feedback" in errors
    assert "True" not in errors


def test_find_and_check_read_the_three_flags(capsys):
    assert main(["find", GRAPH, *FLAGS, "--latent", "C", "D", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (set(answer["variables"]), answer["uncertain"]) == ({"income", "schooling", "I"}, [["B", "C"]])
    assert main(["check", GRAPH, "B", "I", *FLAGS]) == 1
    assert "A <- Status -> B <- C -> Y" in capsys.readouterr().out


def test_show_prints_what_was_drawn_and_a_repeated_group_adds_columns(capsys):
    assert main(["show", GRAPH, "--feedback", "--group", "Status", "a,b", "--group", "Status", "c"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert {"Group Status: a, b, c", "Edges -> (9):", "  I -> D", "  Status -> A"} <= set(lines)
    assert not any("<->" in line for line in lines)


@pytest.fixture
def result():
    graph = oa.load_graph(GRAPH, feedback=True, groups={"Status": ["income", "schooling"]})
    return oa.optimal_adjustment_set(graph, uncertain=("B", "C"), default_cost=1)


def test_the_picture_has_the_boxes_and_arrows_that_were_drawn(result):
    scene = scene_of(result)
    boxes = [result._query.graph.drawn_names[vertex] for vertex in scene.shown]
    edges = {" ".join(boxes[end] for end in arrow.between): arrow.kind for arrow in scene.arrows}
    assert sorted(boxes) == ["A", "B", "C", "D", "I", "Status", "Y"]
    assert set(edges) == {"A Y", "Status A", "Status B", "B C", "C Y", "D A", "D I", "I D", "I Y"}
    assert [edge for edge, kind in edges.items() if kind == "uncertain edge"] == ["B C"]


def test_the_report_states_what_was_assumed(result, tmp_path):
    oa.write_report(result, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for words in ("7 nodes and 9 edges", "stands for income, schooling", "equilibrium", "between B and C"):
        assert words in page
