"""`write_table`: rows to CSV, TSV, Excel or Parquet, a chunk at a time."""

from __future__ import annotations

import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from norta_fit.containers.frames import in_pandas, is_dask
from norta_fit.containers.polars_frames import is_polars
from norta_fit.errors import InputError, InputTypeError
from norta_fit.files.formats.formulas import guard
from norta_fit.files.formats.sheet_xml import escape
from norta_fit.files.storage.atomic import atomic_path
from norta_fit.files.storage.signals import unwinding_on_signals
from norta_fit.files.values.column_types import kind_of
from norta_fit.text.formatting import name_of
from norta_fit.text.messages import option
from norta_fit.validation import limits
from norta_fit.validation.arguments import check_choice
from norta_fit.validation.extras import require

_FORMATS = {".csv": "csv", ".tsv": "tsv", ".tab": "tsv", ".txt": "tsv"} | {
    ".xlsx": "excel",
    ".parquet": "parquet",
    ".pq": "parquet",
}
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_TEXT = 2**20 - 1, 2**14, 2**15 - 1
_NOT_EXCEL = "Write a .csv or .parquet file instead."
#: The named range over a workbook's rows of data.
_RANGE = "data"
_PIECE_CELLS = 100_000


def write_table(
    chunks: pd.DataFrame | Iterable[Any],
    path: str | os.PathLike[str],
    *,
    index: bool = False,
    format: str | None = None,
    n_rows: int | None = None,
) -> int:
    """Write a DataFrame, or several with the same columns, and return the number of rows.

    Memory does not grow with the number of chunks, an existing file stays whole on any failure,
    floats keep every digit, and no text becomes a formula in a spreadsheet.

    Parameters
    ----------
    chunks
        The rows, of pandas, polars or Dask. A column label such as ("sales", "07:00") is written
        "sales 07:00".
    path
        The file, or "-" for standard output.
    index
        Whether to write the index in front.
    format
        "csv", "tsv", "excel" or "parquet". By default the extension decides, and a path without one
        gets CSV.
    n_rows
        The number of rows to come, so that too many for Excel are refused at once.

    Notes
    -----
    - The extensions are ``.csv``, ``.tsv`` or ``.txt``, ``.xlsx`` and ``.parquet``. Text is UTF-8
      with no byte-order mark. An error, Ctrl-C, SIGTERM or SIGHUP leaves no partial file.
    - A duration is "0 days 00:05:30" in CSV and TSV. In Excel it is a duration cell, which is read
      back to the millisecond. All formats give timedeltas again.
    - In CSV and TSV, a label or a name that starts with ``=``, ``+``, ``-`` or ``@`` gets an
      apostrophe in front, which ``read_table`` takes off. So the label ``+49`` is written ``'+49``.
      Numbers, and labels such as ``-5``, are never changed. In Excel every label is a text cell.
    - A workbook has the named range "data", for Arena, which includes the index if that is written.
      It holds at most 1,048,575 rows and 16,384 columns.
    - Only Parquet stores types. From the other formats, categories come back as plain labels,
      labels that look like numbers or dates need ``text=``, spaces around a label are lost, and a
      row with every value missing counts as blank.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_fit as nf
    >>> marginals = {"calls": stats.poisson(20), "minutes": stats.gamma(4)}
    >>> model = nf.Norta.from_marginals(marginals, 0.6)
    >>> nf.write_table(model.sample_chunks(10_000, random_state=1), "rows.csv")
    10000
    """
    format = _choose_format(path, format)
    if format == "excel":
        listed = chunks if isinstance(chunks, list | tuple) else []
        _check_excel_rows(n_rows or sum(len(each) for each in listed if isinstance(each, Sized)))
        require("openpyxl", "excel")
    elif format == "parquet":
        require("pyarrow", "parquet")
    written = 0

    def frames() -> Iterator[pd.DataFrame]:
        nonlocal written
        for frame in _checked(chunks, index):
            written += len(frame)
            if format == "excel":
                _check_excel_rows(written)
            yield frame

    with unwinding_on_signals(), _output(path, binary=format in ("excel", "parquet")) as stream:
        if format == "parquet":
            _write_parquet(frames(), stream, index)
        elif format == "excel":
            _write_excel(_pieces(frames(), index), stream)
        else:
            _write_text(_pieces(frames(), index), stream.write, "," if format == "csv" else "\t")
    return written


def _choose_format(path: str | os.PathLike[str], format: str | None) -> str:
    if format is not None:
        return check_choice("format", format, ("csv", "tsv", "excel", "parquet"))
    suffix = Path(path).suffix.lower()
    if suffix and suffix not in _FORMATS:
        raise InputError(
            f"Cannot tell the format of {os.fspath(path)!r}. End the name in .csv, .tsv, .xlsx "
            "or .parquet, or pass a format, as in " + option("format", "csv") + "."
        )
    return _FORMATS.get(suffix, "csv")


def _check_excel_rows(n_rows: int) -> None:
    limits.enforce("The number of rows for an Excel sheet", n_rows, _EXCEL_ROWS, _NOT_EXCEL)


@contextmanager
def _output(path: str | os.PathLike[str], binary: bool) -> Iterator[Any]:
    if path == "-":
        if binary and sys.stdout.isatty():
            raise InputError("A terminal cannot show Excel or Parquet. Name a file to write.")
        if not binary and hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8")
        yield sys.stdout.buffer if binary else sys.stdout
        sys.stdout.flush()
        return
    # Appending text leaves alone what a shell has already sent to /dev/stdout.
    with (
        atomic_path(path) as file,
        file.open("wb") if binary else file.open("a", encoding="utf-8", newline="") as stream,
    ):
        yield stream


def _checked(chunks: pd.DataFrame | Iterable[pd.DataFrame], index: bool) -> Iterator[pd.DataFrame]:
    """The chunks, at least one, with the same distinct text as column names."""
    names = None
    alone = isinstance(chunks, pd.DataFrame) or is_polars(chunks) or is_dask(chunks)
    for frame in map(in_pandas, [chunks] if alone else chunks):
        if not isinstance(frame, pd.DataFrame):
            raise InputTypeError(f"Only DataFrames can be written; got {type(frame).__name__}.")
        own = [name_of(label) for label in frame.columns]
        if names is None:
            names = own
            levels = [str(name) for name in frame.index.names if index and name is not None]
            for name, occurrences in Counter(levels + names).items():
                if occurrences > 1:
                    raise InputError(f"Two columns would be named {name!r}. Rename one.")
        elif own != names:
            raise InputError(f"A chunk has the columns {own}, but the first had {names}.")
        yield frame.set_axis(names, axis=1)
    if not names:
        raise InputError("There is nothing to write: no DataFrame with a column was given.")


def _pieces(frames: Iterator[pd.DataFrame], index: bool) -> Iterator[pd.DataFrame]:
    """Pieces small enough to hold as text, with the index as columns if it is wanted."""
    for frame in frames:
        size = _PIECE_CELLS // max(frame.shape[1], 1) + 1
        for start in range(0, max(len(frame), 1), size):
            piece = frame.iloc[start : start + size]
            if index:
                names = ["" if name is None else str(name) for name in piece.index.names]
                piece = piece.reset_index(names=names, allow_duplicates=True)
            yield piece


def _write_text(pieces: Iterator[pd.DataFrame], write: Callable[[str], object], mark: str) -> None:
    first = next(pieces)
    # Quoting whatever could pass for a delimiter lets a reader find the true one.
    special = re.compile('[",;|\t\r\n' + " " * (first.shape[1] == 1) + "]")

    def field(value: object, quote: bool = False) -> str:
        text = guard(str(value))
        return '"' + text.replace('"', '""') + '"' if quote or special.search(text) else text

    # Quotes also tell a header of numbers from data.
    numeric = any(kind_of(name) == "number" for name in first.columns)
    write(mark.join(field(name, numeric) for name in first.columns) + "\n")
    timed: set[object] = set()
    for piece in chain([first], pieces):
        dates = piece.select_dtypes("datetime").items()
        timed |= {name for name, column in dates if (column > column.dt.normalize()).any()}
        columns = [_as_text(column, field, name in timed) for name, column in piece.items()]
        write("".join(mark.join(row) + "\n" for row in zip(*columns, strict=True)))


def _as_text(column: pd.Series, field: Callable[[object], str], timed: bool) -> list[str]:
    texts: list[str]
    if types.is_numeric_dtype(column):
        texts = list(map(str, column.tolist()))
    elif types.is_datetime64_any_dtype(column):
        texts = column.astype(str).fillna("").tolist()
        # pandas writes bare dates for a piece that happens to hold only midnights.
        texts = [f"{text} 00:00:00" if timed and len(text) == 10 else text for text in texts]
    else:
        codes, values = pd.factorize(column)
        labels = [str(v) if isinstance(v, float) else field(v) for v in values]
        texts = np.array([*labels, ""], dtype=object)[codes].tolist()
    for row in np.flatnonzero(column.isna()):
        texts[row] = ""
    return texts


def _write_excel(pieces: Iterator[pd.DataFrame], stream: Any) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.utils import get_column_letter
    from openpyxl.workbook.defined_name import DefinedName

    first = next(pieces)
    limits.enforce(
        "The number of columns for an Excel sheet", first.shape[1], _EXCEL_COLUMNS, _NOT_EXCEL
    )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Sheet1")

    def cell(value: object) -> object:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, pd.Timestamp) and value.tz is None and value.year >= 1900:
            return value.date() if value == value.normalize() else value.to_pydatetime(warn=False)
        if isinstance(value, pd.Timedelta):
            typed = WriteOnlyCell(sheet, repr(value / pd.Timedelta(days=1)))
            typed.data_type, typed.number_format = (
                "n",
                "[h]:mm:ss" + ".000" * (value != value.floor("s")),
            )
            return typed
        text = str(value)
        if len(text) > _EXCEL_TEXT or ILLEGAL_CHARACTERS_RE.search(text):
            raise InputError(f"An Excel cell cannot hold the text {text[:40]!r}. {_NOT_EXCEL}")
        # Left to itself, openpyxl rounds to 16 digits and takes "=..." for a formula.
        typed = WriteOnlyCell(sheet, escape(text))
        typed.data_type = "n" if isinstance(value, int | float) and "inf" not in text else "s"
        return typed

    last_row = 1
    try:
        sheet.append([cell(name) for name in first.columns])
        for piece in chain([first], pieces):
            columns = [c.astype(object).where(c.notna(), None).tolist() for _, c in piece.items()]
            for row in zip(*columns, strict=True):
                sheet.append([cell(value) for value in row])
            last_row += len(piece)
        if last_row > 1:
            cells = f"{sheet.title}!$A$2:${get_column_letter(first.shape[1])}${last_row}"
            book.defined_names[_RANGE] = DefinedName(_RANGE, attr_text=cells)
        book.save(stream)
    except BaseException:
        _discard(sheet)
        raise


def _discard(sheet: Any) -> None:
    """Remove openpyxl's own temporary file, which it would keep until Python ends normally."""
    # A sheet that was interrupted may be in any state, and the first error is the one to report.
    with suppress(Exception):
        sheet.close()
    with suppress(Exception):
        sheet._writer.cleanup()


def _write_parquet(frames: Iterator[pd.DataFrame], stream: Any, index: bool) -> None:
    import pyarrow
    import pyarrow.parquet

    def table(frame: pd.DataFrame, schema: Any = None) -> Any:
        try:
            converted = pyarrow.Table.from_pandas(frame, preserve_index=index)
            return converted if schema is None else converted.cast(schema)
        except (pyarrow.ArrowException, OverflowError) as error:
            raise InputError(
                f"Parquet needs one type in each column ({'; '.join(map(str, error.args))}). "
                "Convert the column, or write a .csv file."
            ) from error

    first = table(next(frames))
    with pyarrow.parquet.ParquetWriter(stream, first.schema) as writer:
        writer.write_table(first)
        for frame in frames:
            writer.write_table(table(frame, first.schema))
