"""From latent normals to the values of every column."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.marginals.distribution import LATENT_LIMIT
from norta_fit.marginals.marginal import Marginal
from norta_fit.sampling.cubics import EvenCubics, UnevenCubics, fit_cubics
from norta_fit.sampling.lookup import Scratch
from norta_fit.sampling.rows import Rows
from norta_fit.sampling.tables import CellTables, CountTables, PieceTables, StepTables, Tables
from norta_fit.sampling.thresholds import Thresholds, list_thresholds

# Values per pass: few enough to stay in cache, enough to hide the cost of a call and of the GIL.
CHUNK_VALUES = 2**17


class QuantileMaps:
    """Fast `from_normal` for d columns, whose marginals may change with the phase of a cycle.

    `marginals[phase][column]`; without a cycle there is one phase. A column is integer if it is
    in every phase.
    """

    def __init__(self, marginals: Sequence[Sequence[Marginal]]) -> None:
        self.period = len(marginals)
        self.integer: Bools = np.all([[each.integer for each in row] for row in marginals], axis=0)
        members: dict[_Kind, list[tuple[Marginal, Any]]] = defaultdict(list)
        known: dict[tuple[int, bool], tuple[int, int]] = {}
        # For each column and phase: the number of its `Tables`, and its number within them.
        self._group, self._which = np.empty((2, len(self.integer), self.period), np.int64)
        for column, phase in np.ndindex(self._group.shape):
            marginal, integer = marginals[phase][column], bool(self.integer[column])
            key = id(marginal), integer
            if key not in known:
                kind, table = _tabulate(marginal, integer)
                members[kind].append((marginal, table))
                known[key] = list(members).index(kind), len(members[kind]) - 1
            self._group[column, phase], self._which[column, phase] = known[key]
        self._tables = [kind(*zip(*pairs, strict=True)) for kind, pairs in members.items()]
        # Pieces need more work arrays, which must stay small beside the result.
        self._chunk = CHUNK_VALUES // (2 if PieceTables in members else 1)
        self._columns = [np.flatnonzero(self._group[:, 0] == at) for at in range(len(members))]

    def apply(self, latent: Floats, phases: Ints | None = None) -> Rows:
        """The rows for (n, d) latent normals, with the (n,) phase of each."""
        rows = Rows.empty(len(latent), self.integer)
        latent.T.clip(-LATENT_LIMIT, LATENT_LIMIT, out=rows.storage)
        self.convert(rows.storage, Scratch(), phases)
        return rows

    def convert(self, storage: Floats, scratch: Scratch, phases: Ints | None = None) -> None:
        """Replace finite latent normals by their values, in a (d, m) part of `Rows.storage`."""
        cyclic = self.period > 1
        for part in chunks(0, storage.shape[1], self._chunk // (len(storage) if cyclic else 1)):
            if cyclic and phases is not None:
                self._convert_by_phase(storage[:, part], scratch, phases[part])
            else:
                self._convert_by_column(storage[:, part], scratch)

    def _convert_by_phase(self, storage: Floats, scratch: Scratch, phases: Ints) -> None:
        group, which = self._group.take(phases, axis=1), self._which.take(phases, axis=1)
        for number, tables in enumerate(self._tables):
            chosen = group == number
            if chosen.any():
                values = tables.quantiles(which[chosen], storage[chosen], scratch)
                storage.view(tables.dtype)[chosen] = values

    def _convert_by_column(self, storage: Floats, scratch: Scratch) -> None:
        # Long columns go one at a time, with their table in cache; short ones share a pass.
        step = self._chunk // storage.shape[1]
        for tables, members in zip(self._tables, self._columns, strict=True):
            for at in range(0, len(members), step):
                columns = members[at : at + step] if step > 1 else int(members[at])
                values = tables.quantiles(self._which[columns, :1], storage[columns], scratch)
                storage.view(tables.dtype)[columns] = values


def chunks(start: int, stop: int, most: int) -> Iterator[slice]:
    """Nearly equal slices of [start, stop), none longer than `most` or empty."""
    length = stop - start
    count = -(-length // max(most, 1))
    for at in range(count):
        yield slice(start + length * at // count, start + length * (at + 1) // count)


_Kind = Callable[[Sequence[Marginal], Sequence[Any]], Tables]


def _tabulate(
    marginal: Marginal, integer: bool
) -> tuple[_Kind, Thresholds | EvenCubics | UnevenCubics]:
    if marginal.kind == "discrete":
        return CountTables if integer else StepTables, list_thresholds(marginal)
    table = fit_cubics(marginal)
    return CellTables if isinstance(table, EvenCubics) else PieceTables, table
