"""A column of text that knows where each value came from."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Bools, Ints

#: The bytes that are compared at once, as one integer.
WORD = 8
_BLOCK = 2**16
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
_NINES = bytes.maketrans(b"012345678", b"9" * 9)


def shape_of(text: str) -> str:
    """`text` with every digit a 9, as in "99:99" for "07:30"."""
    # Bytes are translated several times as fast as strings.
    return text.encode(errors="surrogatepass").translate(_NINES).decode(errors="surrogatepass")


def distinct_rows(words: AnyArray) -> tuple[Ints, Ints]:
    """Number the rows of a table of uint64 as they first occur, and find one of each number."""
    keys = words[:, 0]
    for column in words.T[1:]:
        keys = (keys ^ (keys >> np.uint64(32))) * _SCRAMBLE + column
    if (keys == keys[0]).all():
        codes, examples = np.zeros(len(keys), dtype=np.int64), np.zeros(1, dtype=np.int64)
    else:
        codes, examples = _numbered(keys)
    if words.shape[1] > 1 and (words.take(examples[codes], axis=0) != words).any():
        # Two different rows share a key.
        return _numbered(np.array([row.tobytes() for row in words], dtype=object))
    return codes, examples


def _numbered(keys: AnyArray) -> tuple[Ints, Ints]:
    codes, distinct = pd.factorize(keys)
    examples = np.empty(len(distinct), dtype=np.int64)
    examples[codes] = np.arange(len(codes))
    return codes, examples


@dataclass
class TextColumn:
    """Row i of the column `name` holds `texts[codes[i]]`, and `place(i)` is such as "line 7".

    Millions of numbers or dates have only a few shapes. So a pattern is matched once for each
    shape, and the work for each value is left to arrays. No text contains a NUL.

    `texts` is an array of objects or, if all are ASCII, it may have NumPy's fixed width.
    """

    name: object
    texts: AnyArray
    codes: AnyArray
    place: Callable[[int], str]

    @classmethod
    def of(cls, column: pd.Series, place: Callable[[int], str]) -> TextColumn:
        """The values of `column` as text, with "" for those that are missing."""
        head = column.iloc[:_BLOCK]
        if isinstance(column.dtype, pd.StringDtype) or (
            column.dtype == object and pd.api.types.infer_dtype(column) == "string"
        ):
            # Looking for repeats costs more than it saves among timestamps.
            if len(column) > _BLOCK and head.nunique() > 0.9 * len(head):
                codes, texts = np.arange(len(column)), column.to_numpy(object, na_value="")
            else:
                codes, distinct = pd.factorize(column)
                texts = np.append(distinct.to_numpy(object), "")
            for block in _blocks(len(texts)):
                if "\0" in "".join(texts[block].tolist()):
                    texts = np.array([text.replace("\0", "") for text in texts], dtype=object)
        else:
            codes, distinct = pd.factorize(column)
            texts = np.array([str(value).replace("\0", "") for value in distinct] + [""], object)
        return cls(column.name, texts, codes, place)

    @cached_property
    def shapes(self) -> tuple[list[str], Ints]:
        """The distinct shapes, and the number of each text's shape."""
        known: dict[str, int] = {}
        numbers = np.empty(len(self.texts), dtype=np.int64)
        for block in _blocks(len(self.texts)):
            codes, distinct = _distinct_shapes(self.texts[block])
            numbers[block] = np.array([known.setdefault(s, len(known)) for s in distinct])[codes]
        return list(known), numbers

    def where_shape(self, test: Callable[[str], object]) -> Bools:
        """Which texts have a shape that passes `test`."""
        shapes, numbers = self.shapes
        passed = [bool(test(shape)) for shape in shapes]
        if len(set(passed)) == 1:
            return np.full(len(numbers), passed[0])
        return np.array(passed, dtype=bool)[numbers]

    def where_text(self, text: str) -> Bools:
        """Which texts are `text`."""
        if self.texts.dtype.kind == "U" and not text:
            return _letters(self.texts)[:, 0] == 0  # type: ignore[no-any-return]
        return self.texts == text  # type: ignore[no-any-return]

    def by_shape(self) -> Iterator[tuple[str, Ints, AnyArray]]:
        """Groups of texts: their shape, their positions and their digits (texts, characters)."""
        shapes, numbers = self.shapes
        for block in _blocks(len(self.texts)):
            # NumPy sorts short integers by counting them.
            keys = numbers[block].astype(np.min_scalar_type(len(shapes)))
            order = np.argsort(keys, kind="stable") + block.start
            for group in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
                shape = shapes[numbers[group[0]]]
                yield shape, group, _digits(self.texts.take(group), len(shape))

    def only(self, rows: Bools | slice, place: Callable[[int], str]) -> TextColumn:
        """These rows, without the texts that only others have."""
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return TextColumn(self.name, self.texts[used], codes.astype(np.int32), place)

    def count(self, chosen: Bools) -> int:
        """The number of rows that hold one of the `chosen` texts."""
        return int(np.count_nonzero(chosen[self.codes]))

    def first(self, chosen: Bools) -> str:
        """The first of the `chosen` texts in the order of the rows."""
        return str(self.texts[self.codes[np.argmax(chosen[self.codes])]])

    def cite(self, chosen: Bools) -> str:
        """The start of a message: "Column 'x' has 'abc' in line 7", for the first such row."""
        place = self.place(int(np.argmax(chosen[self.codes])))
        return f"Column {self.name!r} has {self.first(chosen)[:60]!r} in {place}"


def _letters(texts: AnyArray) -> AnyArray:
    """The code points (texts, characters) of texts of fixed width, which NULs fill up."""
    return texts[:, None].view(np.uint32)


def _digits(texts: AnyArray, length: int) -> AnyArray:
    if texts.dtype.kind == "U":
        letters = _letters(texts).astype(np.uint8)[:, :length]
    else:
        data = "".join(texts.tolist()).encode("ascii", "replace")
        letters = np.frombuffer(data, dtype=np.uint8).reshape(len(texts), length)
    return letters - ord("0")


def _distinct_shapes(texts: AnyArray) -> tuple[Ints, list[str]]:
    """The number of each text's shape, and the shapes."""
    if texts.dtype.kind == "U":
        own = _letters(texts)
        letters = np.zeros((len(texts), own.shape[1] + -own.shape[1] % WORD), dtype=np.uint8)
        letters[:, : own.shape[1]] = own
        digits = letters - ord("0")
        letters += (9 - digits) * (digits < 9)
        codes, examples = distinct_rows(letters.view(np.uint64))
        return codes, list(map(shape_of, texts[examples].tolist()))
    joined, first = shape_of("\0".join(texts.tolist())), shape_of(texts[0])
    if len(first) < 100 and joined == "\0".join([first] * len(texts)):
        return np.zeros(len(texts), dtype=np.int64), [first]
    codes, distinct = pd.factorize(np.array(joined.split("\0"), dtype=object))
    return codes, distinct.tolist()


def _blocks(size: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, size, _BLOCK))
