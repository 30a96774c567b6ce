import gzip
import io
import os
import sys
import threading
import tracemalloc
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest

from norta_fit.errors import DataWarning, InputError, LimitError, TableError
from norta_fit.files import read_table
from norta_fit.validation import limits

CLEAN = """date,city,calls,minutes
2020-03-02,Zürich,1200,3.25
2020-03-03,Köln,15,1234.5
2020-03-14,New York,7,-0.75
2020-03-15,Köln,9,2.5
"""
EXPECTED = {
    "date": list(pd.to_datetime(["2020-03-02", "2020-03-03", "2020-03-14", "2020-03-15"])),
    "city": ["Zürich", "Köln", "New York", "Köln"],
    "calls": [1200, 15, 7, 9],
    "minutes": [3.25, 1234.5, -0.75, 2.5],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace("New York", '"New York"').replace(",", " ")


def each_line(form, text=CLEAN):
    return "".join(form(n, line) + "\n" for n, line in enumerate(text.splitlines()))


def dated(form):
    return each_line(lambda n, line: f"{EXPECTED['date'][n - 1]:{form}}{line[10:]}" if n else line)


SAME = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "accents apart": unicodedata.normalize("NFD", CLEAN),
    "windows ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "mac ends": CLEAN.replace("\n", "\r").rstrip(),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": SPACED,
    "aligned": each_line(lambda n, line: "  " + line + " ", SPACED).replace(" 1", " \t  1"),
    "spaces, decimal comma": SPACED.replace(".", ","),
    "decimal comma": GERMAN,
    "thousands point": GERMAN.replace("1200", "1.200").replace("1234", "1.234"),
    "thousands space": GERMAN.replace("1200", "1\u00a0200").replace("1234", "1 234"),
    "thousands comma": CLEAN.replace("1200", '"1,200"').replace("1234.5", '"1,234.5"'),
    "thousands apostrophe": CLEAN.replace("1200", "1'200"),
    "accounts": CLEAN.replace("-0.75", "(0.75)").replace("3.25", "$3.25"),
    "minus sign": CLEAN.replace("-0.75", "−0.75").replace(",15,", ",１５,"),
    "minus behind": CLEAN.replace("-0.75", "0.75-"),
    "stray spaces": CLEAN.replace(",", " , "),
    "all quoted": each_line(lambda n, line: '"' + line.replace(",", '","') + '"'),
    "title": "Calls by city\n\n" + CLEAN,
    "title of four words": "Calls in each city\n\n" + SPACED,
    "padded title": "Calls by city,,,\n,,,\n" + CLEAN,
    "export details": "Report:,Calls\nMade:,2020-04-01\nRows:,4\n" + CLEAN,
    "group names": ",Where,What,\n" + CLEAN,
    "comments": "# calls, by city\n# second line\n" + CLEAN,
    "numpy header": "# " + SPACED,
    "sep line": "sep=;\n" + GERMAN,
    "blank rows": "\n" + CLEAN.replace("3.25\n", "3.25\n\n  \n,,,\n") + ",,,\n\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in rows": each_line(lambda n, line: line + "," * (n > 0)),
    "trailing delimiter in header": each_line(lambda n, line: line + "," * (n == 0)),
    "margin": each_line(lambda n, line: "," + line),
    "R table": each_line(lambda n, line: f'"{n}" {line}' if n else line, SPACED),
    "R csv": each_line(lambda n, line: f'"{n or ""}",{line}'),
    "pandas index": each_line(lambda n, line: f"{n - 1 if n else ''},{line}"),
    "day first": dated("%d/%m/%Y"),
    "month first": dated("%m/%d/%y"),
    "dotted": dated("%d.%m.%Y"),
    "month name": dated("%a %d-%b-%y"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


def assert_clean(frame):
    assert frame.to_dict("list") == EXPECTED
    assert [dtype.kind for dtype in frame.dtypes] == ["M", "O", "i", "f"]
    assert list(frame.index) == [0, 1, 2, 3]


@pytest.mark.parametrize("name", SAME)
def test_a_variant_equals_the_clean_file(read, name):
    assert_clean(read(SAME[name]))


def test_a_guessed_code_page_is_stated(read):
    with pytest.warns(DataWarning, match="cp1252, which gives 'Zürich'"):
        assert_clean(read(CLEAN.encode("cp1252")))
    assert_clean(read(CLEAN.encode("cp1252"), encoding="cp1252"))
    russian = "город,звонки\nМосква,5\nНовосибирск,7\nЕкатеринбург,9\nНижний Новгород,4\n"
    with pytest.warns(DataWarning, match="cp1251"):
        assert read(russian.encode("cp1251"))["город"][0] == "Москва"


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        (
            "d,n\n03/04/2020,1\n",
            r"'03/04/2020' in line 2.*dayfirst=True",
            {"dayfirst": True},
            [pd.Timestamp("2020-04-03"), 1],
        ),
        (
            "d,n\n20-03-01,1\n20-03-09,2\n",
            'date_format="%y-%m-%d"',
            {"date_format": "%y-%m-%d"},
            [pd.Timestamp("2020-03-01"), 1],
        ),
        (
            'a,n\nx,"1,234"\n',
            r"'1,234' in line 2.*decimal=\",\" or thousands=\",\"",
            {"thousands": ","},
            ["x", 1234],
        ),
        ("a;n\nx;1,234\n", "'1,234' in line 2", {"decimal": ","}, ["x", 1.234]),
        ("a;n\nx;1.234\ny;987\n", "'1.234' in line 2", {"thousands": "."}, ["x", 1234]),
        ("a\tn\nx\t1.234\ny\t987\n", "'1.234' in line 2", {"decimal": "."}, ["x", 1.234]),
        (
            "a,n\nx,1\ny,oops\nz,3\n",
            r"'n' has 'oops' in line 3.*missing=\[\"oops\"\]",
            {"missing": ["oops"]},
            ["x", 1],
        ),
        ("a,n\nx,1\ny,3+\nz,2\n", r"text=\[\"n\"\]", {"text": ["n"]}, ["x", "1"]),
        (
            "a,n\nx,1\ny\nz,3\n",
            r"line 3 has 1 field.*skip_lines=\[3\]",
            {"skip_lines": [3]},
            ["x", 1],
        ),
        ("a,n\nx,1,2\ny,2\nz,3\n", "line 2 has 3 fields", {"skip_lines": [2]}, ["y", 2]),
        ("a,n\nx\ny,2\nz,3\n", "line 2 has 1 field", {"skip_lines": [2]}, ["y", 2]),
        ('a,n\n"x\ny",1\n\nz,3\nw,4,5\nv,6\n', "line 6 has 3", {"skip_lines": [6]}, ["x\ny", 1]),
        ('n,a\n1,x\n2,"y\n3,z\n', "line 3.*quotes=False", {"quotes": False}, [1, "x"]),
        (
            "a,n\nkm,min\n1,2\n3,4\n5,6\n",
            r"header=2.*skip_lines=\[2\]",
            {"skip_lines": [2]},
            [1, 2],
        ),
        ("a,n\nkm,min\n1,2\n3,4\n5,6\n", "could be the header", {"header": 2}, [1, 2]),
        ("a,n,a\n1,2,3\n", "columns 1 and 3 both 'a'", {"columns": "n"}, [2]),
        (
            "a,b\nx,y\na,b\nz,w\n" + "u,v\n",
            r"header|Header",
            {"header": True, "skip_lines": [3]},
            ["x", "y"],
        ),
        (
            "2019,2020\n2100,1800\n1950,2300\n",
            "header=True or header=False",
            {"header": True},
            [2100, 1800],
        ),
        ("red\nblue\nred\n", "header=False", {"header": False}, ["red"]),
        (
            "5,oops,7\n1,2,3\n4,5,6\n",
            "header=False",
            {"header": False, "missing": "oops"},
            [5, pd.NA, 7],
        ),
        (
            "d,n\n2020-02-30,1\n2020-02-01,2\n",
            "'2020-02-30' in line 2",
            {"text": "d"},
            ["2020-02-30", 1],
        ),
        ("d,n\n13/01/2020,1\n01/14/2020,2\n", "other order", {"text": "d"}, ["13/01/2020", 1]),
        ("a;n\nx;1,5\ny;2.5\nz;3,5\n", "'2.5' in line 3", {"skip_lines": [3]}, ["x", 1.5]),
        ("a,n\nx,5%\ny,7\n", "one unit", {"text": "n"}, ["x", "5%"]),
        (
            "a,n\nKöln,1\n".encode() + b"Z\xfcrich,2\n",
            "line 3.*encoding=",
            {"encoding": "latin-1"},
            ["KÃ¶ln", 1],
        ),
    ],
)
def test_an_error_names_the_place_and_the_option_that_settles_it(
    read, content, message, options, expected
):
    with pytest.raises(TableError, match=message):
        read(content)
    assert read(content, **options).astype(object).iloc[0].tolist() == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("07:00,07:30\n1,2\n", {"07:00": [1], "07:30": [2]}),
        ("date,7,8\n2020-01-01,5,9\n", {"date": [pd.Timestamp("2020-01-01")], "7": [5], "8": [9]}),
        ('"3","1"\n5,9\n', {"3": [5], "1": [9]}),
        ("8336,8337,9162\n" + "0,1,3\n" * 4, {"8336": [0] * 4, "8337": [1] * 4, "9162": [3] * 4}),
        ("0,1\n0.5,1.5\n", {"0": [0.5], "1": [1.5]}),
        ("3,1\n5,9\n", {"column_1": [3, 5], "column_2": [1, 9]}),
        ("1,0\n0,1\n", {"column_1": [1, 0], "column_2": [0, 1]}),
        ("x,1\ny,2\n", {"column_1": ["x", "y"], "column_2": [1, 2]}),
        ("900\n5\n3\n2\n1\n", {"column_1": [900, 5, 3, 2, 1]}),
        ("a,,c\n1,2,3\n", {"a": [1], "column_2": [2], "c": [3]}),
        ("a,,c\nx,y,z\n", {"a": ["x"], "column_2": ["y"], "c": ["z"]}),
        ("wait\n1,5\n2,25\n3\n", {"wait": [1.5, 2.25, 3]}),
        ("wait\n1,5\n2,25\n3,5\n", {"wait": [1.5, 2.25, 3.5]}),
        ("wait time\n1.5\n2\n3\n", {"wait time": [1.5, 2, 3]}),
        ("wait time\n1.5\n", {"wait time": [1.5]}),
        ("city\nNew York\nSan Jose\nRome\n", {"city": ["New York", "San Jose", "Rome"]}),
        ("kind\nType 1\nType 2\n", {"kind": ["Type 1", "Type 2"]}),
        ("start time\n2020-01-01 07:00\n", {"start time": [pd.Timestamp("2020-01-01 07:00")]}),
        ("full name,n\nAnn Lee,5\n", {"full name": ["Ann Lee"], "n": [5]}),
        ("a,n\nx;y,5\nz;w,6\n", {"a": ["x;y", "z;w"], "n": [5, 6]}),
        ("zip,n\n01234,1\n98765,2\n", {"zip": ["01234", "98765"], "n": [1, 2]}),
        ("a,n\n12345678901234567890,1\n", {"a": ["12345678901234567890"], "n": [1]}),
        ("unit id\n85\n86\nE32\n", {"unit id": ["85", "86", "E32"]}),
        ("a;n\nx;0,125\ny;1,250\n", {"a": ["x", "y"], "n": [0.125, 1.25]}),
        ("a,n\nx,7%\ny,12.5%\n", {"a": ["x", "y"], "n": [0.07, 0.125]}),
        ("a,n\nTRUE,1.234\nfalse,987\n", {"a": [True, False], "n": [1.234, 987]}),
        ("a,n\n7:02:47,1\n", {"a": ["7:02:47"], "n": [1]}),
        ("a,n\nTotal,1\nPart,2\nTotal,3\n", {"a": ["Total", "Part", "Total"], "n": [1, 2, 3]}),
    ],
)
def test_headers_and_types(read, content, expected):
    assert read(content).to_dict("list") == expected


def test_missing_values_keep_the_type(read):
    frame = read("n,x,ok,d,s\n1,NA,true,,a\n,2.5,,2020-01-01,\n3,n/a,false,NaN,b\n")
    assert [str(dtype) for dtype in frame.dtypes[:3]] == ["Int64", "float64", "boolean"]
    assert frame.isna().to_numpy().tolist() == [[0, 1, 0, 1, 0], [1, 0, 1, 0, 1], [0, 1, 0, 1, 0]]


@pytest.mark.parametrize("top", ["a,b,c\n", ""])
def test_a_first_row_with_few_values_is_not_a_title(read, top):
    assert len(read(top + "4,,\n1,7,3\n9,5,6\n7,8,9\n")) == 4


@pytest.mark.parametrize("top", ["a,b\n", ""])
def test_a_first_row_with_no_number_is_not_a_header(read, top):
    assert read(top + "x,NA\ny,7\nz,5\n").iloc[:, 0].tolist() == ["x", "y", "z"]


def test_na_among_labels_is_kept_until_the_user_says(read):
    content = "country,n\nNA,1\nZA,2\n"
    with pytest.warns(DataWarning, match=r'missing=\["NA"\]'):
        assert read(content)["country"].tolist() == ["NA", "ZA"]
    assert read(content, missing=[])["country"].tolist() == ["NA", "ZA"]
    assert read(content, missing="NA")["country"].isna().tolist() == [True, False]


@pytest.mark.parametrize(
    ("content", "message", "n_rows"),
    [
        (CLEAN + "Total,,1231,1239.5\n", "line 6, is labelled 'Total'", 4),
        ("a,b\n1,5\n7,2\n3,9\n11,16\n", r"sum of the rows.*skip_lines=\[5\]", 4),
        ("a,n\nx,1\ny,-\nz,-\nw,-\n", "'-' in line 3.*read as labels", 4),
        ("n\n1\n\n3\n", "blank in line 3", 2),
        ("Numbers\n4,2,9\n3,7,1\n", "title of a table with no header", 2),
        ("t,n\n2020-01-01 07:00,1\n2020-01-02,2\n", "line 3, with no time of day", 2),
    ],
)
def test_a_doubtful_reading_is_stated(read, content, message, n_rows):
    with pytest.warns(DataWarning, match=message):
        assert len(read(content)) == n_rows


def test_a_header_that_comes_again_is_reported(read):
    with pytest.raises(TableError, match=r"line 6.*skip_lines=\[6\]"):
        read(CLEAN + CLEAN)


def test_row_names_become_the_index(read):
    assert read(",a,b\na,1,0.5\nb,0.5,1\n").loc["a", "b"] == 0.5
    assert read('"n" "m"\n"Rome" 1 2\n"Oslo" 3 4\n').loc["Oslo", "n"] == 3
    with pytest.raises(TableError, match="2 names, but the rows have 3"):
        read("a,b\n1,2,5\n1,3,5\n")


def test_a_late_row_or_another_column_settles_the_dates(read):
    late = read("d,n\n" + "04/07/2020,1\n" * 30_000 + "04/13/2020,1\n")
    assert late["d"][0] == pd.Timestamp("2020-04-07")
    assert read("d,e\n04/07/2020,13/07/2020\n")["d"][0] == pd.Timestamp("2020-07-04")


def test_offsets_are_kept(read):
    assert read("t\n2020-06-01T07:00:00+02:00\n")["t"][0] == pd.Timestamp("2020-06-01T05:00Z")
    mixed = ["2020-01-01T07:00+01:00", "2020-06-01T07:00+02:00"]
    assert read("t\n" + "\n".join(mixed))["t"].tolist() == mixed


def test_line_numbers_are_right_far_into_a_file(read):
    rows = "a,n\n" + '"x\ny",1\n' + "z,2\n" * 50_000
    with pytest.raises(TableError, match="'oops' in line 50004"):
        read(rows + "z,oops\n")
    with pytest.raises(TableError, match="line 50004 has 3 fields"):
        read(rows + "z,1,2\n", columns=["a"])
    assert (
        read(rows + " , \n" + "z,3\n" * 30_000)["n"].tolist() == [1] + [2] * 50_000 + [3] * 30_000
    )


def test_columns_are_chosen_in_order_and_others_are_not_judged(read):
    frame = read("a,b,c\n1,03/04/2020,3\n", columns=["C", "a"])
    assert frame.to_dict("list") == {"c": [3], "a": [1]}
    assert list(frame) == ["c", "a"]
    with pytest.raises(TableError, match="Did you mean 'calls'"):
        read(CLEAN, columns="cals")


@pytest.mark.slow
def test_memory_does_not_grow_with_columns_that_are_not_read(tmp_path):
    def peak(n_rows):
        row = "," + ",".join(["x" * 100] * 9) + "\n"
        (tmp_path / "a").write_text("n,a,b,c,d,e,f,g,h,i\n" + f"7{row}" * n_rows)
        tracemalloc.start()
        read_table(tmp_path / "a", columns="n")
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(61_000) - peak(41_000) < 20_000 * 100


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        ("date,07:00,07:30\n", "a header and no data"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        ("<html><table>", "HTML"),
        ('[{"a": 1}]', "JSON"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (np.random.default_rng(0).bytes(5000), "not text"),
    ],
    ids=range(9),
)
def test_what_is_no_table_is_named(read, content, message):
    with pytest.raises(TableError, match=f"table.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        {"header": 0},
        {"header": 99},
        {"decimal": ";"},
        {"decimal": ",", "thousands": ","},
        {"delimiter": "::"},
        {"encoding": "klingon"},
        {"columns": []},
        {"sheet": "a"},
        {"date_format": "%Q"},
    ],
)
def test_a_bad_option_is_named(read, options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(CLEAN, **options)


def test_a_wrong_path(read, tmp_path):
    read(CLEAN)
    with pytest.raises(TableError, match=r"no such file\. Did you mean 'table.csv'"):
        read_table(tmp_path / "tabel.csv")
    (tmp_path / "empty").mkdir()
    with pytest.raises(TableError, match="a folder with no"):
        read_table(tmp_path / "empty")


def test_the_size_limit_holds_for_compressed_files_too(read, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_FILE_BYTES", 1000)
    for content in (CLEAN * 20, gzip.compress(CLEAN.encode() * 20)):
        with pytest.raises(LimitError, match="Split the file"):
            read(content)


def test_a_zip_archive_and_standard_input(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", CLEAN)
    assert_clean(read_table(tmp_path / "a.zip"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert_clean(read_table("-"))


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[CLEAN.encode()]).start()
    assert_clean(read_table(tmp_path / "pipe"))
