"""`diagnose` on every sort of model and table."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import norta_fit as nf
from norta_fit.diagnostics import evidence

pytestmark = pytest.mark.filterwarnings("ignore::norta_fit.NortaWarning")


def counts(rows=60, width=3, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(rng.poisson(4 * rng.gamma(8, 1 / 8, (rows, 1)), (rows, width)))


def awkward():
    table = counts().set_axis(pd.MultiIndex.from_product([["a"], [1, 2, 3]]), axis=1)
    table["b", "constant"], table["b", "copy"] = 7.5, table["a", 1]
    table["b", "label"] = np.where(table["a", 2] > 3, "busy", "calm")
    table["b", "wait"] = pd.to_timedelta(np.random.default_rng(1).exponential(size=60), "s")
    table["a", 3] = table["a", 3].astype("Int64").mask(np.arange(60) % 4 == 0)
    return table


def shop():
    """Closed at night, so some phases have no rows."""
    index = pd.date_range("2024-01-01", periods=160, freq="6h")
    return counts(160, 1).set_axis(index)[index.hour > 0][0]


CASES = {
    "awkward": lambda: (nf.Norta(), awkward()),
    "one column, array": lambda: (nf.Norta(), counts(width=1).to_numpy()),
    "constants": lambda: (nf.Norta(), pd.DataFrame({"a": [1] * 30, "b": ["x"] * 30})),
    "two rows": lambda: (nf.Norta(), pd.DataFrame({"a": [1.5, 2.5], "b": [3, 1]})),
    "constant total": lambda: (nf.Norta(), pd.DataFrame({"a": [0, 1] * 20, "b": [1, 0] * 20})),
    "closed hours": lambda: (nf.Varta(period=4), shop()),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_sort_of_table_passes_its_own_fit_and_gives_strict_json(case):
    model, data = CASES[case]()
    diagnosis = nf.diagnose(model.fit(data), data)
    assert (diagnosis.basis, diagnosis.passed) == ("fitted", True), diagnosis
    plain = json.loads(json.dumps(diagnosis.to_dict(), allow_nan=False))
    assert len(plain["columns"]) == model.n_features_in_
    assert str(diagnosis).startswith(diagnosis.verdict[:60])


def test_the_basis_is_told_from_the_values_and_survives_saving(tmp_path):
    data = counts(width=1)
    nf.Norta().fit(data).save(tmp_path / "model.json")
    model = nf.load(tmp_path / "model.json")
    assert evidence.Evidence(model, data[::-1], 0).basis == "fitted"
    assert evidence.Evidence(model, counts(width=1, seed=1), 0).basis == "held out"
    model = nf.Norta().fit(counts())
    assert evidence.Evidence(model, counts(seed=1), 0).basis == "held out"


@pytest.mark.slow
def test_the_result_repeats_and_leaves_the_models_stream_alone():
    data = counts(30, 2)
    model, twin = (nf.Norta(random_state=1).fit(data) for _ in range(2))
    assert nf.diagnose(model, data).to_dict() == nf.diagnose(model, data).to_dict()
    assert model.sample(5).equals(twin.sample(5))


def test_impossible_values_are_counted():
    model = nf.Norta.from_marginals({"calls": stats.poisson(4)}, 1)
    data = model.sample(200, 0).astype(float)
    data.iloc[:3, 0] = [-1, 2.5, 3.5]
    diagnosis = nf.diagnose(model, data)
    assert not diagnosis.passed
    assert diagnosis.findings["problem"][0] == "The model cannot give 3 of its 200 values."


def test_new_data_may_have_new_labels_and_empty_columns():
    data = awkward()
    model = nf.Norta().fit(data)
    data["b", "label"], data["a", 2] = "shut", np.nan
    columns = nf.diagnose(model, data).columns
    by_label = dict(zip(columns["column"], columns["status"], strict=True))
    assert (by_label["b", "label"], by_label["a", 2]) == ("problem", "not tested")


@pytest.mark.slow
def test_on_very_large_data_a_small_difference_is_minor(monkeypatch):
    monkeypatch.setattr(evidence, "_MOST_VALUES", 40_000)
    model = nf.Norta.from_marginals([stats.norm()], 1)
    data = np.random.default_rng(0).normal(0.035, 1, (100_000, 1))
    diagnosis = nf.diagnose(model, data)
    assert diagnosis.passed
    assert diagnosis.findings["status"].tolist() == ["minor"]
    assert "40,000 of the 100,000 rows" in diagnosis.assumption


@pytest.mark.slow
def test_a_long_series_is_checked_in_stretches(monkeypatch):
    monkeypatch.setattr(evidence, "_MOST_VALUES", 1500)
    model = nf.Varta.from_marginals({"x": [stats.poisson(m) for m in (2, 9, 30)]}, [1, 0.8])
    diagnosis = nf.diagnose(model, model.sample(20_000, 0))
    assert diagnosis.passed, diagnosis
    assert "of the 20,000 rows" in diagnosis.assumption


@pytest.mark.slow
def test_too_much_shrinkage_is_named():
    data = counts(300, 4)
    findings = nf.diagnose(nf.Norta(shrinkage=0.9).fit(data), data).findings
    assert findings["check"][0] == "pairs"
    assert "shrinkage" in findings["what_to_do"][0]


def test_mistakes_get_clear_errors():
    data = counts()
    model = nf.Norta().fit(data)
    with pytest.raises(nf.InputTypeError, match="model comes first"):
        nf.diagnose(data, model)
    with pytest.raises(nf.InputError, match="lack the model's columns 2"):
        nf.diagnose(model, data[[0, 1]])
    with pytest.raises(nf.InputError, match="at least 2 rows; got 1"):
        nf.diagnose(model, data[:1])
    with pytest.raises(nf.InputError, match="at least 2 rows with values; got 0"):
        nf.diagnose(model, data * np.nan)


@pytest.mark.slow
def test_diagnose_needs_no_matplotlib_and_report_no_pyplot(tmp_path):
    program = """
import sys
import norta_fit as nf
data = [[1.0], [2.5], [4.0], [3.2]]
model = nf.Norta().fit(data)
nf.diagnose(model, data)._repr_html_(), nf.plots
assert "matplotlib" not in sys.modules
nf.report(model, data, sys.argv[1])
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program, tmp_path / "report.html"], check=True)
