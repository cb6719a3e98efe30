"""A release of DoWhy that renames what we rely on cannot change a number in silence."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import dowhy
import pytest
from dowhy.causal_estimators.linear_regression_estimator import LinearRegressionEstimator

import optadj_plugin as oa
from optadj_plugin.strategies.dowhy.required_names import FOR_THE_MENDS, FOR_THE_SET

PACKAGE = Path(oa.__file__).parent


def list_private(required):
    return {name.partition("(")[0] for names in required.values() for name in names if name.startswith("_")}


def list_private_names_in(paths):
    """Those of attributes and methods, also where a string gives one to getattr."""
    names = set()
    for node in (node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))):
        if isinstance(node, ast.ClassDef):
            names |= {each.name for each in node.body if isinstance(each, ast.FunctionDef)}
        elif isinstance(node, ast.Attribute | ast.Constant):
            names.add(str(getattr(node, "attr", None) or node.value))
    return {name for name in names if re.fullmatch(r"_[a-z]\w*", name)}


def test_the_list_has_just_the_private_names_that_the_code_uses():
    ours = [
        path for path in (PACKAGE / "strategies" / "dowhy").rglob("*.py") if path.stem != "required_names"
    ]
    folder = Path(dowhy.__file__).parent
    theirs = [*folder.glob("causal_*.py"), folder / "do_sampler.py", *folder.glob("causal_estimators/*.py")]
    used = list_private_names_in([*ours, PACKAGE / "adapters" / "dowhy.py"]) & list_private_names_in(theirs)
    assert used == list_private(FOR_THE_SET) | list_private(FOR_THE_MENDS)


def test_a_method_with_other_parameters_counts_as_missing(monkeypatch):
    monkeypatch.setattr(LinearRegressionEstimator, "_estimate_std_error", lambda self, kind: None)
    with pytest.warns(oa.OptadjWarning, match="lacks LinearRegressionEstimator._estimate_std_error"):
        oa.register()
    with pytest.raises(oa.OptadjError, match=r"Call optadj_plugin\.estimate_effect"):
        dowhy.causal_estimators.get_class_object("optadj_estimator")


@pytest.mark.slow
def test_each_renamed_name_gives_a_warning_and_dowhys_own_arithmetic():
    essential = list_private(FOR_THE_SET)
    names = sorted(essential | list_private(FOR_THE_MENDS))
    command = [sys.executable, "-m", f"{__package__}.renamed_dowhy", *names]
    output = subprocess.run(command, capture_output=True, text=True, check=False, cwd=PACKAGE.parent)
    assert output.returncode == 0, output.stderr[-2000:]
    found = json.loads(output.stdout)
    assert found["mended"]["warnings"] == found["kept"]["warnings"] == []
    assert found["mended"]["numbers"] != pytest.approx(found["kept"]["numbers"])
    for name in names:
        (warning,) = found[name]["warnings"]
        assert f".{name}" in warning
        if name not in essential:
            assert "keep_estimators=True" in warning
            assert found[name]["numbers"] == pytest.approx(found["kept"]["numbers"]), name
