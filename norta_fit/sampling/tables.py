"""Quantile tables of one kind, joined so that one pass serves many marginals."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.marginals.marginal import Marginal
from norta_fit.sampling.cubics import EvenCubics, UnevenCubics
from norta_fit.sampling.lookup import Grid, Guide, Scratch
from norta_fit.sampling.thresholds import Thresholds

#: Whole numbers saturate at ± this, the largest double that int64 holds.
INTEGER_CAP = 2**63 - 1024


class Tables(ABC):
    """Three ways to a quantile, each for the few values that the one before leaves unknown:
    a direct look-up, a binary search, and the marginal's own `from_normal`.
    """

    dtype: type[np.generic] = np.float64

    def __init__(self, marginals: Sequence[Marginal]) -> None:
        self._marginals = marginals

    def quantiles(self, which: Ints, z: Floats, scratch: Scratch) -> AnyArray:
        """The quantile of marginal `which` at each z, in an array that belongs to `scratch`."""
        values = self._look_up(which, z, scratch)
        # What stands for unknown is also what `min` returns, so one quick pass finds any.
        if self._unknown(values.min()):
            places = np.flatnonzero(self._unknown(values))
            repeats = z.size // which.size
            values.put(places, self._settle(which.take(places // repeats), z.flat[places]))
        return values

    def _settle(self, which: Ints, z: Floats) -> AnyArray:
        values = self._search(which, z)
        left = np.flatnonzero(self._unknown(values))
        if left.size:
            left = left[np.argsort(which[left], kind="stable")]
            for places in np.split(left, np.flatnonzero(np.diff(which[left])) + 1):
                marginal = self._marginals[which[places[0]]]
                values[places] = self._stored(marginal.from_normal(z[places]))
        return values

    @abstractmethod
    def _look_up(self, which: Ints, z: Floats, scratch: Scratch) -> AnyArray: ...

    def _search(self, which: Ints, z: Floats) -> AnyArray:
        return np.full(z.shape, np.nan)

    def _unknown(self, values: AnyArray) -> Bools:
        return np.asarray(np.isnan(values))

    def _stored(self, values: Floats) -> AnyArray:
        return values


class StepTables(Tables):
    """Discrete marginals, as doubles."""

    _missing: float = np.nan

    def __init__(self, marginals: Sequence[Marginal], tables: Sequence[Thresholds]) -> None:
        super().__init__(marginals)
        self._guide = Guide([table.edges if table.edges.size else np.zeros(1) for table in tables])
        tail = np.array([self._missing], self.dtype)
        self._values = np.concatenate(
            [part for table in tables for part in (tail, self._stored(table.values), tail)]
        )

    def _look_up(self, which: Ints, z: Floats, scratch: Scratch) -> AnyArray:
        pieces = self._guide.guess(which, z, scratch)
        return self._values.take(pieces, mode="clip", out=scratch("values", z.shape, self.dtype))

    def _search(self, which: Ints, z: Floats) -> AnyArray:
        return self._values[self._guide.search(which, z)]


class CountTables(StepTables):
    """Discrete marginals, as int64."""

    dtype = np.int64
    _missing = np.iinfo(np.int64).min

    def _unknown(self, values: AnyArray) -> Bools:
        return np.asarray(values == self._missing)

    def _stored(self, values: Floats) -> AnyArray:
        return values.clip(-float(INTEGER_CAP), float(INTEGER_CAP)).astype(np.int64)


class CellTables(Tables):
    """Smooth marginals."""

    def __init__(self, marginals: Sequence[Marginal], tables: Sequence[EvenCubics]) -> None:
        super().__init__(marginals)
        self._grid = Grid([table.width for table in tables])
        self._coefficients = _joined([table.coefficients for table in tables])

    def _look_up(self, which: Ints, z: Floats, scratch: Scratch) -> AnyArray:
        cells = self._grid.cells(which, z, scratch("entries", z.shape))
        return _cubics_at(self._coefficients, cells, z, scratch)


class PieceTables(Tables):
    """Marginals with atoms, corners or very steep stretches."""

    def __init__(self, marginals: Sequence[Marginal], tables: Sequence[UnevenCubics]) -> None:
        super().__init__(marginals)
        self._guide = Guide([table.edges for table in tables])
        self._origins = np.concatenate([np.append(0.0, table.edges) for table in tables])
        tail = np.full((4, 1), np.nan)
        self._coefficients = _joined(
            [part for table in tables for part in (tail, table.coefficients, tail)]
        )
        self._low, self._high = np.array([each.support() for each in marginals], float).T

    def _look_up(self, which: Ints, z: Floats, scratch: Scratch) -> AnyArray:
        return self._at(self._guide.guess(which, z, scratch), which, z, scratch)

    def _search(self, which: Ints, z: Floats) -> AnyArray:
        return self._at(self._guide.search(which, z), which, z, Scratch())

    def _at(self, pieces: Ints, which: Ints, z: Floats, scratch: Scratch) -> Floats:
        offsets = self._origins.take(pieces, mode="clip", out=scratch("offsets", z.shape))
        np.subtract(z, offsets, out=offsets)
        values = _cubics_at(self._coefficients, pieces, offsets, scratch)
        return values.clip(self._low[which], self._high[which], out=values)


def _joined(coefficients: Sequence[Floats]) -> Floats:
    return np.ascontiguousarray(np.hstack(coefficients))


def _cubics_at(coefficients: Floats, entries: Ints, offsets: Floats, scratch: Scratch) -> Floats:
    """Horner's rule on the chosen entries of a (4, n) table."""
    values, term = scratch("values", entries.shape), scratch("spare", entries.shape)
    coefficients[3].take(entries, mode="clip", out=values)
    for row in coefficients[2::-1]:
        values *= offsets
        values += row.take(entries, mode="clip", out=term)
    return values
