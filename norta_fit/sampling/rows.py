"""Sampled rows, before they have labels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from norta_fit.containers.arrays import AnyArray, Bools, Floats
from norta_fit.text.messages import either
from norta_fit.validation import limits


@dataclass(frozen=True)
class Rows:
    """Sampled rows, stored by column. Whole numbers are int64 and the rest float64."""

    #: Shape (d, n). Both types take eight bytes, so integer columns lie here as their bits.
    storage: Floats
    integer: Bools

    @classmethod
    def empty(cls, n_rows: int, integer: Bools) -> Rows:
        """Room for `n_rows` rows."""
        cls.check_size(n_rows, len(integer))
        return cls(np.empty((len(integer), n_rows)), integer)

    @staticmethod
    def check_size(n_rows: int, width: int) -> None:
        """Refuse more rows than memory is likely to hold."""
        limits.enforce(
            "The number of values asked for",
            n_rows * width,
            limits.VALUES_IN_MEMORY,
            either("Draw them in parts, or from a stream.", "Ask for fewer."),
        )

    def __len__(self) -> int:
        return int(self.storage.shape[1])

    def columns(self) -> list[AnyArray]:
        """One contiguous array per column, without a copy."""
        return [
            column.view(np.int64) if integer else column
            for column, integer in zip(self.storage, self.integer, strict=True)
        ]

    def as_types(self, integer: Bools) -> Rows:
        """The same storage, in which the whole numbers outside `integer` have become floats."""
        for at in np.flatnonzero(self.integer & ~integer):
            self.storage[at] = self.storage[at].view(np.int64).astype(float)
        return Rows(self.storage, integer)

    def array(self) -> AnyArray:
        """Shape (n, d): a column-major view if the columns share a type, else a float copy."""
        if self.integer.all():
            return self.storage.view(np.int64).T
        return np.array(self.columns(), float).T if self.integer.any() else self.storage.T
