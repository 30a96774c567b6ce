"""`read_table`: one entry for every kind of table file."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from norta_fit.errors import DataWarning, InputError, InputTypeError, TableError, warn
from norta_fit.files.formats.delimited import long_fields, read_delimited
from norta_fit.files.formats.file_list import Paths, TableFile, list_files
from norta_fit.files.formats.parquet import read_parquet
from norta_fit.files.formats.source import check_size, open_source
from norta_fit.files.formats.text_rows import TextRows, check_values
from norta_fit.files.formats.workbook import read_workbook
from norta_fit.files.layout.header import find_header, find_ragged_header
from norta_fit.files.layout.parts import Voice, check_same_columns, join
from norta_fit.files.layout.text_table import TextTable, typed_together
from norta_fit.files.values.column_types import Conventions, convert_columns
from norta_fit.files.values.damage import warn_of_skipped
from norta_fit.files.values.text_column import TextColumn
from norta_fit.text.formatting import listing, name_of, suggest
from norta_fit.text.messages import argument, either, option
from norta_fit.validation.arguments import check_choice, check_count

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def read_table(
    path: Paths,
    *,
    columns: str | Iterable[str] | None = None,
    sheet: str | int | None = None,
    header: bool | int | None = None,
    skip_lines: Iterable[int] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    quotes: bool = True,
    decimal: str | None = None,
    thousands: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    missing: str | Iterable[str] | None = None,
    text: str | Iterable[str] = (),
    skip_damaged: bool = False,
) -> pd.DataFrame:
    r"""Read a CSV, TSV, space-separated, Excel or Parquet file as people really save them.

    Whatever is left as None is found from the file. Where the file is ambiguous or damaged, a
    `TableError` names the line, the value and the option that settles it.

    Parameters
    ----------
    path
        The file, perhaps compressed (gzip, bzip2, xz, zip), or "-" for standard input. A list of
        files, a pattern such as `logs/*.csv` or a folder reads as one table.
    columns
        Read only these columns, in this order. Lines may then differ in their later fields.
    sheet
        The name of a workbook's sheet, or its number from 1.
    header
        Whether the table has a header, or the header's line number, from 1.
    skip_lines
        Numbers of lines to leave out of every file, from 1.
    encoding
        Such as "utf-8" or "cp1250".
    delimiter
        One character, "tab", or "space" for any run of spaces and tabs.
    quotes
        False if quotation marks are ordinary text.
    decimal
        "." or ",".
    thousands
        ",", ".", " " or "'".
    dayfirst
        Whether 03/04/2020 is in April.
    date_format
        A `strptime` format for the columns of text that fit it.
    missing
        Texts that mark a missing value in any column.
    text
        Columns to keep as labels, whatever they look like.
    skip_damaged
        Leave out, with a warning, lines that have too few or too many fields or an unclosed quote,
        or that repeat the header.

    Returns
    -------
    DataFrame
        Of integers, floats, booleans, datetimes, timedeltas and text. Times of day, text such as
        0:05:30 and codes with leading zeros stay text. Columns without a name are "column_1",
        "column_2" and so on. Row names, as R and pandas write them, become the index.

    Notes
    -----
    **Files.** The format is found from the content. A zip archive must hold one file. Save ``.xls``
    and ``.ods`` files as ``.xlsx`` first. Columns that ``columns`` leaves out are neither checked
    nor kept in memory, except that a workbook's sheet is held whole.

    Parquet columns have their types already, so only ``columns`` applies to them. A name that is
    not text is chosen as it is typed: "1", or "sales 07:00" for two levels. Decimals become the
    nearest floats.

    **Several files.**

    - A list keeps its order. A pattern or a folder is sorted by name, with ``2.csv`` before
      ``10.csv``.
    - Patterns take ``*``, ``?``, ``[0-9]``, and ``**`` for any depth. A file that has such a name
      is read as itself.
    - Subfolders are read too, and one such as ``month=3`` gives a column. Hidden files and markers
      such as ``_SUCCESS`` are passed over. Files without a table's extension get a warning.
    - Columns are matched by name. Other names, or another type of value, are an error that names
      the file. With ``columns``, only those must agree.
    - Types are found from all files with the same delimiter together, so one file can settle
      another's dates. Options apply to every file.
    - A file with no rows adds none, and gets a warning if it lacks even a header. A file named
      twice is an error.

    **Layout.**

    - A byte-order mark, UTF-16, any line ends, stray spaces and blank rows change nothing. A title,
      export details or group names above the header are left out.
    - Without a header, each column is numbered by its place in the line. One that is always empty
      is left out, and the others keep their numbers. In a sheet with blank rows on top, the numbers
      start at the table's edge.
    - A header of times (07:00) or numbers (8336) is recognised. It is an error if it could be data.
    - R's row names, or an unnamed first column of distinct labels, become the index. Plain row
      numbers are dropped.
    - A Windows code page gets a ``DataWarning`` that shows a word as it was read. With little text
      that is not Western European the guess can be wrong: pass ``encoding``.
    - A last row labelled "Total" is left out, and one that equals the sums but has no label is
      kept. Both get a warning.
    - Damaged lines give one error, with their count and the first 20 line numbers. A row of units
      under the header is an error too.
    - Lines with different numbers of fields, as in a queue log, are read if ``columns`` names only
      fields that every line has. If under a tenth of the lines differ, or some are longer than the
      header, there is a warning; if both, an error.
    - Merged cells each get the value. A title or a group name stays one cell, and a number merged
      across columns gets a warning. Excel's escapes, such as ``_x000D_``, become the character
      itself.
    - Two columns of one name, several sheets with content, and a formula with no stored result are
      errors.

    **Types.** Each column's type is found from all its cells.

    - Whole numbers are ``int64``, or ``Int64`` if some are missing. Other numbers, 12.0 among them,
      are ``float64``. TRUE and FALSE, in any case, are ``bool``, or ``boolean`` if some are
      missing.
    - ``1 234,5``, ``1'234.5`` and ``$1,234.50`` are numbers. ``(5)`` and ``5-`` are −5, and ``12%``
      is 0.12.
    - If a column has only numbers such as 1,234, the file's other columns settle what they mean, or
      it is an error. In a comma-separated file, 1.234 is a decimal.
    - Empty cells are missing. So are NA, N/A, NaN, NULL and #N/A among numbers, dates or durations.
      Among labels NA is a label, with a warning that ``missing=["NA"]`` or ``missing=[]`` ends.
    - One word, or words in up to a tenth of the rows, among numbers or dates is an error. More
      words make the column labels, with a warning if few of them are distinct or they fill at most
      a third of the rows.
    - Identifiers stay text: numbers and words under a name such as "Unit ID" or "zip_code"; whole
      numbers with leading zeros (``007``, ``002-``) or too long for ``int64``; serials such as
      1715000400.3100017, whose digits a float would lose; and, under a name such as "uniqueid" or
      "code", also ``250.10``, ``+353`` and ``212-``.
    - Times of day and text such as 0:05:30 stay text, which a model takes as durations where they
      are that.
    - Excel's time cells (``h:mm``, ``h:mm:ss``) become text with seconds, "00:05:00", so that the
      unit is clear. Round times of day, such as the starts of shifts, and columns in ``text`` drop
      zero seconds: "07:30".
    - Excel's duration cells (``[h]:mm:ss``, ``mm:ss``, or any time from 24 hours) and text such as
      "0 days 00:05:30" are ``timedelta64``.

    **Dates.**

    - The whole column decides the order of day and month, so one 04/13/2020 settles every
      04/07/2020, in that column and in the others. Dates with dots have the day first. Month names
      are English.
    - A two-digit year lies from 1950 to 2049, or from 1969 to 2068 under ``date_format``.
    - Oracle's "04-MAR-24 09.15.00.000000 AM" and Unix's "Mon Mar 4 09:15:00 EST 2024" are read.
    - A column with one offset from UTC, as a number or an abbreviation such as CET, keeps it. A
      column with several stays text, because converting it would lose the local clock. So does one
      whose zone has no one offset: ET, Europe/Dublin, and CST, IST or AST unless a name such as CDT
      beside it shows the country.
    - Dates such as 990201 stay numbers. ``count_arrivals`` reads these, and the timestamps that
      stay text.

    Examples
    --------
    >>> from pathlib import Path
    >>> import norta_fit as nf
    >>> text = "Tag;Anrufe;Dauer\n24.03.2025;812;3,5\n25.03.2025;790;4,25\n"
    >>> _ = Path("days.csv").write_text(text)
    >>> nf.read_table("days.csv")
             Tag  Anrufe  Dauer
    0 2025-03-24     812   3.50
    1 2025-03-25     790   4.25
    """
    if header is not None and not isinstance(header, bool):
        if header == 0:
            raise InputError(
                "Lines are numbered from 1: pass "
                + option("header", 1)
                + ", or "
                + option("header", False)
                + " for none."
            )
        header = check_count("header", header, 1)
    for name, flag in {
        "dayfirst": dayfirst,
        "quotes": quotes,
        "skip_damaged": skip_damaged,
    }.items():
        if not isinstance(flag, bool | None):
            raise InputTypeError(argument(name) + f" must be True or False; got {flag!r}.")
    skip = frozenset(check_count("Each of skip_lines", line, 1) for line in _many(skip_lines))
    wanted = None if columns is None else _names(columns)
    delimiter, decimal = _check_delimiter(delimiter), _check_marks(decimal, thousands)
    absent = None if missing is None else _names(missing)
    conventions = Conventions(
        delimiter, decimal, thousands, dayfirst, date_format, absent, _names(text)
    )
    reading = _Reading(wanted, sheet, header, skip, skip_damaged, encoding, quotes, conventions)
    with long_fields():
        return reading.read(list_files(path))


@dataclass(frozen=True)
class _Reading:
    """The checked options of `read_table`."""

    wanted: list[str] | None
    sheet: str | int | None
    header: bool | int | None
    skip: frozenset[int]
    skip_damaged: bool
    encoding: str | None
    quotes: bool
    conventions: Conventions

    def read(self, files: list[TableFile]) -> pd.DataFrame:
        voice = Voice(len(files))
        check_size(sum(os.path.getsize(f.path) for f in files if os.path.isfile(f.path)))
        frames: dict[int, pd.DataFrame] = {}
        tables: dict[int, TextTable] = {}
        n_values = 0
        for at, file in enumerate(files):
            with voice.about(file):
                part = self._open(file, voice.several, next(iter(tables.values()), None))
            if isinstance(part, TextTable):
                tables[at] = part
                n_values += len(part.lines) * len(part.columns)
            elif part is not None:
                frames[at] = part
                n_values += part.size
            check_values(n_values)
        frames |= self._typed(tables, files, voice)
        if not frames:
            raise TableError(f"None of the {len(files)} files, from {files[0]} on, has any data.")
        frame = join([(files[at], frames[at]) for at in sorted(frames)], voice)
        with voice.about(None):
            sizes = [(files[at], len(frames[at])) for at in sorted(frames)]
            frame = self._with_partitions(frame, sizes)
        voice.give_warnings()
        warn_of_skipped(
            [(t.damage, f" of {files[at]}" * voice.several) for at, t in tables.items()]
        )
        return frame

    def _open(
        self, file: TableFile, several: bool, first: TextTable | None
    ) -> TextTable | pd.DataFrame | None:
        """One file. Among `several`, one may be empty, as on a day with no calls."""
        given = self.conventions
        with open_source(file.path) as (source, kind):
            if self.sheet is not None and kind != "excel":
                raise TableError(f"The file is not a workbook, so it has no sheet {self.sheet!r}.")
            if kind == "parquet":
                return read_parquet(source, partial(self._positions, file))
            if kind == "excel":
                grid = read_workbook(source, self.sheet, given.decimal, self.skip)
            else:
                grid = read_delimited(
                    source, self.encoding, given.delimiter, self.quotes, self.skip
                )
            if several and not grid.head:
                warn("The file is empty.", DataWarning)
                return None

            def choose(names: list[str]) -> list[int]:
                if given.text and first is None:
                    _choose(list(dict.fromkeys([*names, *file.partition])), list(given.text))
                return self._positions(file, names)

            ragged_ok = bool(self.wanted) and not self.skip_damaged
            find = find_ragged_header if ragged_ok else find_header
            layout = find(grid, self._header(grid, first), given.missing or ())
            of_file = f" of {file}" * several
            table = TextTable.of(
                grid, layout, choose, of_file, skip_damaged=self.skip_damaged, ragged_ok=ragged_ok
            )
        if len(table.lines) == 0 and not several:
            raise TableError(
                "The table has a header and no data. If that row is data, pass "
                + option("header", False)
                + "."
            )
        return table

    def _header(self, grid: TextRows, first: TextTable | None) -> bool | int | None:
        """A short file may not show which row is its header, but the first file has."""
        if self.header is not None or first is None or first.layout.header is None:
            return self.header
        names = first.layout.header.cells
        return next((row.line for row in grid.head if row.cells == names), None)

    def _positions(self, file: TableFile, names: list[str]) -> list[int]:
        """Of the wanted columns that are in the file itself, or else of one to count the rows."""
        if not self.wanted or not file.partition:
            return _choose(names, self.wanted)
        every = [*names, *(key for key in file.partition if key not in names)]
        return [at for at in _choose(every, self.wanted) if at < len(names)] or [0]

    def _typed(
        self, tables: dict[int, TextTable], files: list[TableFile], voice: Voice
    ) -> dict[int, pd.DataFrame]:
        if not tables:
            return {}
        used = {
            at: list(t.columns) if self.wanted else t.names_in_use() for at, t in tables.items()
        }
        filled = [at for at, table in tables.items() if len(table.lines)]
        first = (filled or list(tables))[0]
        if self.wanted:
            # The names may differ in case from file to file.
            for table in tables.values():
                table.columns = dict(zip(used[first], table.columns.values(), strict=False))
            used = dict.fromkeys(used, used[first])
        anywhere = {name for own in used.values() for name in own}
        names = [name for name in tables[first].columns if name in anywhere]
        for at, table in tables.items():
            with voice.about(files[at]):
                check_same_columns([*used[at], *table.columns.keys() & names], names, files[first])
        labels = [spelled_as(name, names) for name in self.conventions.text]
        frames = {}
        # 1.234 in a file with semicolons is not settled by 1.5 in one with commas.
        for delimiter in dict.fromkeys(tables[at].delimiter for at in filled):
            alike = [at for at in filled if tables[at].delimiter == delimiter]
            conventions = replace(self.conventions, delimiter=delimiter, text=labels)
            with voice.about(None if voice.several else files[first]):
                typed = typed_together([tables[at] for at in alike], names, conventions)
            for at, frame in zip(alike, typed, strict=True):
                with voice.about(files[at]):
                    frames[at] = tables[at].finish(frame, row_names=self.wanted is None)
        return frames

    def _with_partitions(
        self, frame: pd.DataFrame, sizes: list[tuple[TableFile, int]]
    ) -> pd.DataFrame:
        """Add the columns that folders such as month=3 stand for."""
        files, counts = zip(*sizes, strict=True)
        keys = [*dict.fromkeys(k for file in files for k in file.partition if k not in frame)]
        if not keys:
            return frame
        labels = [spelled_as(name, keys) for name in self.conventions.text]
        conventions = replace(
            self.conventions, delimiter=",", decimal=None, thousands=None, text=labels
        )
        for key in keys:
            if self.wanted is None or key in [spelled_as(name, keys) for name in self.wanted]:
                texts = np.array([file.partition.get(key, "") for file in files], dtype=object)
                cells = TextColumn(
                    key, texts, np.arange(len(files)), lambda at: f"file {at + 1} ({files[at]})"
                )
                frame[key] = convert_columns([cells], conventions)[0].repeat(counts)
        names = [name_of(label) for label in frame.columns]
        return frame if self.wanted is None else frame.iloc[:, _choose(names, self.wanted)]


def _many(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _names(value: object) -> list[str]:
    return [name_of(item) for item in _many(value)]


def _check_delimiter(delimiter: str | None) -> str | None:
    if delimiter is None:
        return None
    mark = _DELIMITERS.get(delimiter, delimiter)
    if not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n':
        raise InputError(
            argument("delimiter") + f' must be one character, "tab" or "space"; got {delimiter!r}.'
        )
    return mark


def _check_marks(decimal: str | None, thousands: str | None) -> str | None:
    """The decimal mark, which a thousands separator may imply."""
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if thousands is None:
        return decimal
    if check_choice("thousands", thousands, (",", ".", " ", "'")) == decimal:
        raise InputError(
            argument("decimal", decimal)
            + " and "
            + argument("thousands", thousands)
            + " must differ."
        )
    return decimal or {",": ".", ".": ","}.get(thousands)


def spelled_as(name: Any, names: Iterable[Any]) -> Any:
    """The only one of `names` that is `name` in any letter case, or else `name`."""
    alike = {other for other in names if str(other).casefold() == str(name).casefold()}
    return alike.pop() if len(alike) == 1 else name


def comma_hint(name: object) -> str:
    """For a column that was not found, and may be several."""
    return either("", " Put spaces between names, not commas.") * ("," in str(name))


def _choose(names: list[str], wanted: list[str] | None) -> list[int]:
    """The positions of the `wanted` names, each of which must occur once."""
    if wanted == []:
        raise InputError(argument("columns") + " must name at least one column; got none.")
    occurrences = Counter(names)
    if wanted:
        wanted = [spelled_as(name, names) for name in wanted]
    for name in wanted or names:
        if name not in occurrences:
            raise TableError(
                f"There is no column {name!r}. The columns are "
                f"{listing(names, 20)}.{suggest(name, names)}" + comma_hint(name)
            )
        if occurrences[name] > 1:
            numbers = [number for number, other in enumerate(names, 1) if other == name]
            raise TableError(
                f"The header names columns {numbers[0]} and {numbers[1]} both {name!r}. Rename "
                "one, leave them out with "
                + option("columns", [...])
                + ", or pass "
                + option("header", False)
                + " if that row is data."
            )
    positions = {name: position for position, name in enumerate(names)}
    return [positions[name] for name in dict.fromkeys(wanted or names)]
