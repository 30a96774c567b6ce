"""The reference is whole: each public name is listed, each argument described, each example run."""

import doctest
import inspect
import re
from pathlib import Path

import pytest
from printed import assert_reads_alike
from public_names import top_level, with_members

DOCS = Path(__file__).parents[1] / "docs"
PUBLIC = with_members()
EXAMPLES = [name for name, thing in PUBLIC.items() if ">>>" in (inspect.getdoc(thing) or "")]
MAIN = """ArrivalProcess CalendarNorta Norta NortaMixture Varta backtest bootstrap count_arrivals
    diagnose fit_marginal load make_marginal match_correlation match_matrix nearest_correlation
    read_table report write_table"""
# Users receive these, and do not construct them.
RESULTS = ("Backtest", "Diagnosis", "Ensemble", "Match", "MatrixMatch", "Error", "Warning")


def described(thing):
    """The arguments that have an entry with some text under "Parameters"."""
    section = re.search(r"^Parameters\n-+\n(.*?)(\n\n|\Z)", inspect.getdoc(thing), re.M | re.S)
    heads = re.findall(r"^(\S.*?)(?: : .*)?\n    \S", section[1], re.M) if section else []
    return {name.lstrip("*") for head in heads for name in head.split(", ")}


def test_everything_public_has_a_docstring():
    assert [name for name, thing in PUBLIC.items() if not inspect.getdoc(thing)] == []


def test_every_argument_is_described_and_no_other():
    wrong = {
        name: (set(inspect.signature(thing).parameters) - {"self"}) ^ described(thing)
        for name, thing in PUBLIC.items()
        if not name.endswith(RESULTS)
    }
    assert {name: arguments for name, arguments in wrong.items() if arguments} == {}


def test_every_name_is_in_the_reference():
    listed, module = set(), None
    for line in (DOCS / "reference.rst").read_text(encoding="utf-8").splitlines():
        module = line.split()[-1] if "currentmodule" in line else module
        listed.add(f"{module}.{line.strip()}")
    errors = re.findall(r"`(\w+(?:Error|Warning))`", (DOCS / "interface.md").read_text("utf-8"))
    assert set(top_level()) - listed - {f"norta_fit.{name}" for name in errors} == set()


def test_the_main_names_have_examples():
    assert {f"norta_fit.{name}" for name in MAIN.split()} <= set(EXAMPLES)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in doctest.DocTestParser().get_examples(inspect.getdoc(PUBLIC[name])):
        exec(compile(example.source, name, "single"), namespace)
        assert_reads_alike(capsys.readouterr().out, example.want.replace("<BLANKLINE>", ""))
