"""Messages carry their options as data, and the options are real."""

import ast
import inspect
import pickle
import re
from pathlib import Path

import pytest

import norta_fit as nf
from norta_fit.cli.app import build_parser
from norta_fit.cli.wording import for_the_shell
from norta_fit.matching.published import METHODS
from norta_fit.models.fitted.notes import Note, notes_from_json, notes_to_json
from norta_fit.text.messages import Remedy, argument, either, joined, option, remedies_of
from norta_fit.validation import limits

ROOT = Path(__file__).parents[1]
SOURCES = {
    str(path.relative_to(ROOT)): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(ROOT.glob("norta_fit/**/*.py"))
}
BUILDERS = {"option", "argument", "either", "joined"}


def public_parameters():
    things = [getattr(nf, name) for name in nf.__all__]
    things += [getattr(nf.plots, name) for name in nf.plots.__all__]
    classes = [thing for thing in things if inspect.isclass(thing)]
    functions = [thing for thing in things if inspect.isfunction(thing)]
    for kind in classes:
        for name, member in inspect.getmembers(kind, inspect.isroutine):
            ours = (getattr(member, "__module__", None) or "").startswith("norta_fit")
            if ours and (name == "__init__" or not name.startswith("_")):
                functions.append(member)
    names = {name for function in functions for name in inspect.signature(function).parameters}
    return names | {name for method in METHODS.values() for name in method.options}


def calls(tree, *names):
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in names:
            yield node


def inside_either(tree, side):
    return {node for call in calls(tree, "either") for node in ast.walk(call.args[side])}


def spelled_out(tree, names):
    """Plain text that has an option as `name=`. Python's side of `either` may."""
    spelling = re.compile(rf"(?<![\w(-])({'|'.join(names)})=")
    allowed = inside_either(tree, 0)
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            allowed.add(node.value)
        elif isinstance(node, ast.FunctionDef) and node.name == "__repr__":
            allowed.update(ast.walk(node))
    texts = (node for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [
        node.value
        for node in texts
        if node not in allowed and isinstance(node.value, str) and spelling.search(node.value)
    ]


def flattened(tree):
    """Fields of f-strings that hold a message, or a name that was given one."""
    named = {
        target.id
        for node in ast.walk(tree)
        if isinstance(node, ast.Assign) and any(calls(node.value, *BUILDERS))
        for target in node.targets
        if isinstance(target, ast.Name)
    }
    fields = (node.value for node in ast.walk(tree) if isinstance(node, ast.FormattedValue))
    return [
        ast.unparse(field)
        for field in fields
        if any(calls(field, *BUILDERS)) or getattr(field, "id", None) in named
    ]


def advised(outside_side):
    """The names in `option(...)`, other than on one side of an `either`."""
    names = set()
    for tree in SOURCES.values():
        skipped = inside_either(tree, outside_side)
        first = [call.args[0] for call in calls(tree, "option") if call not in skipped]
        names |= {node.value for node in first if isinstance(node, ast.Constant)}
    return names


@pytest.mark.slow
def test_no_plain_text_spells_an_option():
    # `a` and `b` are also the parameters of families, which have one spelling everywhere.
    names = public_parameters() - {"a", "b"}
    found = {path: spelled_out(tree, names) for path, tree in SOURCES.items()}
    assert {path: texts for path, texts in found.items() if texts} == {}


@pytest.mark.slow
def test_no_f_string_drops_the_parts_of_a_message():
    assert {path: found for path, tree in SOURCES.items() if (found := flattened(tree))} == {}


def test_the_two_searches_find_what_they_are_for():
    source = ast.parse(
        'hint = option("period", 3)\n'
        'raise InputError(f"Pass order={n}, or {hint}" + either("period=1", "no cycle"))'
    )
    assert spelled_out(source, ["order", "period"]) == ["Pass order="]
    assert flattened(source) == ["hint"]


@pytest.mark.slow
def test_every_remedy_is_a_public_parameter():
    assert {"skip_lines", "marginals"} <= advised(1) <= public_parameters()


@pytest.mark.slow
def test_every_remedy_has_a_flag():
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    flags = {flag for command in commands for flag in command._flags()}
    assert {for_the_shell(option(name)) for name in advised(0)} <= flags


def test_only_advice_is_a_remedy():
    message = argument("period", 24) + ": " + joined(" or ", [option("order", 2), option("period")])
    assert message == "period=24: order=2 or period="
    assert remedies_of(message * True) == (Remedy("order", 2), Remedy("period", ...))
    assert remedies_of(message * False) == ()


def test_remedies_survive_a_limit_a_wrapper_and_a_pickle():
    with pytest.raises(nf.LimitError) as caught:
        limits.enforce("The size", 2, 1, "Use " + option("method", "auto") + ".")
    wrapped = pickle.loads(pickle.dumps(nf.InputError("Here: " + caught.value.message)))
    assert str(wrapped) == 'Here: The size is 2, above the limit of 1. Use method="auto".'
    assert wrapped.remedies == (Remedy("method", "auto"),)


def test_every_kind_of_part_survives_in_a_note():
    message = either(option("marginals", {("a", 1): "zip"}), "or " + option("columns", [...]))
    notes = [Note("DataWarning", "plain"), Note("DataWarning", message + argument("tol", 0.1))]
    saved = notes_to_json(notes)
    assert notes_from_json(saved) == notes
    assert notes_from_json(saved)[1].message.parts == notes[1].message.parts
    assert for_the_shell(notes_from_json(saved)[1].message) == "or --columns NAME...--tol 0.1"
    saved["notes"][1][1] = "another wording"
    assert for_the_shell(notes_from_json(saved)[1].message) == "another wording"
