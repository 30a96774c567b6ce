"""Text for a person: safe on any terminal, in columns, and with progress bars."""

from __future__ import annotations

import io
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sized
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO, TypeVar

from norta_fit.text.formatting import printable
from norta_fit.text.progress import bar, showing

Chunk = TypeVar("Chunk", bound=Sized)

WIDTH = 80
_PLAIN_SIGNS = {"×": "x", "−": "-", "–": "-", "±": "+/-", "≤": "<=", "≥": ">="}


def say(lines: Iterable[str], stream: TextIO) -> None:
    """Write lines. Nothing in them can act on a terminal or start another line."""
    stream.write(_encodable("".join(printable(line) + "\n" for line in lines), stream))
    stream.flush()


class Screen(io.StringIO):
    """Stands in for a terminal while a table is written to it."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream

    def write(self, text: str) -> int:
        return self._stream.write(_encodable(printable(text, keep="\n\t"), self._stream))

    def isatty(self) -> bool:
        return True


def _encodable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    for sign, plain in _PLAIN_SIGNS.items():
        if not sign.encode(encoding, "ignore"):
            text = text.replace(sign, plain)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def paragraph(text: str, indent: str = "") -> list[str]:
    """Lines that fit the screen, with flags left whole and `indent` before all but the first."""
    return textwrap.wrap(
        text, WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show the library's long loops on standard error, if that is a terminal."""
    # The stack wipes the bars of loops that an error or Ctrl-C cut short.
    with ExitStack() as bars:

        def display(items: Iterable[Any], description: str, total: int | None) -> Any:
            return bars.enter_context(bar(items, desc=description, total=total, unit=" steps"))

        with showing(display if sys.stderr.isatty() else None):
            yield


@contextmanager
def row_bar(chunks: Iterable[Chunk], total: int | None) -> Iterator[Iterator[Chunk]]:
    """Show how many rows of `chunks` have been taken."""
    with bar(desc="Writing", total=total, unit=" rows", unit_scale=True) as rows:

        def counting() -> Iterator[Chunk]:
            for chunk in chunks:
                yield chunk
                rows.update(len(chunk))

        yield counting()
