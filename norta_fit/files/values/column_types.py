"""Giving each column of text its type: numbers, booleans, dates, durations or labels."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import Bools
from norta_fit.errors import DataWarning, TableError, warn
from norta_fit.files.values.damage import LISTED
from norta_fit.files.values.dates import AmbiguousDatesError, Times, is_date, is_time, parse_times
from norta_fit.files.values.identifiers import are_identifiers, is_named_as_identifier
from norta_fit.files.values.numerals import Numerals, marks_of
from norta_fit.files.values.sheet_times import as_in_the_sheet, with_times_written_out
from norta_fit.files.values.text_column import TextColumn, shape_of
from norta_fit.text.formatting import enumeration
from norta_fit.text.messages import argument, option
from norta_fit.times.durations import (
    MISSING,
    Durations,
    is_duration,
    names_days,
)
from norta_fit.times.units import NONE

#: What people type for no value. It is data, and never the name of a column.
PLACEHOLDER = re.compile(r"[-–—?.]+")
_SAMPLE = 2_000


@dataclass(frozen=True)
class Conventions:
    """How a file writes its values. `delimiter` is None for a workbook."""

    delimiter: str | None
    decimal: str | None
    thousands: str | None
    dayfirst: bool | None
    date_format: str | None
    missing: Collection[str] | None
    text: Collection[str]


def kind_of(text: str) -> str:
    """One of "missing", "number", "date", "time" (of day, or a duration) and "text"."""
    return _kind_of_shape(shape_of(text))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> str:
    if shape.lower() in MISSING:
        return "missing"
    if marks_of(shape):
        return "number"
    return "date" if is_date(shape) else "time" if is_time(shape) or is_duration(shape) else "text"


def convert_columns(columns: list[TextColumn], conventions: Conventions) -> list[Any]:
    """An array for each column. One column may settle what is ambiguous in another."""
    if conventions.delimiter is None:
        columns = [with_times_written_out(c, c.name in conventions.text) for c in columns]
    try:
        return _convert(columns, conventions)
    except _StrayValues as stray:
        raise stray.error(columns) from None


def _convert(columns: list[TextColumn], conventions: Conventions) -> list[Any]:
    converted: dict[int, Any] = {}
    numerals: dict[int, Numerals] = {}
    dates: dict[int, Bools] = {}
    for position, cells in enumerate(columns):
        kind, present = _classify(cells, conventions)
        if kind == "number":
            numerals[position] = Numerals(cells, present, conventions.thousands)
        elif kind == "date":
            dates[position] = present
        elif kind == "boolean":
            values = cells.where_shape(lambda shape: shape.lower() == "true")
            converted[position] = _with_gaps(values[cells.codes], present[cells.codes])
        elif kind == "duration":
            converted[position] = _timedeltas(cells, present)
        else:
            shown = cells if conventions.delimiter else as_in_the_sheet(cells)
            converted[position] = _labels(shown, present)

    marks = {at: conventions.decimal or column.shown_mark() for at, column in numerals.items()}
    for position, column in numerals.items():
        mark = marks[position] or _assume_mark(column, set(marks.values()), conventions)
        numbers, cells = column.values(mark), column.cells
        converted[position] = (
            _labels(cells, column.present)
            if numbers is None
            else _with_gaps(numbers[cells.codes], column.present[cells.codes])
        )

    for position, times in _parse_dates({at: columns[at] for at in dates}, conventions).items():
        converted[position] = _datetimes(columns[position], dates[position], times)
    return [converted[position] for position in range(len(columns))]


def _classify(cells: TextColumn, conventions: Conventions) -> tuple[str, Bools]:
    """The column's kind, and which of its texts are values."""
    filled = ~cells.where_text("")
    if conventions.missing:
        filled &= ~pd.Series(cells.texts, dtype=object).isin(conventions.missing).to_numpy()
    if cells.name in conventions.text:
        return "text", filled
    if conventions.date_format and _in_format(cells, conventions.date_format):
        return "date", filled & ~cells.where_shape(lambda shape: shape.lower() in MISSING)
    # Free text has as many shapes as values, so a sample decides whether to look at them all.
    sample = map(str, cells.texts[:: len(cells.texts) // _SAMPLE + 1])
    if len(cells.texts) > _SAMPLE and all(kind_of(text) in ("text", "missing") for text in sample):
        return "text", filled

    present = filled & ~cells.where_shape(lambda shape: shape.lower() in MISSING)
    timed = present & cells.where_shape(is_duration)
    if timed.any() and (timed | (cells.texts == "0"))[present].all():
        # Only days tell a duration from a time of day. In a sheet, 05:30 has hours.
        certain = cells.where_shape(names_days)[present].any() and (
            conventions.delimiter is None or not Durations.of(pd.Series(cells.texts)).is_ambiguous
        )
        return "duration" if certain else "text", present
    numbers = present & cells.where_shape(lambda shape: marks_of(shape, conventions.thousands))
    if numbers[present].all() and are_identifiers(cells, present):
        return "text", present
    if conventions.decimal and numbers[present].all():
        _check_mark(cells, present, conventions.decimal, conventions.thousands)
    # Identifiers such as 85 and E32 go together.
    if is_named_as_identifier(cells) and not numbers[present].all():
        return "text", filled
    if _all_of_kind(cells, present, numbers, "numbers"):
        return "number", present
    if _all_of_kind(cells, present, present & cells.where_shape(is_date), "dates"):
        return "date", present
    if cells.where_shape(names_days).any():
        _all_of_kind(cells, present, timed, "durations")
    if cells.where_shape(lambda shape: shape.lower() in ("true", "false"))[present].all():
        return "boolean", present
    if conventions.missing is None and (doubtful := filled & ~present).any():
        warn(
            f"{cells.cite(doubtful)}, which is kept as a label. If it marks a missing value, "
            "pass " + option("missing", [cells.first(doubtful)]) + ".",
            DataWarning,
        )
    return "text", filled


def _check_mark(cells: TextColumn, present: Bools, decimal: str, thousands: str | None) -> None:
    wrong = present & cells.where_shape(lambda shape: decimal not in marks_of(shape, thousands))
    if wrong.any():
        raise TableError(
            f"{cells.cite(wrong)}, which is not a number with "
            + argument("decimal", decimal)
            + ". Correct it, or pass "
            + option("text", [cells.name])
            + " if the column holds labels."
        )


def _in_format(cells: TextColumn, date_format: str) -> bool:
    """Whether most of the column is in `date_format`. Counts can match "%y%m%d" by accident."""
    first = cells.texts[:100].tolist()
    texts = [text for text in first if kind_of(text) not in ("missing", "number")]
    if "%" not in date_format or 2 * len(texts) < len(first):
        return False
    sample = TextColumn(cells.name, np.array(texts, dtype=object), np.arange(len(texts)), str)
    return bool(np.mean(parse_times(sample, date_format=date_format).days != NONE) >= 0.5)


def _all_of_kind(cells: TextColumn, present: Bools, fitting: Bools, kind: str) -> bool:
    """Whether every value fits. A few that do not are an error; a real mixture is labels."""
    stray = present & ~fitting
    if not stray.any() or not fitting.any():
        return not stray.any()
    n_stray, n_fitting = cells.count(stray), cells.count(fitting)
    if n_fitting > n_stray and n_stray <= max(1, n_fitting / 9):
        raise _StrayValues(cells, stray, f"among {kind}")
    if n_fitting >= 2 * n_stray or len(set(cells.texts[stray])) <= 3:
        warn(
            f"{cells.cite(stray)}, among {kind} such as {cells.first(fitting)!r}, so the whole "
            "column is read as labels. Pass "
            + option("missing", [cells.first(stray)])
            + " if it marks a missing value, or "
            + option("text", [cells.name])
            + " if labels are right.",
            DataWarning,
        )
    return False


@dataclass
class _StrayValues(Exception):
    """A few values that do not fit their column. The advice depends on the rest of their rows."""

    cells: TextColumn
    stray: Bools
    problem: str

    def error(self, columns: list[TextColumn]) -> TableError:
        cells, rows = self.cells, np.flatnonzero(self.stray[self.cells.codes])
        places = list(map(cells.place, rows[:LISTED].tolist()))
        others = ""
        if len(rows) > 1:
            listed = enumeration([*places[1:], *[""] * (len(rows) - LISTED)], LISTED - 1)
            others = f" ({len(rows) - 1:,} more like it: {listed})"
        words = list(dict.fromkeys(cells.texts[cells.codes[rows]].tolist()))[:LISTED]
        skipping = ""
        if len(rows) <= LISTED and not any(self._is_data(row, columns) for row in rows.tolist()):
            lines = [int(place.split()[1]) for place in places]
            skipping = option("skip_lines", lines) + " if the row is not data, "
        return TableError(
            f"{cells.cite(self.stray)}, "
            + self.problem
            + f"{others}. Correct it, or pass "
            + option("missing", [word[:60] for word in words])
            + " if it marks a missing value, "
            + skipping
            + "or "
            + option("text", [cells.name])
            + " for labels."
        )

    def _is_data(self, row: int, columns: list[TextColumn]) -> bool:
        """A note or a total has its word in front, and a row of data has a date or number there."""
        texts = [cells.texts[cells.codes[row]] for cells in columns]
        own = next(at for at, cells in enumerate(columns) if cells is self.cells)
        if PLACEHOLDER.fullmatch(texts[own]):
            return len(texts) == 1 or any(t and not PLACEHOLDER.fullmatch(t) for t in texts)
        return any(kind_of(text) in ("number", "date") for text in texts[:own])


def _assume_mark(column: Numerals, shown: set[str | None], conventions: Conventions) -> str:
    """The decimal mark of a column that does not prove one."""
    cells, doubtful = column.cells, column.doubtful()
    if not doubtful.any():
        return "."
    # A workbook's number cells say nothing of how its text cells were typed.
    if conventions.delimiter is not None and len(shown - {None}) == 1:
        return str((shown - {None}).pop())
    commas = doubtful & cells.where_shape(lambda shape: "," in shape)
    # 1.234 beside 987 may well be a count, unless the file is in the English convention.
    suspect = conventions.delimiter in (";", None) or (
        conventions.delimiter != "," and (column.present & ~doubtful).any()
    )
    if not commas.any() and not suspect:
        return "."
    mark = "," if commas.any() else "."
    raise TableError(
        f"{cells.cite(commas if commas.any() else doubtful)}, and no row shows whether {mark!r} "
        "marks decimals or thousands. Pass "
        + option("decimal", mark)
        + " or "
        + option("thousands", mark)
        + "."
    )


def _parse_dates(columns: dict[int, TextColumn], conventions: Conventions) -> dict[int, Times]:
    parsed, ambiguous = {}, {}
    for position, cells in columns.items():
        date_format = conventions.date_format
        if date_format and not _in_format(cells, date_format):
            date_format = None
        try:
            parsed[position] = parse_times(
                cells, dayfirst=conventions.dayfirst, date_format=date_format
            )
        except AmbiguousDatesError as error:
            ambiguous[position] = error
    orders = {times.dayfirst for times in parsed.values()} - {None}
    for position, problem in ambiguous.items():
        if len(orders) != 1:
            raise problem
        parsed[position] = parse_times(columns[position], dayfirst=next(iter(orders)))
    return parsed


def _datetimes(cells: TextColumn, present: Bools, times: Times) -> Any:
    if (invalid := present & (times.days == NONE)).any():
        order = "" if times.dayfirst is None else (" with " + argument("dayfirst", times.dayfirst))
        raise _StrayValues(cells, invalid, "which is not a valid date or time" + order)
    offsets = times.offset[present]
    # One column of datetimes cannot hold several offsets, and UTC would lose the local clock.
    if times.unknown_zone or (offsets != offsets[0]).any():
        return _labels(cells, present)
    moments = times.as_written()
    moments[~present] = np.datetime64("NaT", "us")
    values = pd.DatetimeIndex(moments[cells.codes])
    if offsets[0] == NONE:
        return values.array
    lead = datetime.timedelta(microseconds=int(offsets[0]))
    return values.tz_localize(datetime.timezone(lead)).array


def _timedeltas(cells: TextColumn, present: Bools) -> Any:
    found = Durations.of(pd.Series(np.where(present, cells.texts, "")))
    if found.unreadable.any():
        raise _StrayValues(cells, found.unreadable[found.codes], "which is not a valid duration")
    # Floats would lose the last nanoseconds of what `write_table` wrote.
    exact = present & cells.where_shape(names_days)
    lengths = pd.to_timedelta(found.seconds("hh:mm"), unit="s").to_numpy("m8[ns]", copy=True)
    lengths[exact] = pd.to_timedelta(
        [" ".join(text.split()) for text in cells.texts[exact]]
    ).to_numpy("m8[ns]")
    return lengths[cells.codes]


def _labels(cells: TextColumn, present: Bools) -> Any:
    texts = np.where(present, cells.texts.astype(object, copy=False), np.nan)
    return pd.Index(texts).array.take(cells.codes)


def _with_gaps(values: Any, present: Bools) -> Any:
    """`values` with the rows that are not `present` missing. Integers stay integers."""
    if present.all():
        return values
    if values.dtype.kind == "f" or not present.any():
        return np.where(present, values, np.nan)
    masked = pd.arrays.BooleanArray if values.dtype.kind == "b" else pd.arrays.IntegerArray
    return masked(values, ~present)
