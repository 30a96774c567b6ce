"""What openpyxl does not give of a sheet that it streams: merged ranges, and escapes in text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
_STRINGS = "xl/sharedStrings.xml"


def escape(text: str) -> str:
    """Keep text that looks like an escape from being read as one."""
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text) if "_x" in text else text


def unescape(text: str) -> str:
    """The text as the cell shows it, with a line break as a text file gives it."""
    if "_x" not in text:
        return text
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    # A character beyond the basic plane is escaped in two halves.
    text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return re.sub("\r\n?", "\n", text)


def keep_escapes(sheet: Any) -> None:
    """openpyxl drops the escape of an underscore, after which text and escapes look alike."""
    from openpyxl.cell.text import Text
    from openpyxl.xml.functions import iterparse

    archive = sheet.parent._archive
    if _STRINGS in archive.namelist() and any("_x" in text for text in sheet._shared_strings):
        with archive.open(_STRINGS) as source:
            nodes = (node for _, node in iterparse(source) if node.tag.endswith("}si"))
            sheet._shared_strings = [Text.from_tree(node).content for node in nodes]


def merged_ranges(sheet: Any) -> Iterator[tuple[int, int, int, int]]:
    """The first column, first row, last column and last row of each, from 1."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        rest = b""
        while block := source.read(2**20):
            text, end, rest = (rest + block).rpartition(b">")
            if b"mergeCell" in text:
                yield from (range_boundaries(ref.decode()) for ref in _MERGED.findall(text + end))
