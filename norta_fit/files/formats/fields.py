"""Splitting regular lines of text all at once, without a Python string for each field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Bools, Ints
from norta_fit.files.values.text_column import WORD, distinct_rows

# One long text makes a whole array of fixed width large, and its strings are then the smaller.
_WIDEST = 40
_FIRST_BYTES = np.array([256**count - 1 for count in range(WORD + 1)], dtype="<u8")
_NEWLINE, _SPACE, _QUOTE, _APOSTROPHE, _TILDE = b"\n \"'~"


@dataclass
class Fields:
    """Field j of row i is `data[starts[i, j]:ends[i, j]]`, in UTF-8."""

    data: bytes
    starts: Ints
    ends: Ints

    @classmethod
    def split(cls, text: str, delimiter: str, quotes: bool) -> tuple[Fields, Bools] | None:
        """The rows, and which lines they are: those that are not empty.

        None unless the rows have one width, and quotation marks only around whole fields.
        """
        if delimiter == " " or not delimiter.isascii() or "\0" in text:
            return None
        # The padding lets a field near the end be read in whole words.
        ending = b"\n" * (text[-1] != "\n") + bytes(_WIDEST + WORD)
        data = text.encode(errors="surrogatepass") + ending
        letters = np.frombuffer(data, np.uint8)
        ends = np.flatnonzero((letters == ord(delimiter)) | (letters == _NEWLINE))
        breaks = letters.take(ends) == _NEWLINE
        marks = np.flatnonzero(letters == _QUOTE) if quotes and '"' in text else ends[:0]
        if len(marks):
            outside = np.searchsorted(marks, ends) % 2 == 0
            if (breaks & ~outside).any():
                return None
            ends, breaks = ends[outside], breaks[outside]
        starts = np.zeros_like(ends)
        np.add(ends[:-1], 1, out=starts[1:])

        line_ends = np.flatnonzero(breaks)
        filled = np.diff(ends.take(line_ends), prepend=-1) > 1
        widths = np.diff(line_ends, prepend=-1)[filled]
        if len(widths) == 0 or (widths != widths[0]).any():
            return None
        if len(widths) < len(filled):
            starts, ends = (np.delete(each, line_ends[~filled]) for each in (starts, ends))
        # As the careful parser does, pass over the spaces after a delimiter.
        indented = np.flatnonzero(letters.take(starts) == _SPACE)
        while len(indented):
            starts[indented] += 1
            indented = indented[letters[starts[indented]] == _SPACE]
        if len(marks):
            quoted = (letters[starts] == _QUOTE) & (letters[ends - 1] == _QUOTE)
            if 2 * np.count_nonzero(quoted) != len(marks):
                return None
            starts, ends = starts + quoted, ends - quoted
        return cls(data, starts.reshape(-1, widths[0]), ends.reshape(-1, widths[0])), filled

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice) -> Fields:
        return Fields(self.data, self.starts[rows], self.ends[rows])

    def rows(self) -> list[list[str]]:
        texts, width = self._texts(self.starts.ravel(), self.ends.ravel()), self.starts.shape[1]
        return [texts[start : start + width] for start in range(0, len(texts), width)]

    def are_even(self, width: int) -> bool:
        """Whether the rows have this width, and surely none is blank."""
        if self.starts.shape[1] != width:
            return False
        letters = np.frombuffer(self.data, np.uint8)
        unsure = (letters[self.starts[:, 0]] <= _SPACE) | (self.starts[:, 0] == self.ends[:, 0])
        starts, ends = self.starts[unsure], self.ends[unsure]
        shown = (starts < ends) & (letters[starts] > _SPACE) & (letters[starts] <= _TILDE)
        return bool(shown.any(axis=1).all())

    def column(self, position: int) -> tuple[Ints, AnyArray]:
        """Each row's code, and the distinct texts in the order in which they first occur.

        Short texts that `tidy` would leave alone have a fixed width. Others are objects.
        """
        starts, ends = self.starts[:, position].copy(), self.ends[:, position].copy()
        lengths = ends - starts
        shortest, longest = int(lengths.min()), max(int(lengths.max()), 1)
        if longest > _WIDEST:
            return pd.factorize(np.array(self._texts(starts, ends), dtype=object))  # type: ignore[no-any-return]
        word_at = np.ndarray(len(self.data) - WORD, "<u8", self.data, strides=(1,))
        words = np.empty((len(starts), -(-longest // WORD)), "<u8")
        for at, offset in enumerate(range(0, longest, WORD)):
            words[:, at] = word_at[offset:][starts]
            if offset + WORD > shortest:
                words[:, at] &= _FIRST_BYTES.take(lengths - offset, mode="clip")
        codes, examples = distinct_rows(words)
        letters = words.take(examples, axis=0).view(np.uint8)
        first = letters[:, 0].copy()
        last = np.frombuffer(self.data, np.uint8).take(ends.take(examples) - 1)
        untidy = (first == _SPACE) | (first == _APOSTROPHE) | (last == _SPACE)
        # Taking 1 away turns the NULs that pad a text into the largest byte.
        if untidy.any() or letters.max() > _TILDE or (letters - 1).min() < _SPACE - 1:
            return codes, np.array(self._texts(starts[examples], ends[examples]), dtype=object)
        return codes, letters[:, :longest].astype(np.uint32).view(f"U{longest}")[:, 0]

    def _texts(self, starts: Ints, ends: Ints) -> list[str]:
        spans = map(slice, starts.tolist(), ends.tolist())
        joined = b"\n".join(map(self.data.__getitem__, spans))
        return joined.decode(errors="surrogatepass").split("\n")
