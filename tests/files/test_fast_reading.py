"""The quick ways through a regular file give what the careful ways give, messages included."""

import math
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import norta_fit as nf
from norta_fit.files.formats import delimited
from norta_fit.files.formats.fields import Fields
from norta_fit.files.values import numerals, text_column

COLUMNS = [
    st.integers(-300, 300).map(str),
    st.integers(-(10**19), 10**19).map(str),
    st.from_regex(r"-?[0-9]{1,9}\.[0-9]{1,9}", fullmatch=True),
    st.from_regex(r"-?[0-9]{1,3},[0-9]{1,4}", fullmatch=True),
    st.from_regex(r"[0-9]{1,3}", fullmatch=True),
    st.datetimes(pd.Timestamp("1990"), pd.Timestamp("2040")).map(lambda t: f"{t:%Y-%m-%d %X}"),
    st.datetimes(pd.Timestamp("1990"), pd.Timestamp("2040")).map(lambda t: f"{t:%d/%m/%y %H:%M}"),
    st.sampled_from(["0:05:30", "12:00:01", "0", "1 days 00:00:02"]),
    st.sampled_from(["true", "False"]),
    st.sampled_from(["sales", "second line", "Zoë", "東京", "long " * 9 + "label"]),
]
ODD = ["", " ", "NA", "-", "x", "007", "-0", "-0.0", " 5", "5 ", "5\t", "'=1", "\u00a0", "５", "\0"]
ODD += ['"', '""', 'a"b', '"a""b"', '"a\nb"', '"1,5"', ' "7"', '"7" ', "\x1a", "a", "Total", "5%"]
OPTIONS = [{}, {"quotes": False}, {"skip_damaged": True}, {"missing": "x"}, {"text": "a"}]
OPTIONS += [{"dayfirst": True}, {"decimal": ","}, {"skip_lines": [3]}, {"header": False}]
OPTIONS += [{"date_format": "%d/%m/%y %H:%M"}, {"columns": "a"}, {"thousands": ","}]


@st.composite
def files(draw):
    kinds = draw(st.lists(st.sampled_from(COLUMNS), min_size=1, max_size=4))
    rows = [list("abcd"[: len(kinds)])]
    rows += map(list, draw(st.lists(st.tuples(*kinds), min_size=1, max_size=12)))
    for position in draw(st.sets(st.integers(0, len(kinds) - 1), max_size=2)):
        for row in rows:
            row[position] = f'"{row[position]}"'
    for odd in draw(st.lists(st.sampled_from(ODD), max_size=2)):
        rows[draw(st.integers(0, len(rows) - 1))][draw(st.integers(0, len(kinds) - 1))] = odd
    extra = st.sampled_from([[], ["note"], rows[0], [*rows[-1], "9"], [""] * len(kinds)])
    for row in draw(st.lists(extra, max_size=1)):
        rows.insert(draw(st.integers(0, len(rows))), row)
    delimiter, end = draw(st.sampled_from([",", ", ", ";", "\t"])), draw(st.sampled_from("\n\r"))
    return end.join(map(delimiter.join, rows)) + end * draw(st.integers(0, 2))


def outcome(path, options):
    """The table as exact text, or else the error, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame = nf.read_table(path, **options)
            result = repr((frame.to_dict("split"), frame.dtypes.tolist()))
        except nf.NortaError as error:
            result = repr(error)
    return result, [str(each.message) for each in caught]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fast") / "table.csv"


@pytest.mark.slow
@settings(max_examples=150, deadline=None, derandomize=True)
@given(files(), st.sampled_from(OPTIONS), st.sampled_from([1, 2, 5, 200]))
def test_the_quick_ways_change_nothing(path, text, options, batch_rows):
    path.write_bytes(text.encode())
    with mock.patch.multiple(delimited, _BATCH_CELLS=0, _BATCH_ROWS=batch_rows, _FEW_LINES=0):
        with mock.patch.object(numerals, "_MANY", 0):
            quick = outcome(path, options)
        with (
            mock.patch.object(numerals, "_MANY", math.inf),
            mock.patch.object(Fields, "split", return_value=None),
        ):
            assert quick == outcome(path, options)


@pytest.mark.parametrize("line", ["1,a b,\n", '"1","a, b",""\n', '1,  "a b",\n'])
def test_regular_lines_take_the_quick_way(line):
    fields, filled = Fields.split(line + "\n" + line.strip(), ",", quotes=True)
    assert filled.tolist() == [True, False, True]
    assert [fields.column(at)[1].dtype.kind for at in range(3)] == ["U"] * 3


def test_decimals_are_rounded_as_python_rounds_them(path):
    rng = np.random.default_rng(0)
    digits = map(str, rng.integers(10**14, 10**15, 6000))
    texts = [f"{text[: at % 14 + 1]}.{text[at % 14 + 1 :]}" for at, text in enumerate(digits)]
    path.write_text("\n".join(["x", *texts]))
    assert nf.read_table(path)["x"].tolist() == list(map(float, texts))


def test_rows_that_share_a_key_stay_apart():
    words = np.array([[0, text_column._SCRAMBLE], [1, 0], [0, text_column._SCRAMBLE]], np.uint64)
    codes, examples = text_column.distinct_rows(words)
    assert codes.tolist() == [0, 1, 0]
    assert (words[examples][codes] == words).all()
