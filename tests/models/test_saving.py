"""Model files: whole, versioned, and never trusted when damaged."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import norta_fit as nf
from norta_fit.files.storage.model_json import write_model


@pytest.fixture
def saved(tmp_path):
    marginals = {
        "calls": stats.nbinom(0.5, 0.1),
        "minutes": stats.fisk(3, scale=2),
        "n": stats.zipf(2),
    }
    model = nf.Norta.from_marginals(
        marginals, 0.4, random_state=np.random.SeedSequence(8).spawn(2)[1]
    )
    model.save(tmp_path / "model.json")
    return model, tmp_path / "model.json"


def test_a_loaded_model_is_whole(saved):
    model, path = saved
    loaded = nf.load(path)
    assert loaded.sample(100, 3).equals(model.sample(100, 3))
    assert loaded.sample(5).equals(model.sample(5))
    assert loaded.summary() == model.summary()
    assert loaded.pairs().equals(model.pairs())
    assert loaded.marginals_ == model.marginals_ == loaded.marginals


def test_a_fit_keeps_its_settings_notes_and_rankings(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).poisson(1, (15, 20))).add_prefix("c")
    with pytest.warns(nf.NortaWarning):
        model = nf.Norta(
            {"c0": ["poisson", "geom"]}, "kendall", 4, shrinkage="auto", structure="decay"
        ).fit(table)
    model.save(tmp_path / "model.json")
    loaded = nf.load(tmp_path / "model.json")
    assert loaded.get_params() == model.get_params()
    assert (loaded.notes_, loaded.structure_) == (model.notes_, model.structure_)
    assert loaded.marginals_["c1"].selection == model.marginals_["c1"].selection


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again(saved, encoding):
    model, path = saved
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2), encoding=encoding)
    assert nf.load(path).sample(3, 0).equals(model.sample(3, 0))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "not valid JSON"),
        (lambda text: "", "not valid JSON"),
        (lambda text: "[" * 10**5, "not valid JSON"),
        (lambda text: "[1, 2]", "not a norta-fit model"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "newer.*Upgrade"),
        (lambda text: text.replace("0.4,", "0.5,", 1), "changed after it was saved"),
    ],
)
def test_a_damaged_or_newer_file(saved, damage, message):
    _, path = saved
    path.write_text(damage(path.read_text()))
    with pytest.raises(nf.ModelFileError, match=message):
        nf.load(path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda model: model.pop("schema"),
        lambda model: model.update(kind="os.system"),
        lambda model: model["marginals"][0].pop(),
        lambda model: model["marginals"][0][0].update(family="__import__"),
        lambda model: model["correlations"].update(latent=[0.9, 0.9, -0.9]),
        lambda model: model["correlations"].update(target=[0.1]),
        lambda model: model["settings"].update(colour="red"),
    ],
)
def test_nonsense_under_a_right_checksum(saved, damage):
    _, path = saved
    content = json.loads(path.read_text())["model"]
    damage(content)
    write_model(content, path)
    with pytest.raises(nf.ModelFileError):
        nf.load(path)


def test_a_failed_save_leaves_the_old_file(saved):
    _, path = saved
    before = path.read_bytes()
    with pytest.raises(TypeError, match="cannot be saved"):
        nf.Norta.from_marginals({frozenset("a"): stats.norm()}, [[1]]).save(path)
    assert path.read_bytes() == before
    assert [file.name for file in path.parent.iterdir()] == ["model.json"]
