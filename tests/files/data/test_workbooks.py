"""A number that a workbook stores is that number, whatever the cells of text around it look like."""

import numpy as np
import openpyxl
import pytest

import optadj_plugin as oa
from tests.dataset.reading import covariate_of, dataset_of

STYLES = ["General", "0.00", "#,##0", "0.0%", "0.00E+00", "000", '#,##0.00 "€"', "[$$-409]#,##0.00", "@"]


def save_workbook(path, covariate, outcome, style="General"):
    book = openpyxl.Workbook()
    book.active.append(["Z", "A", "Y"])
    for row, cell in enumerate(covariate):
        book.active.append([cell, row % 2, outcome[row % len(outcome)]])
        book.active.cell(row + 2, 1).number_format = style
    book.save(path)
    return path


@pytest.mark.parametrize("text", ["2,5", "2.5", "1.234,5", "1,234.5", "7"])
def test_stored_numbers_do_not_depend_on_the_notation_of_text(tmp_path, text):
    rng = np.random.default_rng(0)
    for style in STYLES:
        drawn = rng.integers(-(10**6), 10**6, 20) / 10.0 ** rng.integers(0, 9, 20)
        numbers = [-1.234, 1.234, -123.456, 1234, 1.234e-9, -1.234e20, *drawn.tolist()]
        path = save_workbook(tmp_path / "data.xlsx", numbers, [text, -2.125], style)
        frame = dataset_of(path).frame
        assert frame["Z"].tolist() == numbers
        assert frame["Y"].iloc[1] == -2.125


def test_stored_numbers_say_nothing_of_how_text_writes_its_decimals(tmp_path):
    path = save_workbook(tmp_path / "data.xlsx", [0.5, "1,234", 2.25, 1.234], [0.5, 1.5, 4])
    with pytest.raises(oa.OptadjError, match="line 3: the value is 1,234, which is ambiguous"):
        covariate_of(path)
    save_workbook(path, [0.5, "1,234", "2,25", 1.234, "1.234"], [0.5, 1.5, 4])
    assert covariate_of(path).values.tolist() == [0.5, 1.234, 2.25, 1.234, 1234]


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        ([1.234, "1.234", 7, "7"], [1.234, 7]),
        ([1.234, "1.234", 250.1, "250.10"], ["1.234", "250.1", "250.10"]),
        ([-1.234, "other", 0.1 + 0.2, 0.3], [-1.234, 0.3, "other"]),
    ],
)
def test_a_code_is_one_category_whether_it_is_stored_as_a_number_or_as_text(tmp_path, cells, levels):
    path = save_workbook(tmp_path / "data.xlsx", cells * 2, [0.5, 1.5, 4])
    assert covariate_of(path, categorical="Z").levels == levels


def test_a_row_of_totals_is_found_among_stored_numbers(tmp_path):
    numbers = [-1.125, -2.125, -3.125, -1.375, -2.375, -1.001]
    book = openpyxl.Workbook()
    for row in [["Z", "A", "Y"], *([number, 1, "2,5"] for number in numbers), [sum(numbers), 6, None]]:
        book.active.append(row)
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(oa.OptadjError, match=r"line 8: .* looks like a summary"):
        dataset_of(tmp_path / "data.xlsx")
