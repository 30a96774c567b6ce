"""From a path to a plain file on disk, and what its first bytes say that it is."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from norta_fit.errors import TableError
from norta_fit.files.storage.signals import unwinding_on_signals
from norta_fit.text.formatting import listing, suggest
from norta_fit.validation import limits

_COMPRESSED: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "HTML or XML",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': "JSON",
}


@contextmanager
def open_source(path: str | os.PathLike[str]) -> Iterator[tuple[Path, str]]:
    """Yield a file that can be read twice, and its format: "text", "excel" or "parquet".

    Standard input ("-"), pipes and compressed files pass through a temporary file.
    """
    with ExitStack() as stack:

        def spool(stream: Any) -> Path:
            stack.enter_context(unwinding_on_signals())
            copy = (
                Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
                / "table"
            )
            with copy.open("wb") as output:
                while block := stream.read(2**20):
                    output.write(block)
                    check_size(output.tell())
            return copy

        try:
            file = Path(path).expanduser()
            if path == "-":
                file = spool(sys.stdin.buffer)
            elif not file.is_file():
                file = spool(stack.enter_context(file.open("rb")))
            check_size(file.stat().st_size)
            if packed := _unpack(file):
                file = spool(stack.enter_context(packed))
            kind = _format(file)
        except FileNotFoundError as error:
            near = os.listdir(file.parent) if file.parent.is_dir() else []
            raise TableError(f"There is no such file.{suggest(file.name, near)}") from error
        except (
            OSError,
            EOFError,
            RuntimeError,
            zipfile.BadZipFile,
            lzma.LZMAError,
            zlib.error,
        ) as error:
            reason = getattr(error, "strerror", None) or f"{error}; it seems damaged"
            raise TableError(f"The file cannot be read: {reason}.") from error
        yield file, kind


def check_size(size: int) -> None:
    way_out = "Split the file, or save only the columns that you need."
    limits.enforce("The table's size in bytes", size, limits.TABLE_FILE_BYTES, way_out)


def _start(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(256)


def _unpack(file: Path) -> Any:
    """A stream of the content of a compressed file; None for any other."""
    start = _start(file)
    for magic, opener in _COMPRESSED.items():
        if re.match(magic, start):
            return opener(file)
    if not start.startswith(b"PK\x03\x04"):
        return None
    with zipfile.ZipFile(file) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not re.search("^__MACOSX|/$", name)]
        if "[Content_Types].xml" in names:
            return None
        if "mimetype" in names:
            raise TableError("The file is in OpenDocument format. Save it as .xlsx or CSV.")
        if len(names) != 1:
            raise TableError(f"The archive holds {listing(names)}. Unpack it and name one file.")
        return archive.open(names[0])


def _format(file: Path) -> str:
    start = _start(file)
    for magic, name in _FOREIGN.items():
        if re.match(magic, start):
            raise TableError(f"The file is {name}. Save the table as .xlsx, CSV or Parquet.")
    if start.startswith(b"PAR1\x15"):
        return "parquet"
    return "excel" if start.startswith(b"PK\x03\x04") else "text"
