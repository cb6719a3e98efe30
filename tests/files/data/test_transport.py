"""A SAS transport file may hold several data sets, of which only one has the subjects."""

from itertools import permutations

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import optadj_plugin as oa
from tests.dataset.reading import dataset_of

LIBRARY_HEADER = 240


def draw_table(names, rows):
    return pd.DataFrame(np.random.default_rng(rows).normal(size=(rows, len(names))), columns=list(names))


def save_library(path, tables, version=5, repeats_header=False):
    """pyreadstat writes one data set to a file. PROC COPY puts each further one after it, headers and all."""
    parts = []
    for title, table in tables:
        pyreadstat.write_xport(table, str(path), table_name=title, file_format_version=version)
        parts.append(path.read_bytes()[LIBRARY_HEADER if parts and not repeats_header else 0 :])
    path.write_bytes(b"".join(parts))
    return path


@pytest.mark.parametrize("repeats_header", [False, True])
@pytest.mark.parametrize("version", [5, 8])
def test_the_data_set_of_the_graph_is_read_wherever_it_stands(tmp_path, version, repeats_header):
    # These numbers of rows leave every amount of padding in the last record.
    for rows, order in enumerate([*permutations(range(3))] * 2, 20):
        study = draw_table("ZAY", rows)
        tables = [("STUDY", study), ("LAB", draw_table("PQR", 31)), ("VISITS", draw_table("AB", 7))]
        path = save_library(tmp_path / "data.xpt", [tables[at] for at in order], version, repeats_header)
        dataset = dataset_of(path)
        assert dataset.frame.to_numpy() == pytest.approx(study.to_numpy())
        assert "only STUDY is read" in dataset.notes[0]


@pytest.mark.parametrize(
    ("names", "message"), [("ZAY", "More than one could be the study's"), ("PQ", "None has a variable")]
)
def test_data_sets_that_fit_equally_well_are_refused_by_name(tmp_path, names, message):
    tables = [("WAVE1", draw_table(names, 20)), ("WAVE2", draw_table(names, 30))]
    with pytest.raises(oa.OptadjError, match=f"several data sets. {message}.*'WAVE1', 'WAVE2'"):
        dataset_of(save_library(tmp_path / "data.xpt", tables))


def test_variables_that_are_spread_over_data_sets_are_refused(tmp_path):
    tables = [("BASE", draw_table("Z", 20)), ("LAB", draw_table("P", 20)), ("TRIAL", draw_table("AY", 20))]
    with pytest.raises(oa.OptadjError, match="spread over 'BASE', 'TRIAL'"):
        dataset_of(save_library(tmp_path / "data.xpt", tables))


def test_text_that_quotes_a_header_starts_no_data_set(tmp_path):
    study = draw_table("ZAY", 1).assign(remark="HEADER RECORD*******MEMBER  HEADER RECORD!!!!!!!")
    dataset = dataset_of(save_library(tmp_path / "data.xpt", [("STUDY", study)]))
    assert (len(dataset.frame), dataset.notes) == (1, ())
