"""Finding the encoding of a text file."""

from __future__ import annotations

import codecs
import re
from itertools import islice
from pathlib import Path

from norta_fit.errors import DataWarning, InputError, TableError, warn
from norta_fit.text.messages import argument, option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [
    *(f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950, 850)),
    "gb18030",
    "mac_roman",
]
# What Western text does not have: runs of accents, or symbols and capitals inside a word.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{3}|[a-zA-Z][ƒ†‡ˆ‰‹›˜¡-¬¯±¶¸¹»-¿×÷³ŠŽšžŸ][a-z]|[a-z][À-Þ]|\ufffd"
)


def find_encoding(file: Path, given: str | None) -> str:
    """An encoding in which the whole file decodes: given, marked, UTF-8, or else guessed."""
    with file.open("rb") as stream:
        start = stream.read(4096)
    stated = given or next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    even, odd = start[::2].count(0), start[1::2].count(0)
    if stated is None and max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        stated = "utf-16-be" if even > odd else "utf-16-le"
    if stated is None and len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50 + 1:
        raise TableError("The file is not text, Excel (.xlsx) or Parquet. Save it as one of those.")
    encoding = stated or "utf-8"
    line = _undecodable_line(file, encoding)
    if line is not None and stated is None:
        encoding = _guess_code_page(file, line)
        line = _undecodable_line(file, encoding)
    if line is not None:
        raise _undecodable(line, encoding)
    return encoding


def _undecodable(line: int, encoding: str) -> TableError:
    return TableError(
        f"The text in line {line} is not valid in the encoding {encoding}. Correct the line, or "
        "pass the encoding of the file, such as " + option("encoding", "cp1252") + "."
    )


def _undecodable_line(file: Path, encoding: str) -> int | None:
    try:
        stream = file.open(encoding=encoding)
    except LookupError as error:
        raise InputError(
            argument("encoding", encoding)
            + ' is unknown. Usual ones are "utf-8", "utf-16" and "cp1252".'
        ) from error
    try:
        with stream:
            while stream.read(2**20):
                pass
    except UnicodeDecodeError:
        with file.open(encoding=encoding, errors="replace") as lines:
            return next((number for number, line in enumerate(lines, 1) if "\ufffd" in line), 1)
    except UnicodeError:
        return 1
    return None


def _guess_code_page(file: Path, first_bad_line: int) -> str:
    from charset_normalizer import from_bytes

    with file.open(encoding="latin-1") as stream:
        foreign = (line.encode("latin-1") for line in stream if not line.isascii())
        lines = list(islice(foreign, 500))
    sample = b"".join(lines)
    # A UTF-8 file with a few bytes pasted in from elsewhere has no right code page.
    as_utf8 = sample.decode("utf-8", "replace")
    if sum(not letter.isascii() for letter in as_utf8) >= 2 * as_utf8.count("\ufffd"):
        raise _undecodable(first_bad_line, "utf-8")
    # A table has too little prose for the detector to tell Western code pages from the rest.
    encoding = "cp1252"
    if _NOT_WESTERN.search(sample.decode(encoding, "replace")):
        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        if best is None:
            raise _undecodable(first_bad_line, "utf-8")
        encoding = best.encoding
    words = re.findall(r"[^\s,;|\"]+", sample.decode(encoding, "replace"), re.ASCII)
    example = next(word for word in words if not word.isascii())
    warn(
        f"The file is not UTF-8 and is read as {encoding}, which gives {example[:40]!r}. If "
        "that is wrong, pass another encoding; "
        + option("encoding", encoding)
        + " confirms this one.",
        DataWarning,
    )
    return encoding
