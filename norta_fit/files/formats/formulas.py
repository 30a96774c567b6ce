"""Keeping text in a CSV file from running as a formula when a spreadsheet opens it."""

from __future__ import annotations

import re

# Apostrophes count as part of the start, so that `unguard` undoes `guard` for every text.
_FORMULA = re.compile(r"['\s]*[-=+@＝＋－＠]")
# A spreadsheet shows -5 as it is written, but would turn +49 into 49.
_NUMBER = re.compile(r"-\d+\.?\d*", re.ASCII)


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    """Take the apostrophe of `guard` off again."""
    return text[1:] if text[:1] == "'" and _FORMULA.match(text) else text
