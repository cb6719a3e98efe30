"""What a command's help offers, and what `find` prints when no set is valid."""

import json
import re

import pytest

from optadj_plugin.cli.main import main
from optadj_plugin.cli.parser import parse

MEDIATED = "dag { A [exposure] Y [outcome] A -> M -> Y  A <- Z -> Y }"
REQUIRED = {
    "find": [],
    "check": [],
    "list": [],
    "show": [],
    "budget": ["--budget", "3"],
    "plan": ["--ci-width", "1"],
    "estimate": ["--data", "data.csv"],
    "test": ["--data", "data.csv"],
}


def help_of(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    return capsys.readouterr().out


@pytest.mark.parametrize("command", REQUIRED)
def test_help_is_grouped_and_starts_with_what_is_required(command, capsys):
    text = help_of(command, capsys)
    headings = re.findall(r"(?m)^(\w.*):$", text)
    assert headings[0] == "required"
    assert not {"options", "positional arguments"} & set(headings)
    usage, *_ = text.splitlines()
    first_groups = text[len(usage) : text.index("output:" if command == "show" else "the causal question:")]
    for flag in REQUIRED[command][:1]:
        assert flag in usage
        assert flag in first_groups


@pytest.mark.parametrize("command", ["find", "check", "list", "budget"])
def test_help_offers_exactly_the_values_that_work(command, capsys):
    text = help_of(command, capsys)
    values = {
        "--effect": ["total", "direct", "natural"],
        "--criterion": ["min_cost", "min_size", "minimal", "min_variance", "cautious"],
    }
    for flag, offered in re.findall(r"(--effect|--criterion) {(.*)}", text):
        working = [
            each for each in values[flag] if main([command, MEDIATED, *REQUIRED[command], flag, each]) < 2
        ]
        assert working == offered.split(",")


@pytest.mark.parametrize("command", ["budget", "plan", "estimate", "test"])
def test_a_hidden_flag_is_still_parsed(command, capsys):
    assert not re.search("--mediators|natural", help_of(command, capsys))
    assert parse([command, MEDIATED, *REQUIRED[command], "--effect", "natural", "--mediators", "M"]).mediators


def test_abbreviations_of_earlier_releases_keep_their_meaning():
    for treatment, selection in (("--t", "--s"), ("--tr", "--se"), ("--tre", "--sel")):
        arguments = parse(["find", MEDIATED, treatment, "A", selection, "S"])
        assert (arguments.treatment, arguments.selection, arguments.sequential) == (["A"], ["S"], False)
    for fee in ("--f", "--fe", "--fee"):
        assert parse(["find", MEDIATED, fee, "visit", "3", "A,B"]).fees == [["visit", "3", "A,B"]]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["A -> Y; A <-> Y"], {"open_path": ["A", "Y"], "measure": None, "complete": True}),
        (["A <- U -> Y <- A", "--latent", "U"], {"measure": ["U"]}),
        (["pdag { A -- Y }"], {"undirected_edges": [["A", "Y"]], "complete": False}),
        (["A <- Z -> Y <- A", "A -> Z -> Y"], {"graphs": [0, 1]}),
        (["A -> Y", "--effect", "natural"], {"open_path": None}),
    ],
)
def test_find_prints_json_when_there_is_no_set(words, expected, capsys):
    assert main(["find", *words, "--treatment", "A", "--outcome", "Y", "--json"]) == 1
    output, errors = capsys.readouterr()
    answer = json.loads(output)
    assert answer.items() >= {"designs": [], **expected}.items()
    assert errors == f"optadj: {answer['reason']}\n"


def test_find_prints_the_other_designs_in_a_large_graph(capsys):
    graph = "dag { Z -> A -> Y; A <-> Y; " + "; ".join(f"v{at}" for at in range(5000)) + " }"
    assert main(["find", graph, "--treatment", "A", "--outcome", "Y"]) == 1
    assert "Use the instrument Z" in capsys.readouterr().out
