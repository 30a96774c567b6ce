import datetime as dt
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from real_data import shared_file

from norta_fit.errors import TableError
from norta_fit.files import read_table
from norta_fit.files.values.timestamps import read_timestamps

ROWS = [
    ["date", dt.time(7), dt.time(7, 30)],
    [dt.date(2020, 3, 2), 5, 1.234],
    [dt.date(2020, 3, 3), "7", 2],
]
EXPECTED = {
    "date": [pd.Timestamp("2020-03-02"), pd.Timestamp("2020-03-03")],
    "07:00": [5, 7],
    "07:30": [1.234, 2],
}


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = pytest.importorskip("openpyxl").Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.mark.parametrize(
    "rows",
    [ROWS, [["Calls"], [], *ROWS], [[], [None, "Calls"], *([None, *row] for row in ROWS), []]],
)
def test_a_sheet_with_time_cells_as_header(workbook, rows):
    assert read_table(workbook(calls=rows)).to_dict("list") == EXPECTED


def test_several_sheets_need_a_choice(workbook):
    path = workbook(notes=[["Read me"]], calls=ROWS)
    with pytest.raises(TableError, match=r"'notes', 'calls'.*sheet="):
        read_table(path)
    with pytest.raises(TableError, match="Did you mean 'calls'"):
        read_table(path, sheet="cals")
    for sheet in ("calls", 3, "3"):
        assert read_table(path, sheet=sheet).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("value", "message"),
    [("#DIV/0!", "'#DIV/0!' in row 4"), ("=B2+B3", "B4 has a formula"), ("1.013", "thousands")],
)
def test_a_doubtful_cell_is_reported(workbook, value, message):
    with pytest.raises(TableError, match=message):
        read_table(workbook(calls=[*ROWS, [dt.date(2020, 3, 4), value, 1]]))


def test_the_content_decides_the_format(workbook, tmp_path):
    assert read_table(workbook(calls=ROWS).rename(tmp_path / "a.csv")).to_dict("list") == EXPECTED


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    path = tmp_path / "a.parquet"
    frame = pd.DataFrame(
        {
            "date": [dt.date(2020, 3, 2), dt.date(2020, 3, 3)],
            "07:00": [5, 7],
            "07:30": [Decimal("1.234"), Decimal(2)],
        }
    )
    frame.set_index("date").to_parquet(path)
    assert read_table(path).to_dict("list") == EXPECTED
    assert list(read_table(path, columns=["07:00", "date"])) == ["07:00", "date"]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(TableError, match="damaged"):
        read_table(path)


@given(
    st.lists(st.datetimes(dt.datetime(1969, 1, 1), dt.datetime(2049, 12, 31)), max_size=8),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]),
    st.sampled_from([" %H:%M", "T%H:%M:%S.%f", " %I:%M:%S %p", ", %I %p"]),
    st.booleans(),
)
def test_times_agree_with_strptime(moments, date_format, time_format, padded):
    form = date_format + time_format
    texts = [moment.strftime(form) for moment in [*moments, dt.datetime(1999, 1, 25, 12, 5)]]
    expected = [dt.datetime.strptime(text, form) for text in texts]
    texts = texts if padded else [re.sub(r"\b0(?=\d/)|(?<= )0", "", text) for text in texts]
    assert read_timestamps(pd.Series(texts)).clock.view("datetime64[us]").tolist() == expected


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bike_sharing_hourly.csv", {"parse_dates": ["dteday"]}),
        ("irish_wind.csv", {}),
        ("flu_meningococcus_weekly.csv", {}),
        ("flu_districts_weekly.txt", {"sep": " "}),
        ("moby_dick_word_counts.txt", {"names": ["column_1"]}),
        ("technion/counts_30min_by_type.csv", {"parse_dates": [0]}),
        ("technion/calls_february_01-14.txt", {"sep": "\t", "skipinitialspace": True}),
        (
            "sf_fire_dispatch.csv",
            {
                "parse_dates": [3, 4],
                "date_format": {"Call Date": "%m/%d/%Y", "Received DtTm": "%m/%d/%Y %I:%M:%S %p"},
            },
        ),
    ],
)
def test_real_files_equal_pandas_when_it_is_told_everything(name, options):
    path = shared_file(f"data/{name}")
    expected = pd.read_csv(path, **options).reset_index(drop=True)
    pd.testing.assert_frame_equal(read_table(path), expected, check_dtype=False, rtol=1e-14, atol=0)


def test_real_matrices_have_no_header():
    paths = list(shared_file("data/invalid-correlation").glob("*.csv"))
    assert paths
    for path in paths:
        np.testing.assert_array_equal(read_table(path), np.loadtxt(path, delimiter=","))
