"""Each graph format: what it means, what it refuses, and that no input breaks its reader."""

import contextlib
import gzip
import random
import warnings

import networkx as nx
import openpyxl
import pytest

import optadj_plugin as oa
from optadj_plugin.files import limits
from optadj_plugin.graph.builder import GraphBuilder

from ..fuzzing import mutated
from .samples import EDGES, SAMPLES


def load(tmp_path, content, name="graph.txt", **options):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return oa.load_graph(path, **options)


@pytest.mark.parametrize("kind", SAMPLES)
def test_text_and_every_way_of_saving_it(tmp_path, kind):
    text = SAMPLES[kind]
    assert set(oa.load_graph(text).edges) == EDGES
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
    saved = [text.encode(encoding) for encoding in encodings]
    saved += [text.replace("\n", end).encode() for end in ("\r\n", "\r", " \n\n")]
    for content in [*saved, gzip.compress(text.encode())]:
        for name in (f"graph.{kind}", "graph"):
            assert set(load(tmp_path, content, name).edges) == EDGES
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert set(load(tmp_path, text.encode("cp1252")).edges) == EDGES
    assert set(oa.load_graph(str(tmp_path / "graph")).edges) == EDGES


def test_other_code_pages_need_the_option(tmp_path):
    content = "dag {\nВозраст -> Y }".encode("cp1251")
    with pytest.raises(oa.GraphError, match=r"line 2.*encoding"):
        load(tmp_path, content)
    assert load(tmp_path, content, encoding="cp1251").nodes == ("Возраст", "Y")


def test_mixed_encodings_and_unicode_forms(tmp_path):
    with pytest.raises(oa.GraphError, match="line 2: this is not UTF-8"):
        load(tmp_path, "A,é\n".encode() + "é,Y\n".encode("cp1252"))
    assert oa.load_graph("A,\u00e9\ne\u0301,Y").edges == (("A", "é"), ("é", "Y"))


def test_dagitty_marks_and_edges():
    graph = oa.load_graph(
        'dag { "blood pressure" [exposure, pos="1,2"] Y [outcome] U [latent] x.1 [adjusted, cost=2.5]\n'
        'HDL-c<-U->{Y 年齢} {x.1 -> "say \\"hi\\""} <-> Y [pos="0,0"]; node [cost=1e+3] }'
    )
    assert (graph.treatment, graph.outcome) == (("blood pressure",), ("Y",))
    assert (graph.latent, graph.required) == (("U",), ("x.1",))
    assert set(graph.edges) == {("U", "HDL-c"), ("U", "Y"), ("U", "年齢"), ("x.1", 'say "hi"')}
    assert graph.bidirected_edges == (("Y", "x.1"), ("Y", 'say "hi"'))
    digraph = graph.to_networkx()
    assert digraph.nodes["blood pressure"]["pos"] == (1, -2)
    assert dict(digraph.nodes(data="cost")).items() >= {("x.1", 2.5), ("node", 1000)}
    again = oa.load_graph(digraph)
    assert (again.marks, again.bidirected_edges) == (graph.marks, graph.bidirected_edges)


@pytest.mark.parametrize(
    "statement", ["blood pressure -> Y", "Z -> blood pressure", "Z -> A, Y", "my Y [outcome]"]
)
def test_words_that_were_probably_meant_together_warn(statement):
    with pytest.warns(UserWarning, match="line 2, column .*Quote a name"):
        oa.load_graph(f"dag {{ A B; A -> B B -> C\n{statement} }}")


def test_dot_defaults_directions_and_labels():
    graph = oa.load_graph(
        'digraph { rankdir=LR; subgraph cluster_1 { node [observed="no"]; U; V } Z [label=<<b>Z</b>>];\n'
        'U, V -> Z; Z -> A [dir=back]; "Y" + "1" -> Z; edge [dir=both]; A -> Y1 }'
    )
    assert graph.latent == ("U", "V")
    assert set(graph.edges) == {("U", "Z"), ("V", "Z"), ("A", "Z"), ("Y1", "Z")}
    assert graph.bidirected_edges == (("A", "Y1"),)


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
def test_what_networkx_writes(tmp_path, write):
    graph = nx.DiGraph([("a & b", 'é"'), ("<U>", 'é"')])
    graph.add_nodes_from([("<U>", {"latent": True}), ("a & b", {"cost": 0.1, "latent": False})])
    write(graph, tmp_path / "graph")
    read = oa.load_graph(tmp_path / "graph")
    assert (set(read.edges), read.latent, read.marks.costs) == (set(graph.edges), ("<U>",), {"a & b": 0.1})


def test_graphml_with_numbered_ids_takes_the_names():
    nodes = "".join(f'<node id="n{at}"><data key="v">{name}</data></node>' for at, name in enumerate("AY"))
    text = f'<graphml><key id="v" for="node" attr.name="name"/><graph edgedefault="directed">{nodes}'
    assert oa.load_graph(text + '<edge source="n0" target="n1"/></graph></graphml>').edges == (("A", "Y"),)


@pytest.mark.parametrize(
    "text",
    [
        "Z,A\nA,Y",
        "Z A {}\nA Y {}\n",
        "# edges\nZ\tA\n\n A \t Y \n",
        "My study;;\n;;\nChild;PARENT;note\nA;Z;sure\nY;A;\n",
        ',"from","to"\n1,"Z","A"\n2,"A","Y"\n',
        "sep=;\nZ;A\nA;Y\n",
        "Z -> A\nA -> Y",
    ],
)
def test_edge_lists(text):
    assert oa.load_graph(text).edges == (("Z", "A"), ("A", "Y"))


def test_edge_list_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("source", "target"), ("A", 7)]:
        book.active.append(row)
    book.save(tmp_path / "edges.xlsx")
    assert oa.load_graph(tmp_path / "edges.xlsx").edges == (("A", "7"),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dag {\n A -> \n}", "line 3, column 1: expected a name"),
        ("dag { A -> Y", "line 1, column 13: expected '}'"),
        ('dag {\n  "A -> Y }', 'line 2, column 3: this " is never closed'),
        ("dag { A -> Y } B -> Y", "expected the end of the graph"),
        ("dag { A - > Y }", "column 9: expected a name"),
        ("dag { A - Y }", "column 9"),
        ("dag { A → Y }", "column 9"),
        ("digraph { A -- Y }", "column 13: a digraph cannot have the undirected edge"),
        ("dag { A @-> Y }", "not a legal PAG"),
        ("dag { U [latnet] }", "Did you mean 'latent'"),
        ("dag { U [cost=cheap] }", "cost of 'U' is 'cheap'"),
        ("dag { A <-> A }", "joins a variable to itself"),
        ("graph { A -- Y }", "undirected"),
        ("dag { }", "empty"),
        ("", "empty"),
        ("graph [ node [ id 0 ] ]", "Add 'directed 1'"),
        ("graph [ directed 1\nedge [ source 0 target 1 ] ]", "line 2, column 1: the edge names the id '0'"),
        ('<graphml><graph edgedefault="directed">\n<node id="A"></graph>', "line 2, column 16: bad XML"),
        (
            '<graphml><graph edgedefault="undirected"><node id="A"/>'
            '<edge source="A" target="A"/></graph></graphml>',
            "edge is undirected",
        ),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entity declarations"),
        ("network n { }\nvariable A { }", "line 2, column 1: 'A' has no probability block"),
        ("variable A { } probability ( A | B ) { }", "'B' is not declared"),
        ("Z,A\nA\n", "line 2: expected a cause and an effect"),
        ("Z,A,Y\nA,Y,Z\n", "line 1: expected two columns"),
        ("from,to,note\nZ,A,bidirected\nA,Y,sure\n", "'note' names kinds of edge"),
        ("Z,A\nsource,target\nA,Y\n", "line 2: this looks like a header"),
        ('Z,A\nA,"Y\nB,Y\n', "line 2: a quote is never closed"),
        ('Z,A\nA,"Y\nB,"Y"\n', "line 2: a quote is never closed"),
        ('{"nodes": []}', "JSON is not a supported"),
        ("my study, v2.csv", "Cannot read the file"),
    ],
)
def test_errors_say_where_and_why(text, message):
    with pytest.raises(oa.GraphError, match=message):
        oa.load_graph(text)


def test_size_limit_holds_before_and_after_decompression(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    for content, message in [(b" " * 1001, "limit"), (gzip.compress(b" " * 10**5), "once decompressed")]:
        with pytest.raises(oa.GraphError, match=message):
            load(tmp_path, content)
    with pytest.raises(oa.GraphError, match="gzip data is damaged"):
        load(tmp_path, gzip.compress(b"dag { A -> Y }")[:-5])


@pytest.mark.parametrize("kind", SAMPLES)
def test_edge_limit(monkeypatch, kind):
    monkeypatch.setattr(limits, "MAX_EDGES", 3)
    with pytest.raises(oa.GraphError, match="more than 3 edges"):
        oa.load_graph(SAMPLES[kind])


def test_groups_are_counted_before_they_are_multiplied():
    first, second = (" ".join(f"{letter}{number}" for number in range(4000)) for letter in "ab")
    with pytest.raises(oa.GraphError, match="more than 10,000,000 edges"):
        oa.load_graph(f"dag {{ {{{first}}} -> {{{second}}} }}")


@pytest.mark.parametrize(
    "text", ["dag " + "{" * 5000, "graph [ " + "a [ " * 5000, "<graphml>" + "<a>" * 5000]
)
def test_nesting_limit(text):
    with pytest.raises(oa.GraphError, match="more than 100 deep"):
        oa.load_graph(text)


@pytest.mark.slow
@pytest.mark.parametrize("kind", SAMPLES)
def test_fuzzed_files_give_a_graph_or_a_graph_error(tmp_path, kind):
    rng, outcomes = random.Random(kind), set()
    for _ in range(700):
        content = mutated(rng, SAMPLES[kind]).encode(rng.choice(["utf-8", "utf-8", "latin-1", "utf-16-le"]))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                outcomes.add(type(load(tmp_path, content, rng.choice(["graph", f"graph.{kind}"]))))
        except oa.GraphError as error:
            outcomes.add(type(error))
    assert outcomes == {oa.CausalGraph, oa.GraphError}


@pytest.mark.parametrize("spelling", ["Blood\xa0test", "Blood  test", "Blood\u202ftest"])
def test_odd_space_in_an_edge_list_does_not_lose_a_confounder(spelling):
    text = f"from,to\nBlood test,A\n{spelling},Y\nA,Y\n"
    assert oa.optimal_adjustment_set(text, "A", "Y").variables == ("Blood test",)


@pytest.mark.parametrize("spelling", ["blood test", "Blood\xa0test", "Blood\u200b test", "Blood test "])
def test_names_that_look_alike_warn(spelling):
    with pytest.warns(UserWarning, match="'Blood test' and .* are read as two variables"):
        graph = oa.load_graph(f'dag {{ "Blood test" -> A -> Y <- "{spelling}" }}')
    assert graph.nodes == ("Blood test", "A", "Y", spelling)


@pytest.mark.parametrize("kind", SAMPLES)
def test_no_suffix_makes_another_reader_accept_another_graph(tmp_path, kind):
    read = 0
    for suffix in "csv tsv txt dot gml graphml bif net json md R py xml ipynb".split():
        with contextlib.suppress(oa.GraphError):
            assert set(load(tmp_path, SAMPLES[kind], f"graph.{suffix}").edges) == EDGES
            read += 1
    assert read


def test_workbook_that_spans_too_many_cells_is_refused_before_it_is_opened(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row in range(1, 4000):
        book.active.cell(row, 16_384, 1)
    book.save(tmp_path / "wide.xlsx")
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(oa.GraphError, match="spans more than"):
        oa.load_graph(tmp_path / "wide.xlsx")


def test_no_edge_is_made_of_a_chain_of_groups_past_the_limit(monkeypatch):
    groups = ("{" + " ".join(f"{letter}{number}" for number in range(2000)) + "}" for letter in "abcd")
    monkeypatch.delattr(GraphBuilder, "add_edge")
    with pytest.raises(oa.GraphError, match="more than 10,000,000 edges"):
        oa.load_graph(f"dag {{ {' -> '.join(groups)} }}")
