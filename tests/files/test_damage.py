"""Damaged lines and odd cells: no sound row is lost, and no value changes."""

import csv
import datetime
import decimal
import os
import signal
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import norta_fit as nf

FAULTS = ["{0},x", "{0},x,1,9", '{0},"x,1', "a,b,c"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "table"


def save(path, rows, merged=(), formats=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
        if formats:
            book.active.cell(book.active.max_row, 2).number_format = formats
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.dictionaries(st.integers(2, 99), st.sampled_from(FAULTS), min_size=1, max_size=25))
def test_exactly_the_damaged_lines_are_named_and_skipped(path, faults):
    lines = [faults.get(line, "{0},x,{0}").format(line) for line in range(2, 100)]
    path.write_text("\n".join(["a,b,c", *lines]))
    with pytest.raises(nf.TableError) as error:
        nf.read_table(path)
    assert ", ".join(map(str, sorted(faults)[:20][:-1])) in str(error.value)
    assert error.value.remedies[-1].option == "skip_damaged"
    with pytest.warns(nf.DataWarning, match=f"^{len(faults)} damaged line"):
        table = nf.read_table(path, skip_damaged=True)
    assert table["c"].tolist() == [line for line in range(2, 100) if line not in faults]


def test_two_stray_quotes_cost_two_lines(path):
    path.write_text('a,b,c\n1,x,1\n2,"x,2\n3,x,3\n4,x,4,y"\n5,x,5\n6,x,6\n')
    with pytest.warns(nf.DataWarning, match="3 and 5"):
        assert nf.read_table(path, skip_damaged=True)["a"].tolist() == [1, 3, 5, 6]


def test_a_very_long_field(path):
    before, note = csv.field_size_limit(), "word, " * 50_000 + "end"
    path.write_text(f'n,note\n1,"{note}"\n2,short\n')
    assert nf.read_table(path)["note"].tolist() == [note, "short"]
    assert csv.field_size_limit() == before


@pytest.mark.parametrize("word", ["-", "?", "abandoned"])
@pytest.mark.parametrize("front", ["2024-03-11 09:{:02},Sales", "{},x", "Sales,x", "c{:02},a{:02}"])
def test_a_word_in_the_first_row_is_a_gap_like_any_other(path, front, word):
    rows = [f"{front.format(k, k)},{100 + k if k else word}" for k in range(30)]
    path.write_text("\n".join(["start,queue,seconds", *rows]))
    with pytest.raises(nf.TableError, match="among numbers") as error:
        nf.read_table(path)
    first = error.value.remedies[0]
    assert nf.read_table(path, **{first.option: first.value})["seconds"].isna().sum() == 1
    if front[0] in "2{" or word != "abandoned":
        for remedy in error.value.remedies:
            assert len(nf.read_table(path, **{remedy.option: remedy.value})) == 30


def test_a_row_of_dashes_may_be_skipped(path):
    path.write_text("a,b\n-,-\n1,2\n3,4\n5,6\n")
    with pytest.raises(nf.TableError, match=r"skip_lines=\[2\]"):
        nf.read_table(path)


def test_a_first_row_with_a_gap_is_no_header(path):
    path.write_text("\n".join(f"2024-03-{k:02},Sales,{k if k > 1 else '-'}" for k in range(1, 20)))
    assert len(nf.read_table(path, missing="-")) == 19


def test_merged_cells(path):
    rows = [["Report"], ["site", "calls"], [None, "in", "out"], [7, 1, 2], [None, 3, 4], [8, 5, 6]]
    merged = ["A1:C1", "A2:A3", "B2:C2", "A4:A5"]
    expected = {"site": [7, 7, 8], "in": [1, 3, 5], "out": [2, 4, 6]}
    assert nf.read_table(save(path, rows, merged)).to_dict("list") == expected
    with pytest.warns(nf.DataWarning, match="5 in row 6 is merged across"):
        assert nf.read_table(save(path, rows, [*merged, "B6:C6"]))["out"].tolist() == [2, 4, 5]


def test_escapes(path, tmp_path):
    save(path, [["n", "note"], [1, "a_x000D_\nb"], [2, "c_x000D_"], [3, "_x005F_x0041_"]])
    assert nf.read_table(path)["note"].tolist() == ["a\nb", "c", "_x0041_"]
    labels = pd.DataFrame({"n": [1, 2], "note": ["_x000D_", "a_x005F_x0041_"]})
    nf.write_table(labels, tmp_path / "a.xlsx")
    assert nf.read_table(tmp_path / "a.xlsx").to_dict("list") == labels.to_dict("list")


def test_escapes_among_shared_strings(path, tmp_path):
    save(path, [["n", "note"], [1, "one"], [2, "two"]])
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as copy:
        for name in source.namelist():
            text = source.read(name).replace(b">one<", b">_x005F_x0041_<")
            copy.writestr(name, text.replace(b">two<", b">_x0041_<"))
    assert nf.read_table(tmp_path / "a.xlsx")["note"].tolist() == ["_x0041_", "A"]


@pytest.mark.parametrize("formats", ["h:mm:ss", "h:mm", "[h]:mm", "[$-409][h]:mm;@"])
@pytest.mark.parametrize(("shortest", "longest"), [(1, 9), (1, 50), (400, 600)])
def test_whole_minutes_in_time_cells_keep_their_unit(path, formats, shortest, longest):
    minutes = np.random.default_rng(1).integers(shortest, longest, 60)
    rows = [["n", "talk"], *([k % 4, m / 1440] for k, m in enumerate(minutes))]
    model = nf.Norta("empirical").fit(nf.read_table(save(path, rows, formats=formats)))
    assert model.marginals_["talk"].mean() == pytest.approx(60 * minutes.mean(), rel=0.01)


def test_times_of_day_stay_short(path):
    save(path, [["n", "shift"], *([k, datetime.time(7 + 8 * (k % 2))] for k in range(6))])
    assert nf.read_table(path)["shift"].tolist() == ["07:00", "15:00"] * 3


def test_parquet_decimals_are_the_nearest_floats(path):
    texts = [f"{k / 100:.2f}" for k in range(3000)]
    amounts = pa.array([*map(decimal.Decimal, texts), None], pa.decimal128(18, 5))
    calls = pa.array([decimal.Decimal(2**60 + k) for k in range(3001)], pa.decimal128(38, 0))
    pq.write_table(pa.table({"amount": amounts, "call": calls}), path)
    table = nf.read_table(path)
    assert table["amount"].tolist()[:-1] == list(map(float, texts))
    assert table["call"].tolist() == list(range(2**60, 2**60 + 3001))


@pytest.mark.parametrize(
    ("labels", "typed"),
    [([5, 6], "6"), ([5, 6], 6), ([0.5, 1.5], "1.5"), ([("a", "x"), ("a", "y")], "a y")],
)
def test_parquet_names_that_are_not_text(path, labels, typed):
    pd.DataFrame([[1, 2]], pd.Index(["r"], name="row"), pd.Index(labels)).to_parquet(path)
    assert nf.read_table(path, columns=[typed]).to_numpy().tolist() == [[2]]
    assert nf.read_table(path, columns=[typed, "row"]).to_numpy().tolist() == [[2, "r"]]


def test_a_label_with_a_plus_is_guarded(path):
    nf.write_table(pd.DataFrame({"code": ["+49", "-5"], "n": [-1, 2]}), path)
    assert path.read_text() == "code,n\n'+49,-1\n-5,2\n"
    assert nf.read_table(path, text="code")["code"].tolist() == ["+49", "-5"]


def test_a_workbook_names_its_rows_of_data(path):
    chunk = pd.DataFrame({"a": [1, 2], "b": [3, 4]})
    nf.write_table([chunk, chunk], path, format="excel")
    with path.open("rb") as stream:
        named = openpyxl.load_workbook(stream).defined_names["data"]
    assert list(named.destinations) == [("Sheet1", "$A$2:$B$5")]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "file"), [("SIGTERM", "a.csv"), ("SIGHUP", "a.xlsx")])
def test_a_signal_leaves_no_partial_file(tmp_path, name, file):
    program = f"""
import signal, sys, pandas as pd, norta_fit as nf
signal.signal(signal.{name}, signal.SIG_DFL)
def chunks():
    yield pd.DataFrame([[1]])
    signal.raise_signal(signal.{name})
nf.write_table(chunks(), sys.argv[1])
"""
    (tmp_path / file).write_text("before")
    words = [sys.executable, "-c", program, tmp_path / file]
    run = subprocess.run(words, env={**os.environ, "TMPDIR": str(tmp_path)}, check=False)
    assert run.returncode == -getattr(signal, name)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [(file, "before")]
