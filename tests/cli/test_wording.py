"""The command's wording of options, in errors, warnings, notes and advice."""

import json
import pickle
import pickletools
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import norta_fit as nf
from norta_fit.cli.app import build_parser
from norta_fit.cli.wording import for_a_spec, for_the_shell
from norta_fit.files.storage.model_json import read_model, write_model
from norta_fit.text.messages import Remedy, argument, either, option, remedies_of


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (option("header", True) + " or " + option("header", False), "--header or --no-header"),
        (option("skip_lines", [2, np.int64(118)]), "--skip-lines 2 118"),
        (option("text", ["unit [s]"]), '--text "unit [s]"'),
        (option("missing", ["-999"]), "--missing -999"),
        (option("missing", ["--"]), '--missing="--"'),
        (option("missing", ["$(x)"]), "--missing '$(x)'"),
        (option("date_format", "%d/%m/%Y %H.%M"), '--date-format "%d/%m/%Y %H.%M"'),
        (option("columns", [...]), "--columns NAME..."),
        (option("period"), "--period"),
        (option("marginals", {("a", "08:00"): "zip"}), '--family "a 08:00=zip"'),
        (option("marginals", {"a": "zip", 2: "t"}), "--family a=zip --family 2=t"),
        (argument("tol", 1e-6), "--tol 1e-06"),
        (argument("n_jobs") + " must", "--jobs must"),
        (argument("scale") + " must", "scale must"),
        (either("drop it", "pass " + option("drop", ["a b"])), 'pass --drop "a b"'),
        ("Column 'the period=3' has order=3", "Column 'the period=3' has order=3"),
        ("gamma(a=2, scale=3)", "gamma(a=2, scale=3)"),
    ],
)
def test_options_become_flags_and_text_stays(message, expected):
    assert for_the_shell(message) == expected


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.text("-1.a ,'\"$\\!=%*é", min_size=1, max_size=4), min_size=1, max_size=3))
def test_advice_can_be_typed_as_it_is_shown(values):
    # argparse drops a bare "--" before Python 3.13, wherever it stands.
    values = [value for value in values if value != "--"]
    typed = shlex.split(for_the_shell(option("missing", values)))
    assert build_parser().parse_args(["repair", "-", *typed]).missing == values


def test_a_spec_gets_keys_and_its_one_flag():
    message = argument("tol") + ", " + option("measure", "kendall") + ", " + option("encoding", "x")
    assert for_the_shell(for_a_spec(message)) == 'tol, measure = "kendall", --encoding x'


def test_a_spec_is_advised_in_toml(shell):
    Path("s.toml").write_text('measure = "pearson"\n[marginals]\na = "zipf(2)"\nb = "norm"\n')
    assert 'Use measure = "spearman".' in shell.error("build s.toml")


@pytest.mark.parametrize("name", ["day_length.csv", "a Varta order=3.csv", "sample(s) of.csv"])
def test_the_name_of_a_file_is_never_altered(shell, name):
    assert repr(name) in shell.error(["fit", name])
    Path(name).write_text("a,b\n1,2\n3,4,5\n6,7\n")
    said = shell.error(["fit", name])
    assert f"{name}: " in said
    assert "--skip-lines 3" in said


def test_a_command_has_its_own_name_for_an_option(shell):
    assert "--every must" in shell.error("arrivals model.json -n 1 --every -3")
    assert "--period is 99,999" in shell.error("fit hourly.csv --period 99999")


@pytest.fixture(scope="module")
def without_its_cycle():
    hours = pd.date_range("2024-01-01", periods=24 * 8, freq="h", name="time")
    calls = np.random.default_rng(0).poisson(30 + 25 * np.sin(hours.hour / 24 * 2 * np.pi))
    data = pd.DataFrame({"calls": calls}, hours)
    with pytest.warns(nf.CycleWarning, match="period=24") as caught:
        model = nf.Varta(1, marginals="nbinom").fit(data)
    assert caught[0].message.remedies == (Remedy("period", 24),)
    return model, data


def test_a_note_keeps_its_options_in_a_file_and_in_a_pickle(shell, without_its_cycle):
    model = without_its_cycle[0]
    model.save("cycle.json")
    assert "Fit with --period 24." in shell.json("show cycle.json")["notes"][0]["message"]
    nf.load("cycle.json").save("again.json")
    assert Path("again.json").read_text() == Path("cycle.json").read_text()
    pickled = pickle.dumps(model)
    assert remedies_of(pickle.loads(pickled).notes_[0].message) == (Remedy("period", 24),)
    words = {word for _, word, _ in pickletools.genops(pickled) if isinstance(word, str)}
    assert {word for word in words if word.startswith("norta_fit")} == {"norta_fit.pickles"}


def test_a_note_without_parts_prints_as_stored(shell, without_its_cycle):
    assert "note_parts" not in read_model("model.json")[0]
    without_its_cycle[0].save("cycle.json")
    saved = read_model("cycle.json")[0]
    del saved["note_parts"]
    write_model(saved, "old.json")
    assert shell.json("show old.json")["notes"][0]["message"] == saved["notes"][0][1]
    nf.load("old.json").save("again.json")
    assert read_model("again.json")[0] == saved


@pytest.mark.slow
def test_advice_is_worded_in_the_json_and_on_the_page(shell):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"order=3": rng.poisson(rng.gamma(2, 9, 80))})
    model = nf.Norta("poisson").fit(data)
    diagnosis = nf.diagnose(model, data)
    (advice,) = diagnosis.findings["what_to_do"]
    assert type(advice) is str
    assert advice.endswith("""marginals={'order=3': "nbinom"}.""")
    assert diagnosis.remedies == [(Remedy("marginals", {"order=3": "nbinom"}),)]

    model.save("poor.json")
    nf.write_table(data, "poor.csv")
    facts = shell.json("report poor.json poor.csv -o page.html")
    assert facts["findings"][0]["what_to_do"].endswith("--family order=3=nbinom.")
    assert facts["remedies"] == json.loads(json.dumps(diagnosis.to_dict()))["remedies"]
    assert facts["remedies"][0]["value"] == {"order=3": "nbinom"}
    assert "--family order=3=nbinom." in Path("page.html").read_text(encoding="utf-8")
    assert "--family order=3=nbinom" in shell.ok("report poor.json poor.csv").out.replace(
        "\n  ", ""
    )
    assert shell.ok("fit poor.csv --family order=3=nbinom")


@pytest.mark.slow
def test_the_page_words_the_notes_of_a_loaded_model(shell, without_its_cycle):
    model, data = without_its_cycle
    model.save("cycle.json")
    nf.write_table(data, "cycle.csv", index=True)
    shell.ok("report cycle.json cycle.csv -o page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert page.count("Fit with --period 24.") == 2
    assert "period=24" not in page
    assert "in diagnosis." not in page
