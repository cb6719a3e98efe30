from itertools import permutations

import joblib
import pytest

import optadj_plugin as oa
from optadj_plugin import batch

from .problems import figure_1

PAIRS = list(permutations("AYKMRF", 2))


def one_by_one(pair):
    try:
        return oa.optimal_adjustment_set(figure_1(), *pair, latent="U")
    except oa.NoAdjustmentSetError as error:
        return str(error)


@pytest.mark.parametrize(("backend", "n_jobs"), [("loky", None), ("loky", 2), ("threading", 2)])
def test_each_pair_gets_its_answer_in_its_place(backend, n_jobs):
    with joblib.parallel_config(backend):
        answers = oa.optimal_adjustment_sets(figure_1(), iter(PAIRS), n_jobs=n_jobs, latent=iter("U"))
    refusals = [answer for answer in answers if isinstance(answer, oa.NoAdjustmentSetError)]
    assert 0 < len(refusals) < len(PAIRS)
    assert all(refusal.open_path for refusal in refusals)
    assert [str(each) if each in refusals else each for each in answers] == list(map(one_by_one, PAIRS))


def test_progress_shows_only_on_long_runs(capsys, monkeypatch):
    monkeypatch.setattr(batch, "_SECONDS_BEFORE_PROGRESS", 1e6)
    oa.optimal_adjustment_sets(figure_1(), PAIRS)
    assert not capsys.readouterr().err
    monkeypatch.setattr(batch, "_SECONDS_BEFORE_PROGRESS", 0)
    oa.optimal_adjustment_sets(figure_1(), PAIRS)
    assert "30/30" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("pairs", "message"), [(("A", "Y"), "found the item 'A'"), ([("A", "y")], "mean 'Y'")]
)
def test_bad_pairs_are_raised(pairs, message):
    with pytest.raises(oa.OptadjError, match=message):
        oa.optimal_adjustment_sets(figure_1(), pairs, n_jobs=2)
