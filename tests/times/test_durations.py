"""Durations are numbers, wherever they come in."""

import datetime as dt
import json
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import norta_fit as nf
from norta_fit.files import split_index
from norta_fit.times.durations import Durations

RANDOM = np.random.default_rng(0)
SECONDS = pd.DataFrame({"wait": RANDOM.exponential(30, 200), "talk": RANDOM.gamma(3, 40, 200)})
SECONDS = SECONDS.round().astype(int)
FORMS = {
    "h:mm:ss": lambda s: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}",
    "padded": lambda s: f" {s // 3600:02}:{s // 60 % 60:02}:{s % 60:02},000",
    "fraction": lambda s: f"{s // 60:02}:{s % 60:02}.0",
    "pandas": lambda s: str(pd.Timedelta(seconds=s)),
    "python": lambda s: str(dt.timedelta(seconds=s)),
    "timedelta": lambda s: dt.timedelta(seconds=s),
}


def mm_ss(seconds):
    return f"{seconds // 60:02}:{seconds % 60:02}"


def in_seconds(frame):
    return frame.apply(lambda column: column.dt.total_seconds())


@pytest.fixture(scope="module")
def reference():
    return nf.Norta("nbinom").fit(SECONDS)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 400_000), min_size=1, max_size=8), st.sampled_from(sorted(FORMS)))
def test_every_form_gives_the_seconds(seconds, form):
    column = pd.Series([*map(FORMS[form], seconds), None, "NA", ""], dtype=object)
    np.testing.assert_array_equal(Durations.of(column).seconds(None), seconds + [np.nan] * 3)


def test_signs_fractions_and_short_forms():
    texts = pd.Series(["-0:00:05", "-1 days +23:59:55", "0:00:01.25", ":45", ":01:23", "0"])
    assert Durations.of(texts).seconds(None).tolist() == [-5, -5, 1.25, 45, 83, 0]


@pytest.mark.parametrize("form", [*FORMS.values(), lambda s: dt.time(0, s // 60, s % 60)])
def test_a_model_of_durations_is_that_of_their_seconds(form, reference, tmp_path):
    table = SECONDS.map(form).astype(object)
    model = nf.Norta("nbinom").fit(table)
    model.save(tmp_path / "model.json")
    for each in model, nf.load(tmp_path / "model.json"):
        np.testing.assert_array_equal(in_seconds(each.sample(20, 1)), reference.sample(20, 1))
    np.testing.assert_array_equal(model.transform(table), reference.transform(SECONDS))
    assert model.score(table[:9]) == reference.score(SECONDS[:9])
    drawn = model.sample(5, 1, given={"talk": form(90)})
    np.testing.assert_array_equal(in_seconds(drawn), reference.sample(5, 1, given={"talk": 90}))
    assert nf.fit_marginal(table["talk"], "poisson").mean() == pytest.approx(SECONDS["talk"].mean())


@pytest.mark.slow
def test_a_series_of_durations():
    texts = SECONDS.map(FORMS["h:mm:ss"])
    model, plain = (nf.Varta(1, marginals="nbinom").fit(table) for table in (texts, SECONDS))
    paths = in_seconds(model.forecast(texts, 2, 3, 0))
    np.testing.assert_array_equal(paths, plain.forecast(SECONDS, 2, 3, 0))
    lags = [nf.diagnose(*each, random_state=0).lags for each in ((model, texts), (plain, SECONDS))]
    pd.testing.assert_frame_equal(*lags)


def test_a_doubtful_unit_is_told_and_can_be_settled(reference, tmp_path):
    table = SECONDS.map(mm_ss)
    with pytest.warns(nf.DataWarning, match="'wait', 'talk'.*minutes and seconds") as caught:
        model = nf.Norta("nbinom").fit(table)
    assert [each.value for each in caught[0].message.remedies] == ["mm:ss", "hh:mm"]
    assert model.score(table[:9]) == reference.score(SECONDS[:9])
    with pytest.warns(nf.DataWarning, match="durations="):
        nf.fit_marginal(table["talk"], "nbinom")

    hours = nf.Norta("empirical", durations="hh:mm").fit(table)
    hours.save(tmp_path / "model.json")
    for each in nf.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(hours)):
        assert each.durations == "hh:mm"
        assert each.sample(1, 0, {"talk": "02:00"})["talk"][0] == pd.Timedelta(hours=2)
    marginal = nf.fit_marginal(table["talk"], "empirical", durations="hh:mm")
    assert marginal.support()[1] == 60 * SECONDS["talk"].max()


def test_a_file_has_no_new_key_that_it_does_not_need(tmp_path):
    nf.Norta("nbinom").fit(SECONDS.map(FORMS["h:mm:ss"])).save(tmp_path / "model.json")
    saved = json.loads((tmp_path / "model.json").read_text())["model"]
    assert "durations" not in saved["settings"]
    assert list(saved["schema"]["columns"][0]) == ["label", "dtype"]


@pytest.mark.parametrize("shifts", [["06:00", "14:00", "22:00"], ["0:00:00", "8:30:00", "off"]])
def test_a_few_clock_labels_stay_labels(shifts):
    model = nf.Norta().fit(pd.DataFrame({"shift": shifts * 10}))
    assert set(model.sample(50, 0)["shift"]) == set(shifts)


def test_other_repeated_labels_stay_so_with_a_warning():
    for labels in (
        ["50:50", "70:30"],
        [f"{hour}:{m}" for hour in range(8, 18) for m in ("00", "30")],
    ):
        table = pd.DataFrame({"kind": labels * 5})
        with pytest.warns(nf.DataWarning, match="taken as labels"):
            assert set(nf.Norta().fit(table).categories_["kind"]) == set(labels)
        assert nf.Norta(durations="labels").fit(table).notes_ == []
        assert nf.Norta("empirical", durations="mm:ss").fit(table).categories_ == {}


@pytest.mark.parametrize("stray", ["-", "0:61:00", "12"])
def test_a_stray_value_is_named(stray):
    table = SECONDS.map(FORMS["h:mm:ss"])
    table.iloc[7, 1] = stray
    with pytest.raises(nf.InputError, match=f"'talk' has '{stray}' among durations"):
        nf.Norta().fit(table)
    with pytest.raises(nf.InputTypeError, match=stray):
        nf.fit_marginal(table["talk"])


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet"])
@pytest.mark.parametrize("columns", [["talk"], ["talk", "n"]])
def test_durations_survive_a_file(suffix, columns, tmp_path):
    lengths = pd.to_timedelta([300, 0, 95.25, 90_000, 86_400, -5, 60, None], "s")
    table = pd.DataFrame({"talk": lengths, "n": range(8)})[columns].dropna(how="all")
    nf.write_table(table, tmp_path / f"a.{suffix}")
    again = nf.read_table(tmp_path / f"a.{suffix}")
    assert again["talk"].dtype.kind == "m"
    np.testing.assert_array_equal(
        again["talk"].dt.total_seconds(), table["talk"].dt.total_seconds()
    )


def test_no_break_spaces_in_a_duration(tmp_path):
    (tmp_path / "a.csv").write_text("n,talk\n1,0\xa0days\xa000:00:07\n2,0 days 00:00:09\n", "utf-8")
    assert nf.read_table(tmp_path / "a.csv")["talk"].dt.total_seconds().tolist() == [7, 9]


def workbook(path, number_format, seconds, header="talk"):
    book = openpyxl.Workbook()
    book.active.append(["n", header])
    for row, each in enumerate(seconds, 2):
        book.active.append([row % 3, each / 86_400])
        book.active.cell(row, 2).number_format = number_format
    book.save(path)
    return path


@pytest.mark.parametrize("number_format", ["[h]:mm:ss", "[mm]:ss", "mm:ss", "h:mm:ss"])
def test_duration_cells(number_format, tmp_path):
    path = workbook(tmp_path / "a.xlsx", number_format, [300, 95, 0, 90_000])
    assert nf.read_table(path)["talk"].dt.total_seconds().tolist() == [300, 95, 0, 90_000]
    assert nf.read_table(path, text="talk")["talk"].tolist() == [
        "00:05",
        "00:01:35",
        "00:00",
        "25:00",
    ]


def test_cells_that_could_be_times_of_day_stay_text_and_still_fit(tmp_path):
    talk = nf.read_table(workbook(tmp_path / "a.xlsx", "h:mm:ss", SECONDS["talk"]))["talk"]
    assert {len(text) for text in talk} == {len("00:02:01")}
    assert nf.fit_marginal(talk, "poisson").mean() == pytest.approx(SECONDS["talk"].mean())


def test_durations_are_no_index():
    talk = ["0:03:12", "0:01:07", "0:09:44", "0:02:30"]
    dates = pd.to_datetime(["2024-03-04"] * 2 + ["2024-03-05"] * 2)
    for name in "talk", "x", "time":
        assert name in split_index(pd.DataFrame({name: talk, "n": [3, 1, 4, 1]}))
        assert name in split_index(pd.DataFrame({"date": dates, name: talk, "n": [3, 1, 4, 1]}))
    times = pd.DataFrame({"date": dates, "x": ["9:03:12", "8:01:07"] * 2, "n": [3, 1, 4, 1]})
    assert split_index(times).index[1] == pd.Timestamp("2024-03-04 08:01:07")
