"""The README, the manual and the examples, run as a reader would run them."""

import doctest
import inspect
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import dowhy  # noqa: F401 (its first import swaps the display hook, which must not happen inside a block)
import pytest

import optadj_plugin as oa

from .manual_pages import PAGES, ROOT, find_blocks, text_of


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def check_python(block, names, page):
    test, report = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0), []
    outcome = doctest.DocTestRunner().run(test, out=report.append, clear_globs=False)
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
    names.update(test.globs)


def check_shell(block):
    for step in re.split(r"(?m)^\$ ", block)[1:]:
        command, _, shown = step.partition("\n")
        done = subprocess.run(command, shell=True, capture_output=True, text=True)
        assert (done.returncode, done.stdout, done.stderr) == (0, shown, "")


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_code_blocks_print_what_they_show(page):
    names = {}
    for language, block in find_blocks(page):
        if language == "pycon":
            check_python(block, names, page)
        elif language == "console":
            check_shell(block)
        elif language != "text":
            # One of the set-up commands starts this suite, so .ci/run runs them.
            assert page.name == "README.md"
            assert re.fullmatch(r"python3 -m venv .*(quickstart.py|pytest).*\n", block)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(target))
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_reference_lists_exactly_the_public_names():
    listed = re.findall(r"(?m)^\| `(\w+)` \|", text_of(ROOT / "docs" / "api.md").partition("## Functions")[2])
    assert sorted(listed) == sorted(oa.__all__)


@pytest.mark.parametrize("name", [name for name in oa.__all__ if inspect.isfunction(getattr(oa, name))])
def test_docstring_describes_each_parameter(name):
    function = getattr(oa, name)
    section = inspect.getdoc(function).partition("Parameters\n")[2].partition("\n\n")[0]
    described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^[^\s:][^:\n]*", section)))
    parameters = set(inspect.signature(inspect.unwrap(function)).parameters) - {"options"}
    assert parameters <= set(described)


@pytest.mark.slow
def test_quickstart_finds_the_effect_through_both_hosts():
    done = subprocess.run([sys.executable, "docs/examples/quickstart.py"], capture_output=True, text=True)
    assert done.stderr == ""
    lines = re.findall(r"(\w+): set (.*), cost (\d+), estimate (\S+), truth (\S+)", done.stdout)
    chosen = "['Coach', 'FitnessLevel']"
    assert [(*line[:3], abs(float(line[3]) - float(line[4])) < 0.03) for line in lines] == [
        ("DoWhy", chosen, "17", True),
        ("pgmpy", chosen, "17", True),
        ("Unadjusted", "[]", "0", False),
    ]


@pytest.mark.slow
def test_ecoli_example_plans_and_draws(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["plan_ecoli.py", "plan.png"])
    plan = runpy.run_path("docs/examples/plan_ecoli.py")["plan"]
    assert f"on {plan.best.n:,} subjects" in capsys.readouterr().out
    assert plan.best.cost > plan.table["cost"].min()
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_nhefs_example_finds_the_published_effect_whatever_the_seed(monkeypatch):
    estimates = []
    for seed in "012":
        monkeypatch.setattr(sys, "argv", ["nhefs.py", seed])
        estimates.append(runpy.run_path("docs/examples/nhefs.py")["estimate"])
    values = [each.value for each in estimates]
    # The book's models give 3.4 to 3.5, with a standard error of 0.5, but the choice of terms moves that:
    # AIPW gives 3.47 with the book's terms and 3.38 with main effects. Our own terms are chosen from the
    # data, so the bound allows twice that difference. The seed, which must hardly matter, has its own bound.
    assert values == pytest.approx([3.45] * 3, abs=0.2)
    assert max(values) - min(values) < 0.1
    assert estimates[0].confidence_interval == pytest.approx((2.5, 4.5), abs=0.25)
