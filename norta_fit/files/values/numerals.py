"""Numbers from text, with a decimal point or comma and any usual thousands separator."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from norta_fit.containers.arrays import AnyArray, Bools
from norta_fit.errors import TableError
from norta_fit.files.values.text_column import TextColumn
from norta_fit.text.messages import option

SPACES = " \u00a0\u202f\u2009"
_OTHER_MARK = {".": ",", ",": "."}
_CURRENCIES = "$€£¥₹"
_PLAIN = re.compile(r"[+-]?(9+\.?9*|\.9+)([eE][+-]?9+)?")
# With fewer texts to a shape than this, converting them one by one is the quicker way.
_MANY = 200


@lru_cache
def _pattern(decimal: str, thousands: str | None) -> re.Pattern[str]:
    marks = _OTHER_MARK[decimal] + SPACES + "'’" if thousands is None else thousands
    marks = re.escape(marks.replace(" ", SPACES))
    lakhs = "|99?(?:,99)+,999" if decimal == "." else ""
    whole = rf"(?:9+|9{{1,3}}(?P<group>[{marks}])999(?:(?P=group)999)*{lakhs})"
    point = re.escape(decimal)
    size = rf"(?:{whole}(?:{point}9*)?|{point}9+)(?:e[+-]?9+)?"
    before, after = rf"(?:[{_CURRENCIES}][{SPACES}]?)?", rf"(?:[{SPACES}]?[{_CURRENCIES}%])?"
    amount = rf"(?:{before}{size}{after}|inf|infinity)"
    sign = rf"(?:(?P<open>\()|(?P<sign>[-+−]|[{_CURRENCIES}]-))?"
    return re.compile(rf"{sign}{amount}(?(open)\)|(?(sign)|-?))", re.IGNORECASE | re.ASCII)


@lru_cache(maxsize=4096)
def marks_of(shape: str, thousands: str | None = None) -> str:
    """The decimal marks with which text of this shape is a number: ".", ",", both or none."""
    return "".join(
        mark for mark in ".," if mark != thousands and _pattern(mark, thousands).fullmatch(shape)
    )


@dataclass
class Numerals:
    """A column in which every text that is `present` is a number under some decimal mark."""

    cells: TextColumn
    present: Bools
    thousands: str | None

    def _with_marks(self, marks: str) -> Bools:
        def test(shape: str) -> bool:
            return marks_of(shape, self.thousands) == marks and ("." in shape or "," in shape)

        return self.present & self.cells.where_shape(test)

    def doubtful(self) -> Bools:
        """The texts such as 1,234, whose value depends on the decimal mark."""
        return self._with_marks(".,")

    def shown_mark(self) -> str | None:
        """The decimal mark that the column itself proves, if any."""
        point, comma = self._with_marks("."), self._with_marks(",")
        if point.any() and comma.any():
            odd, usual = sorted([comma, point], key=self.cells.count)
            raise TableError(
                f"{self.cells.cite(odd)}, beside numbers such as {self.cells.first(usual)!r} "
                "that have another decimal mark. Correct it, or pass "
                + option("text", [self.cells.name])
                + " if the column holds labels."
            )
        if point.any() or comma.any():
            return "." if point.any() else ","
        # Nobody groups the thousands of a number that starts with 0.
        small = re.search(r"\0\D*0\d*([.,])", "\0" + "\0".join(self.cells.texts[self.doubtful()]))
        return small[1] if small else None

    def values(self, decimal: str) -> AnyArray | None:
        """int64 or float64 for each text, 0 where absent; None for codes such as 007."""
        cells = self.cells
        self._check_units()
        fractional = cells.where_shape(lambda shape: re.search(f"[{decimal}eEiI%]", shape))
        whole = not (fractional & self.present).any()
        short = cells.where_shape(lambda shape: _is_short(shape, decimal))
        if len(cells.texts) >= _MANY * len(cells.shapes[0]) and short[self.present].all():
            return self._from_digits(decimal, whole)
        texts = np.where(self.present, cells.texts.astype(object, copy=False), "0")
        odd = self.present & cells.where_shape(
            lambda shape: not _PLAIN.fullmatch(shape) or (decimal == "," and "." in shape)
        )
        if odd.any():
            texts[odd] = _plain(texts[odd], decimal)
        if not whole:
            return texts.astype(np.float64)
        if re.search(r"\x000\d", "\0" + "\0".join(texts.tolist())):
            return None
        try:
            return texts.astype(np.int64)
        except (OverflowError, ValueError):
            return None

    def _from_digits(self, decimal: str, whole: bool) -> AnyArray | None:
        """`values` for short numbers. Their digits and a power of ten are both exact as floats,
        so the quotient is rounded once, to the float that Python would read.
        """
        values = np.zeros(len(self.present))
        for shape, group, digits in self.cells.by_shape():
            if not _is_short(shape, decimal):
                continue
            padded = whole and shape.startswith("99") and (digits[:, 0] == 0)
            if np.any(padded & self.present[group]):
                return None
            weights = [(c == "9") * 10 ** shape.count("9", at + 1) for at, c in enumerate(shape)]
            scale = 10 ** len(shape.partition(decimal)[2]) * (-1 if shape[0] == "-" else 1)
            values[group] = digits @ np.array(weights, dtype=np.float64) / scale
        values[~self.present] = 0
        return values.astype(np.int64) if whole else values

    def _check_units(self) -> None:
        found = set("".join(self.cells.shapes[0])) & set(_CURRENCIES + "%")
        if "%" in found or len(found) > 1:
            unit = "%" if "%" in found else min(found)
            marked = self.present & self.cells.where_shape(lambda shape: unit in shape)
            if marked.any() and (others := self.present & ~marked).any():
                raise TableError(
                    f"{self.cells.cite(others)}, beside values such as "
                    f"{self.cells.first(marked)!r}. Write them all in one unit, or pass "
                    + option("text", [self.cells.name])
                    + " if the column holds labels."
                )


def _is_short(shape: str, decimal: str) -> bool:
    """Whether it is at most 15 digits, with perhaps a minus and a decimal mark."""
    return shape.count("9") <= 15 and bool(re.fullmatch(rf"-?9+(?:[{decimal}]9+)?", shape))


def _plain(texts: AnyArray, decimal: str) -> list[str]:
    """Valid numbers as Python writes them. Accountants mark a negative one as (5) or 5-."""
    dropped = _OTHER_MARK[decimal] + SPACES + "'’)" + _CURRENCIES
    table = str.maketrans(decimal + "−(", ".--", dropped)
    joined = "\0".join(texts.tolist()).translate(table)
    plain = [f"-{text[:-1]}" if text[-1] == "-" else text for text in joined.split("\0")]
    return [_percent(text[:-1]) if text[-1] == "%" else text for text in plain]


def _percent(text: str) -> str:
    # Moving the exponent gives 0.07 exactly where dividing by 100 may not.
    mantissa, _, exponent = text.lower().partition("e")
    return f"{mantissa}e{int(exponent or 0) - 2}"
