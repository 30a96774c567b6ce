"""Splitting a text file into rows.

The standard library's parser is used because pandas' fills a short row with missing values,
ignores a long one when only some columns are read, and does not give line numbers.
Regular lines, in which there is nothing to report, are left to `Fields`.
"""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from norta_fit.files.formats.encoding import find_encoding
from norta_fit.files.formats.fields import Fields
from norta_fit.files.formats.text_rows import HEAD_ROWS, Batch, Row, TextRows, is_plain, tidy
from norta_fit.files.values.column_types import kind_of
from norta_fit.files.values.damage import Damage
from norta_fit.text.progress import track

_BATCH_CELLS = 200_000
_BATCH_ROWS = 500
# Arrays have a cost for each column, which a few lines do not repay.
_FEW_LINES, _SHORT_TEXT = 60, 50_000


@contextmanager
def long_fields() -> Iterator[None]:
    """Lift the parser's limit of 131,072 characters in a field, which all its users share."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def read_delimited(
    file: Path, encoding: str | None, delimiter: str | None, quotes: bool, skip: frozenset[int]
) -> TextRows:
    """The rows of a text file. A `delimiter` of " " stands for any run of spaces and tabs."""
    encoding = find_encoding(file, encoding)
    with file.open(encoding=encoding) as stream:
        lines = list(islice(chain(_first_lines(stream, skip), stream), HEAD_ROWS))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[\s,;]*', lines[0])):
        delimiter, lines[0], skip = delimiter or declared[1], "\n", skip | {1}
    head_with = cache(lambda mark: _head(lines, mark, quotes))
    text = "".join(lines)
    delimiter = delimiter or _find_delimiter(text, head_with)
    head, damage = head_with(delimiter), Damage()
    widths = Counter(len(row.cells) for row in head)
    width = max(widths, key=widths.__getitem__, default=0)
    early = Damage()
    if '"' in text:
        # An unclosed quote would swallow the rows from which the layout is judged.
        list(_parse(list(lines), iter(()), 1, delimiter, quotes, width, early))
    if early.lines:
        sound = ["\n" if number in early.lines else line for number, line in enumerate(lines, 1)]
        head = _head(sound, delimiter, quotes)
    size = max(_BATCH_CELLS // max([10, *widths]), _BATCH_ROWS)
    blocks = _blocks(file, encoding, skip, size, len(text) // max(len(lines), 1))
    batches = _batches(blocks, delimiter, quotes, width, damage)
    if not head and early.lines:
        raise early.error(0)
    if file.stat().st_size > 2**24:
        batches = iter(track(batches, "Reading"))
    return TextRows(head, batches, delimiter, skip, damage)


def _first_lines(stream: TextIO, skip: frozenset[int]) -> Iterator[str]:
    """The lines as far as the last to `skip`. Those are blank, so the rest keep their numbers."""
    for number, line in enumerate(islice(stream, max([1, *skip])), 1):
        yield "\n" if number in skip else line.removeprefix("\ufeff")


def _blocks(
    file: Path, encoding: str, skip: frozenset[int], n_lines: int, line_length: int
) -> Iterator[tuple[str, Iterator[str]]]:
    """Texts of about `n_lines` whole lines, each with the lines that follow it."""
    with file.open(encoding=encoding) as stream:
        first = _first_lines(stream, skip)
        while True:
            lines = list(islice(first, n_lines))
            # Past the lines to skip, reading by characters spares a string for each line.
            if wanted := n_lines - len(lines):
                lines += [stream.read(wanted * line_length), stream.readline()]
            if not (text := "".join(lines)):
                return
            yield text, chain(first, stream)


def _reader(lines: Iterable[str], delimiter: str, quotes: bool, strict: bool = False) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(
        lines,
        delimiter=delimiter,
        quoting=csv.QUOTE_MINIMAL if quotes else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=strict,
    )


def _head(lines: list[str], delimiter: str, quotes: bool) -> list[Row]:
    reader, rows, start = _reader(lines, delimiter, quotes), [], 0
    plain = is_plain("".join(lines))
    # `_batches` reports what cannot be read.
    with suppress(csv.Error):
        for cells in reader:
            if any(cells := list(map(str.strip, cells)) if plain else tidy(cells)):
                rows.append(Row(start + 1, cells, lines[start].count('"') >= 2 * len(cells)))
            start = reader.line_num
    return rows


def _batches(
    blocks: Iterator[tuple[str, Iterator[str]]],
    delimiter: str,
    quotes: bool,
    width: int,
    damage: Damage,
) -> Iterator[Batch]:
    start = 1
    for text, later in blocks:
        few = len(text) < _SHORT_TEXT and text.count("\n") < _FEW_LINES
        if not few and (split := Fields.split(text, delimiter, quotes)):
            fields, filled = split
            yield fields, start + np.flatnonzero(filled)
            start += len(filled)
        else:
            lines = io.StringIO(text).readlines()
            yield from _parse(lines, later, start, delimiter, quotes, width, damage)
            start += len(lines)


def _parse(
    block: list[str],
    later: Iterator[str],
    start: int,
    delimiter: str,
    quotes: bool,
    width: int,
    damage: Damage,
) -> Iterator[Batch]:
    """The rows that begin in `block`, which takes in `later` lines for a quoted line break.

    A row that cannot be read costs its first line only.
    """

    def more() -> Iterator[str]:
        for line in later:
            block.append(line)
            yield line

    done = 0
    while done < len(block):
        reader = _reader(chain(block[done:], more()), delimiter, quotes, strict=True)
        rows: list[tuple[str, ...]] = []
        problem = None
        try:
            # The garbage collector keeps revisiting lists, but not tuples of strings.
            rows.extend(map(tuple, islice(reader, len(block) - done)))
        except csv.Error as error:
            problem = str(error)
        if reader.line_num == len(rows):
            firsts = done + np.arange(len(rows) + 1)
        else:
            firsts = done + np.cumsum([0, *map(_height, rows)])
            # Two stray quotes make one row, of the wrong width, of the sound lines between them.
            for at in np.flatnonzero(np.diff(firsts) > 1).tolist():
                if len(rows[at]) != width == block[firsts[at] + 1].count(delimiter) + 1 > 1:
                    rows, problem = rows[:at], "it runs on into the next rows"
                    break
        if rows:
            yield rows, start + firsts[: len(rows)]
        done = int(firsts[len(rows)])
        if problem:
            damage.add("quote", start + done, partial(_unreadable, start + done, problem))
            done += 1


def _height(row: tuple[str, ...]) -> int:
    return 1 + "".join(row).count("\n")


def _unreadable(line: int, problem: str) -> str:
    return (
        f"The row in line {line} cannot be read, most likely for a quotation mark that is not "
        f"closed ({problem})."
    )


def _find_delimiter(text: str, head_with: Callable[[str], list[Row]]) -> str:
    """The delimiter that gives the most rows one width. A single column gets ";" or the like.

    `head_with` splits `text`, the first lines, at a delimiter. Few files need all to be tried.
    """

    def score(mark: str) -> float:
        if mark != " " and mark not in text:
            return 0
        rows = head_with(mark)
        widths = Counter(len(row.cells) for row in rows)
        width, n_rows = max(widths.items(), key=lambda item: (item[1], item[0]), default=(1, 0))
        return n_rows / len(rows) if width > 1 else 0

    def commas_in_numbers() -> bool:
        later = head_with(" ")[len(head_with(" ")) // 2 :]
        return all(kind_of(cell) == "number" for row in later for cell in row.cells if "," in cell)

    def splits(mark: str) -> bool:
        return mark in text and any(len(row.cells) != 1 for row in head_with(mark))

    unused = next((mark for mark in "\t;|," if not splits(mark)), None)
    scores = {mark: score(mark) for mark in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if scores[best] > 0:
        if best != ",":
            return best
        rows = head_with(",")
        if _numbers_with_spaces(rows) and commas_in_numbers() and score(" ") >= scores[","]:
            return " "
        if unused and _one_name_on_top(rows) and commas_in_numbers() and score(" ") == 0:
            return unused
        return ","
    whole = head_with(unused) if unused else []
    if not _are_times(whole) and score(" ") > 0 and _splits_at_spaces(head_with(" "), score(" ")):
        return " "
    # A header that has a delimiter names several columns, even if most rows lack it.
    for mark in filter(splits, "\t;|,"):
        if len(head_with(mark)[0].cells) > 1 and len(head_with(mark)) <= 3:
            return mark
    return unused if unused and ("," not in text or commas_in_numbers()) else ","


def _numbers_with_spaces(rows: list[Row]) -> bool:
    """Whether splitting at commas leaves pieces such as "5 2" from "1,5 2,5"."""
    return any(" " in cell and kind_of(cell) == "text" for cell in rows[-1].cells) or any(
        re.fullmatch(r"\d+ +-?\d+", cell) for cell in rows[-1].cells
    )


def _one_name_on_top(rows: list[Row]) -> bool:
    """Whether a single name stands above numbers such as 1,5, with no header of two names."""
    kinds = (kind_of(cell) for row in rows[1:] for cell in row.cells)
    return len(rows[0].cells) == 1 and all(kind in ("number", "missing") for kind in kinds)


def _are_times(rows: list[Row]) -> bool:
    """Whether the lines are one column of timestamps, whose spaces part no columns."""
    later = rows[len(rows) // 2 :]
    return bool(later) and all(kind_of(row.cells[0]) in ("date", "time") for row in later)


def _splits_at_spaces(split: list[Row], score: float) -> bool:
    """Tell columns with spaces between them from one column of names."""
    if score == 1:
        return True
    later = split[len(split) // 2 :]
    if all(len(row.cells) == 1 for row in later):
        return False
    typed = np.mean([kind_of(cell) != "text" for row in later for cell in row.cells])
    if len(split[0].cells) == 1 and len(split[-1].cells) == 2 and not split[0].as_text:
        return bool(typed > 0.5 and kind_of(split[1].cells[0]) == "text")
    return bool(typed > 0.2)
