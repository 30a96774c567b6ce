"""Durations and opening hours through the command."""

import numpy as np
import pandas as pd
import pytest

import norta_fit as nf


@pytest.fixture
def calls(tmp_path):
    random = np.random.default_rng(0)
    talk = random.gamma(3, 40, 120).round().astype(int)
    table = {
        "date": pd.date_range("2024-01-01", periods=12).repeat(10),
        "talk": [f"0:{each // 60:02}:{each % 60:02}" for each in talk],
        "wait": [f"{each // 60:02}:{each % 60:02}" for each in random.poisson(talk / 2)],
        "shift": random.choice(["06:00", "14:00"], 120),
    }
    pd.DataFrame(table).to_csv(tmp_path / "calls.csv", index=False)
    return tmp_path / "calls.csv"


@pytest.mark.slow
def test_fit_sample_and_report(shell, calls):
    model, drawn = calls.with_name("model.json"), calls.with_name("drawn.xlsx")
    said = " ".join(shell.ok(f"fit {calls} --family gamma -o {model}").err.split())
    assert "--durations mm:ss" in said
    assert "--text shift" in said
    assert not shell.ok(f"fit {calls} --family gamma --durations mm:ss --text shift -o {model}").err
    fitted = nf.load(model)
    assert list(fitted.categories_) == ["shift"]
    assert fitted.marginals_["talk"].family == fitted.marginals_["wait"].family == "gamma"
    for given in "0:02:00", "02:00", "120":
        shell.ok(f"sample {model} -n 3 --given talk={given} -o {drawn}")
        assert nf.read_table(drawn)["talk"].dt.total_seconds().tolist() == [120] * 3
    assert "0:05:30" in shell.error(f"sample {model} -n 3 --given talk=long")
    shell.ok(f"sample {model} -n 100 --seed 1 -o {drawn}")
    for table in calls, drawn:
        assert "verdict" in shell.json(f"report {model} {table}")


def test_a_model_of_clock_labels_still_reads_its_data(shell, calls):
    model = calls.with_name("model.json")
    table = pd.read_csv(calls)[["wait", "shift"]][:10].sample(60, replace=True, random_state=0)
    table.to_csv(calls, index=False)
    shell.ok(f"fit {calls} --durations labels -o {model}")
    assert set(nf.load(model).sample(50, 0)["wait"]) <= set(table["wait"])
    assert "verdict" in shell.json(f"report {model} {calls}")
