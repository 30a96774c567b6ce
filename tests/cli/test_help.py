import inspect
import re
import shlex

import pytest

import norta_fit as nf
from norta_fit.arrivals.timetable import UNITS
from norta_fit.cli import flags
from norta_fit.cli.app import build_parser
from norta_fit.cli.commands import COMMANDS, arrivals, sample
from norta_fit.cli.wording import FLAGS
from norta_fit.matching import MEASURES
from norta_fit.matching.published import METHODS
from norta_fit.sampling import DESIGNS

NAMES = [command.name for command in COMMANDS]
EXAMPLES = [example for command in COMMANDS for example in command.examples]


@pytest.mark.parametrize("name", NAMES)
def test_help_has_examples_and_fits_any_screen(shell, name):
    text = shell.ok(f"{name} --help").out
    assert f"examples:\n  norta-fit {name}" in text
    assert "--json" in text
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 80


def test_no_arguments_list_the_commands(shell):
    text = shell.ok("").out
    assert text == shell.ok("--help").out
    assert all(f"\n    {name} " in text for name in NAMES)
    for line in text.partition("examples:\n")[2].splitlines():
        if "--help" not in line:
            assert build_parser().parse_args(shlex.split(line)[1:]).run


def test_version(shell):
    assert shell.ok("--version").out == f"norta-fit {nf.__version__}\n"


# The demo and the page are slow, and have tests of their own.
@pytest.mark.slow
@pytest.mark.parametrize("example", [e for e in EXAMPLES if not re.search("^demo|html", e)])
def test_every_example_runs(shell, example):
    assert shell.ok(example).out


@pytest.mark.parametrize("example", EXAMPLES)
def test_every_example_takes_json(example):
    assert build_parser().parse_args([*shlex.split(example), "--json"]).json


def test_the_choices_in_the_help_are_the_librarys():
    assert set(flags.MEASURES) == set(MEASURES)
    assert set(flags.METHODS) == {"auto", *METHODS}
    assert set(flags.METHOD_OPTIONS) == {o for m in METHODS.values() for o in m.options}
    assert set(sample.DESIGNS) == set(DESIGNS)
    assert set(arrivals.UNITS) == set(UNITS)
    assert {"path", "columns", *flags.READING} == set(inspect.signature(nf.read_table).parameters)


@pytest.mark.parametrize("name", ["fit", "counts", "forecast", "report", "bootstrap", "repair"])
def test_whatever_reads_a_table_has_the_reading_options(shell, name):
    text = shell.ok(f"{name} --help").out
    assert [option for option in flags.READING if option.replace("_", "-") not in text] == []


def test_messages_name_only_flags_that_exist(shell):
    words = {word for name in NAMES for word in shell.ok(f"{name} --help").out.split()}
    assert set(FLAGS.values()) <= words
