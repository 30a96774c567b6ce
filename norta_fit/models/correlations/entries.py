"""Where each equation sits among a model's correlation matrices, and what makes those valid."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.containers.labels import as_index
from norta_fit.errors import InputError
from norta_fit.repair import block_toeplitz, nearest_block_toeplitz, repair_correlation
from norta_fit.sampling.factor import Twins

# The nearest valid matrix is singular. It would rule out some of the very rows that it was fitted
# to, and make a series deterministic in some direction, so a repair leaves this much room.
_REPAIRED_EIGENVALUE = 1e-3
_SERIES_LEAST_EIGENVALUE, _VECTOR_LEAST_EIGENVALUE = 1e-13, -1e-11
_REPAIR_TOL, _SERIES_REPAIR_TOL = 1e-5, 1e-4


@dataclass(frozen=True)
class Layout:
    """The distinct entries of (order + 1, k, k) matrices: above the diagonal at lag 0, then all."""

    labels: Sequence[Hashable]
    order: int = 0

    @cached_property
    def places(self) -> tuple[Ints, Ints, Ints]:
        """The lag, the column at time t and the column at t − lag of each equation."""
        distinct = np.ones((self.order + 1, len(self.labels), len(self.labels)), dtype=bool)
        distinct[0] = np.triu(distinct[0], 1)
        lag, first, second = np.nonzero(distinct)
        return lag, first, second

    def flatten(self, blocks: AnyArray) -> AnyArray:
        return np.asarray(blocks[self.places])

    def blocks(self, flat: Floats, diagonal: float = 1.0) -> Floats:
        blocks = np.zeros((self.order + 1, len(self.labels), len(self.labels)))
        blocks[self.places] = flat
        blocks[0] = blocks[0] + blocks[0].T
        np.fill_diagonal(blocks[0], diagonal)
        return blocks

    def table(self, *, lagged: bool) -> pd.DataFrame:
        """A row for each equation, with its `first` and `second` column and perhaps its `lag`."""
        lag, first, second = self.places
        labels = as_index(list(self.labels))
        table = pd.DataFrame({"first": labels[first], "second": labels[second]})
        return table.assign(lag=lag) if lagged else table

    def describe(self, equation: int) -> str:
        lag, first, second = (int(index[equation]) for index in self.places)
        pair = f"{self.labels[first]!r} and {self.labels[second]!r}"
        return f"{pair} at lag {lag}" if self.order else pair


class ValidMatrices:
    """The repair of a layout's correlations. Copies stay copies, and constants stay apart."""

    def __init__(self, layout: Layout, varies: Bools, copies: Floats, from_data: bool) -> None:
        self._layout, self._varies = layout, varies
        self._floor = _REPAIRED_EIGENVALUE if from_data or layout.order else 0.0
        try:
            self._twins = Twins.find(layout.blocks(copies)[0])
        except InputError:  # The copies contradict each other, so the repair must part them.
            self._twins = Twins.find(np.eye(len(varies)))

    def is_valid(self, rho: Floats) -> bool:
        blocks = self._layout.blocks(rho)
        distinct = self._twins.reduce_matrix(blocks)
        if np.abs(self._twins.expand_matrix(distinct) - blocks).max() > 1e-9:
            return False
        least = _SERIES_LEAST_EIGENVALUE if self._layout.order else _VECTOR_LEAST_EIGENVALUE
        return bool(np.linalg.eigvalsh(block_toeplitz(distinct))[0] >= least)

    def repair(self, rho: Floats, weights: Floats) -> Floats:
        blocks, by_entry = (
            self._twins.reduce_matrix(self._layout.blocks(flat)) for flat in (rho, weights)
        )
        if self._layout.order:
            blocks = nearest_block_toeplitz(blocks, by_entry, self._floor, tol=_SERIES_REPAIR_TOL)
        else:
            blocks[0] = repair_correlation(
                blocks[0], by_entry[0], min_eigenvalue=self._floor, tol=_REPAIR_TOL
            )
        blocks = self._twins.expand_matrix(blocks) * np.outer(self._varies, self._varies)
        return self._layout.flatten(blocks)
