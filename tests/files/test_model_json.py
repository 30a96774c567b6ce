"""Model files that passed through tools with one type of number."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import norta_fit as nf

OLD = sorted((Path(__file__).parents[1] / "saved_models").glob("v1_*.json"))
STRINGIFY = "console.log(JSON.stringify(JSON.parse(require('fs').readFileSync(0, 'utf8'))))"
PROGRAMS = {
    "jq": ["-S", 'walk(if type == "number" then . + 0 else . end)'],
    "node": ["-e", STRINGIFY],
}


def as_a_double(text):
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 1e21 else value


@pytest.fixture(params=["doubles", *PROGRAMS])
def rewritten(request, tmp_path):
    def rewrite(path):
        text = path.read_text()
        if request.param == "doubles":
            text = json.dumps(json.loads(text, parse_float=as_a_double, parse_int=as_a_double))
        elif shutil.which(request.param):
            words = [request.param, *PROGRAMS[request.param]]
            text = subprocess.check_output(words, input=text, text=True)
        else:
            pytest.skip(f"needs {request.param}")
        (tmp_path / "rewritten.json").write_text(text)
        return tmp_path / "rewritten.json"

    return rewrite


@pytest.fixture
def saved(tmp_path):
    marginals = {
        1.0: stats.poisson(3),
        2: stats.uniform(-0.0, 1e17),
        2**60 + 1: stats.binom(3, 0.5),
    }
    nf.Norta.from_marginals(marginals, -0.0, random_state=2**100 + 1).save(tmp_path / "a.json")
    return tmp_path / "a.json"


def content(path, tmp_path):
    nf.load(path).save(tmp_path / "again.json")
    return json.loads((tmp_path / "again.json").read_text())["checksum"]


def test_labels_signs_and_long_seeds_come_back_exactly(saved, rewritten, tmp_path):
    assert content(rewritten(saved), tmp_path) == content(saved, tmp_path)
    pd.testing.assert_frame_equal(nf.load(rewritten(saved)).sample(5), nf.load(saved).sample(5))


@pytest.mark.slow
@pytest.mark.parametrize("path", OLD, ids=lambda path: path.stem)
def test_files_that_do_not_list_their_types(path, rewritten, tmp_path):
    assert content(rewritten(path), tmp_path) == content(path, tmp_path)


def test_a_rounded_seed_that_cannot_be_restored_is_refused(saved, rewritten):
    document = json.loads(saved.read_text())
    del document["number_types"]
    saved.write_text(json.dumps(document))
    with pytest.raises(nf.ModelFileError, match="rounds a long seed"):
        nf.load(rewritten(saved))


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("mean", [4, np.nextafter(3, 4), True, "3", 10**400])
def test_an_edit_is_still_caught(tmp_path, listed, mean):
    nf.Norta.from_marginals([stats.poisson(3)] * 2, 0.3).save(path := tmp_path / "a.json")
    document = json.loads(path.read_text(), parse_float=as_a_double)
    document["model"]["marginals"][0][0]["params"]["mu"] = mean
    path.write_text(
        json.dumps({k: v for k, v in document.items() if listed or k != "number_types"})
    )
    with pytest.raises(nf.ModelFileError, match="changed after"):
        nf.load(path)
