import csv
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from norta_fit.errors import InputError, LimitError
from norta_fit.files import read_table, split_index, write_table

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@A1", "'=quoted", "#DIV/0!"]
FRAME = pd.DataFrame(
    {
        "when": pd.to_datetime("2020-03-01") + pd.to_timedelta([1.5, 0, 7, 8, 9, 86400], "s"),
        "=name": FORMULAS,
        "text": ["a,b", 'say "hi"', "two\nlines", "tab\tin", "Köln; x", "007"],
        "count": [-3, 0, 5, 2**60 + 1, 7, 1],
        "wait": [0.1 + 0.2, -1.234, 5e-324, 1.7976931348623157e308, np.nan, np.inf],
        "whole": [1.0, 2.0, 3.0, 4.0, 5.0, 6.0],
        "gaps": pd.array([1, None, 3, 4, 5, 6], "Int64"),
        "ok": [True, False] * 3,
    }
)


@pytest.fixture(params=["csv", "tsv", "xlsx", "parquet"])
def path(request, tmp_path):
    pytest.importorskip({"xlsx": "openpyxl", "parquet": "pyarrow"}.get(request.param, "csv"))
    return tmp_path / f"out.{request.param}"


def test_chunks_read_back_the_same(path):
    assert write_table((FRAME.iloc[start : start + 5] for start in (0, 5, 9)), path) == 6
    back = read_table(path)
    back["when"] = back["when"].astype(FRAME["when"].dtype)
    pd.testing.assert_frame_equal(back, FRAME, check_exact=True)


def test_counts_by_type_read_back_with_their_dates(path):
    columns = pd.MultiIndex.from_product([["sales"], ["07:00", "07:30"]])
    dates = pd.date_range("2020-03-01", periods=2, name="date")
    write_table(pd.DataFrame([[1, 2], [3, 4]], dates, columns), path, index=True)
    back = split_index(read_table(path))
    assert back.to_dict("list") == {"sales 07:00": [1, 3], "sales 07:30": [2, 4]}
    assert list(back.index) == list(dates)


def test_numbers_as_names_and_an_unnamed_index(path):
    write_table(pd.DataFrame([[3, 1], [1, 2]], ["a", "b"], [2, 1]), path, index=True)
    assert read_table(path).to_dict() == {"2": {"a": 3, "b": 1}, "1": {"a": 1, "b": 2}}


def test_a_failure_leaves_the_old_file(path):
    path.write_text("old")
    with pytest.raises(InputError, match="A chunk has the columns"):
        write_table([FRAME, FRAME[["ok"]]], path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@given(
    st.lists(st.floats(allow_nan=False), min_size=1, max_size=2),
    st.text("ab=+-@',;\"|\t\n #", max_size=6),
    st.sampled_from(["csv", "tsv"]),
    st.sampled_from([["x"], ["label"], ["x", "label"], ["label", "x"]]),
)
def test_any_float_and_label_survive(tmp_path_factory, values, label, suffix, columns):
    path = tmp_path_factory.getbasetemp() / f"any.{suffix}"
    frame = pd.DataFrame({"x": values, "label": (label + "z").strip()})[columns]
    write_table(frame, path)
    assert read_table(path).to_dict("list") == frame.to_dict("list")


def test_no_formula_in_csv_and_negative_numbers_stay(tmp_path):
    labels = [*FORMULAS[:4], "\t=1", " =1"]
    frame = pd.DataFrame({"=a": pd.Categorical(labels), "n": -1.5}, pd.Index(labels, name="@i"))
    write_table(frame, tmp_path / "a.csv", index=True)
    with open(tmp_path / "a.csv", newline="") as stream:
        header, *rows = csv.reader(stream)
    assert header == ["'@i", "'=a", "n"]
    assert rows == [["'" + label, "'" + label, "-1.5"] for label in labels]


def test_no_formula_in_excel(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    write_table(FRAME[["=name", "count"]], tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [(c.value, c.data_type) for c in sheet["A"]] == [(t, "s") for t in ["=name", *FORMULAS]]
    assert sheet["B2"].value == -3


def test_excel_limits(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "a.xlsx"
    with pytest.raises(LimitError, match=r"1,048,575.*\.csv"):
        write_table(map(pytest.fail, ["no row should be drawn"]), path, n_rows=2**20)
    for shape in [(2**20, 1), (1, 2**14 + 1)]:
        with pytest.raises(LimitError, match=r"\.csv"):
            write_table(pd.DataFrame(np.zeros(shape)), path)
    with pytest.raises(InputError, match="cannot hold"):
        write_table(pd.DataFrame({"a": ["bell\a"]}), path)
    assert not list(tmp_path.iterdir())


def test_standard_output(capsys):
    write_table(pd.DataFrame({"a": [1], "b": ["x"]}), "-", format="tsv")
    assert capsys.readouterr().out == "a\tb\n1\tx\n"


def test_mistakes(tmp_path):
    with pytest.raises(InputError, match='format="csv"'):
        write_table(FRAME, tmp_path / "a.xls")
    with pytest.raises(InputError, match="nothing to write"):
        write_table([], tmp_path / "a.csv")
    with pytest.raises(InputError, match="named '1'"):
        write_table(pd.DataFrame([[1, 2]], columns=[1, "1"]), tmp_path / "a.csv")


@pytest.mark.slow
def test_memory_does_not_grow_with_the_chunks(tmp_path):
    def peak(n_chunks):
        random = np.random.default_rng(0)
        chunks = (pd.DataFrame({"x": random.random(5000)}) for _ in range(n_chunks))
        tracemalloc.start()
        write_table(chunks, tmp_path / "a.csv")
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(30) < 1.3 * peak(3)


def test_a_list_of_too_many_rows_is_refused_before_excel_is_opened(tmp_path, monkeypatch):
    monkeypatch.delattr("openpyxl.Workbook")
    with pytest.raises(LimitError, match="rows for an Excel sheet"):
        write_table([pd.DataFrame({"n": range(2**19)})] * 2, tmp_path / "a.xlsx")
