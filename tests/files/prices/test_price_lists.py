"""Price lists as people save them."""

import contextlib
import datetime
import math
import pickle
import random
import unicodedata
from decimal import Decimal

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import optadj_plugin as oa

from ..fuzzing import mutated

PRICES = {"NA": 1200, "007": 2.5, "Blood test": 0}


def write(tmp_path, content, name="prices.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def workbook(tmp_path, *sheets, formats=()):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, style in formats:
        sheet[cell].number_format = style
    book.save(tmp_path / "prices.xlsx")
    return tmp_path / "prices.xlsx"


LAYOUTS = [
    "| variable | cost |\n|:--|--:|\n| NA | $1200 |\n| 007 | $2.50 |\n| Blood test | $-  |\n",
    "variable,cost\nNA,1200\n007,2.5\nBlood test,0\n",
    "NA,1200\n007,2.5\nBlood test,0",
    "NA\t1200\tlab\n007\t2.5\t\nBlood test\t0\tdone\n",
    "VARIABLE;Cost (EUR)\r\nNA;1.200,00 €\r\n007;2,50 €\r\nBlood test;0 EUR\r\n",
    'name,Price\n NA , "$1,200.00"\n\n,\n007 ,$ 2.50\nBlood test,$0\n',
    "Prices, spring 2026\nExported by the lab,2026\n\n"
    "id,note,unit cost,Variable\n1,,1200,NA\n2,x,2.5,007\n3,,0,Blood test\n",
    "Price list;;\n;;\n;NA;1 200\n;007;2,5\n;Blood test;0\n",
    "Merkmal;Preis\nNA;1'200\n007;2,500\nBlood test;0,0\nNA;1200,-\n",
    "item,fee\nNA,1200\n007,2.5\nBlood test,0\nTotal,1202.5\n",
    ",0\nNA,1.2e3\n007,2.500\nBlood test,0.0\n",
    '{"NA": 1200, "007": 2.500, "Blood test": 0}',
    '{"costs": {"NA": "1200", "007": {"cost": 2.5}, "Blood test": 0}}',
    '[{"Variable": "NA", "Cost": 1200}, {"name": "007", "price": 2.5}, ["Blood test", {"cost": 0}]]',
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("text", LAYOUTS)
def test_layouts(tmp_path, text, encoding):
    assert oa.read_costs(write(tmp_path, text.encode(encoding))) == PRICES


def test_workbook(tmp_path):
    rows = [
        ["Prices"],
        [],
        [None, "Variable", "Cost"],
        [None, "NA", 1200],
        [None, 7, 2.5],
        [None, "Blood test", 0],
    ]
    rows += [[None, "Sum", 0.1 + 0.2], [None, "Fine", 1.234]]
    path = workbook(tmp_path, [["Read me"]], rows, formats=[("B5", "000"), ("C8", "#,##0.000 [$€-407]")])
    assert oa.read_costs(path) == {**PRICES, "Sum": 0.3, "Fine": 1.234}


def test_column_of_codes_such_as_rs123_is_not_read_as_rupees(tmp_path):
    assert oa.read_costs(write(tmp_path, "snp,rs123,1\nlab,FT4,2\n")) == {"snp": 1, "lab": 2}


def test_numbers_stay_exact(tmp_path):
    costs = oa.read_costs(
        write(tmp_path, "a,inf\nb,0.10000000000000000001\nc,123456789012345678901\nd,1e-400")
    )
    assert costs == {
        "a": math.inf,
        "b": Decimal("0.10000000000000000001"),
        "c": 123456789012345678901,
        "d": Decimal("1e-400"),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('variable,cost\nA,1\nB,"1,234"\n', "line 3.*1,234, which is ambiguous"),
        ('A,2.500\nB,"1,234"\n', "line 2.*ambiguous"),
        ("A;1.234\nB;2\n", "line 1.*ambiguous"),
        ("variable,cost\nA,1,234\n", "line 2.*split over two columns"),
        ("A,2\nB,1,234\n", "line 2.*more than one column holds numbers"),
        ("A,1\nB,2\n\nA,3\n", "line 4.*two prices.*line 1"),
        ('{"A": 1,\n"A": 2}', "line 2.*two prices.*line 1"),
        ("A,$1\nB,2\nC,3 €\n", "line 3.*Mixed currencies"),
        ("name,cost,currency\nA,1,USD\nB,2,CHF\n", "line 3.*Mixed currencies"),
        ("name,cost 2025,cost 2026\nA,1,2\n", "line 1.*more than one column"),
        ("A,cheap\nB,2\n", "line 1.*'cheap', which is not a number"),
        ("name,cost\nA,5%\n", "line 2.*not a number"),
        ("name,cost\nA,1.2.3\n", "line 2.*not a number"),
        ("name,cost\nA,1 2\n", "line 2.*not a number"),
        ("name,cost\nA,-$1\n", "line 2.*is -1"),
        ("name,cost\nA,\nB,1\n", "line 2: 'A' has no price"),
        ("name,cost\n,1\n", "line 2.*no variable name"),
        ("name,cost\n", "no prices"),
        ('{"A": 1,}', "line 1, column [89]: not valid JSON"),
        ('{"A": NaN}', "price of 'A' is nan"),
        ('{"A": true}', "expected a name and a number"),
        ("[[" * 100_000, "nested too deeply"),
        ("PK\x03\x04 broken", "not a readable xlsx"),
    ],
    ids=lambda value: value[:30],
)
def test_ambiguous_or_bad_files(tmp_path, text, message):
    with pytest.raises(oa.CostError, match=message):
        oa.read_costs(write(tmp_path, text))


def test_ambiguous_or_bad_workbooks(tmp_path):
    rows = [["variable", "cost"], ["A", 1], ["B", 2]]
    for arguments, formats, message in [
        ([rows, rows], [], "More than one sheet"),
        ([rows], [("B2", '"$"0'), ("B3", "0 [$£-809]")], "line 3.*Mixed currencies"),
        ([[*rows, ["C", datetime.date(2026, 5, 1)]]], [], "line 4.*not a number"),
        ([[*rows, ["C", "=B2*2"]]], [], "line 4.*has no price"),
    ]:
        with pytest.raises(oa.CostError, match=message):
            oa.read_costs(workbook(tmp_path, *arguments, formats=formats))


def cost_with(costs, *confounders):
    graph = nx.DiGraph([("A", "Y"), *((name, end) for name in confounders for end in "AY")])
    return oa.optimal_adjustment_set(graph, "A", "Y", costs=costs, default_cost=100).cost


@pytest.mark.filterwarnings("ignore:.*are read as two variables")
def test_names_match_in_any_case_and_unicode_form(tmp_path):
    path = write(tmp_path, unicodedata.normalize("NFD", "CAFÉ,1\nbmi,2\nBMI,4\n7,8\n"))
    assert (
        cost_with(oa.read_costs(path), "café", "BMI", "bmi", 7)
        == cost_with(path, "café", "BMI", "bmi", 7)
        == 15
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Bmi,1\n", "line 1: 'Bmi' is ambiguous"),
        ("age,1\nAGE,2\n", "line 2.*line 1.*two prices"),
        ("Age,1\nAeg,2\n", "line 2.*Did you mean 'Age'"),
        ("Age,\nbmi,2\n", "line 1: the variable 'Age' was taken for a title"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*are read as two variables")
def test_names_that_do_not_match(tmp_path, text, message):
    with pytest.raises(oa.CostError, match=message):
        cost_with(oa.read_costs(write(tmp_path, text)), "Age", "BMI", "bmi")


@pytest.mark.parametrize(
    ("name", "code_page"), [("Возраст", "cp1251"), ("płeć", "cp1250"), ("年齢", "cp932")]
)
def test_graphs_names_tell_the_code_page(tmp_path, name, code_page):
    path = write(tmp_path, f"{name};3\n".encode(code_page))
    assert cost_with(path, name) == cost_with(oa.read_costs(path, encoding=code_page), name) == 3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The file is not Unicode")
@pytest.mark.filterwarnings("ignore:.*a quote opens here")
def test_fuzzed_files_give_costs_or_a_cost_error(tmp_path):
    rng, read = random.Random(0), 0
    for _ in range(4000):
        with contextlib.suppress(oa.CostError):
            costs = oa.read_costs(write(tmp_path, mutated(rng, rng.choice(LAYOUTS))))
            assert all(isinstance(name, str) and cost >= 0 for name, cost in costs.items())
            read += 1
    assert 100 < read < 3900


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records", "table"])
@pytest.mark.parametrize("indexed", [False, True])
def test_every_json_layout_of_pandas(tmp_path, orient, indexed):
    frame = pd.DataFrame({"variable": list(PRICES), "cost": list(PRICES.values())})
    text = (frame.set_index("variable") if indexed and orient != "records" else frame).to_json(orient=orient)
    assert oa.read_costs(write(tmp_path, text, "prices.json")) == PRICES


@pytest.mark.parametrize(
    "text",
    [
        'variable,cost,covers\nLDL,2,\nblood draw,30,"ldl, C reactive"\n',
        "variable,cost,covers\nLDL,2\nblood draw,30,LDL,C reactive\n",
        "Item;Paid once for;Price\nLDL;;2,00 €\nblood draw;LDL + C reactive;30 €\n",
        "name,fee,variables covered\nLDL,2,\nblood draw,30,LDL\nblood draw,30,C reactive\n",
        '{"costs": {"LDL": 2}, "fees": {"blood draw": [30, ["LDL", "C reactive"]]}}',
        '{"LDL": 2, "fees": {"blood draw": {"cost": 30, "members": ["LDL", "C reactive"]}}}',
        '[{"variable": "LDL", "cost": 2}, {"name": "blood draw", "cost": 30, "covers": "LDL, C reactive"}]',
        [["variable", "cost", "covers"], ["LDL", 2], ["blood draw", 30, "LDL\nC reactive"]],
    ],
)
def test_fees_in_every_format(tmp_path, text):
    path = write(tmp_path, text) if isinstance(text, str) else workbook(tmp_path, text)
    for costs in (path, pickle.loads(pickle.dumps(oa.read_costs(path)))):
        assert cost_with(costs, "LDL", "C reactive") == 32


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("draw,30,LDX", "line 2: 'LDX' is not a variable.*mean 'LDL'"),
        ("draw,30,", "If it is a fee"),
        ("LDL,30,LDL", "a row and a name of its own"),
        ("draw,30,LDL\ndraw,20,LDL", "line 3.*two prices"),
    ],
)
def test_bad_fees_in_a_file(tmp_path, rows, message):
    with pytest.raises(oa.CostError, match=message):
        cost_with(write(tmp_path, f"variable,cost,covers\n{rows}\n"), "LDL")
