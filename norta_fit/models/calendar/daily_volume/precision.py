"""The inverse of the covariance of all days, which is too large to hold as one matrix."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from norta_fit.containers.arrays import Bools, Floats, Ints


class Precision:
    """Blocks on the diagonal, less the product of `low_rank` with itself."""

    def __init__(self, blocks: list[Floats], low_rank: Floats) -> None:
        self._low_rank = low_rank
        self._seams = np.cumsum([len(each) for each in blocks])[:-1]
        self._entries = np.concatenate([each.ravel() for each in blocks])
        parts = np.split(self._entries, np.cumsum([each.size for each in blocks])[:-1])
        self._blocks = [part.reshape(each.shape) for part, each in zip(parts, blocks, strict=True)]

    def times(self, values: Floats) -> Floats:
        parts = zip(self._blocks, np.split(values, self._seams), strict=True)
        within = np.concatenate([block @ own for block, own in parts])
        return np.asarray(within - self._low_rank @ (self._low_rank.T @ values))

    def diagonal(self) -> Floats:
        within = np.concatenate([each.diagonal() for each in self._blocks])
        return np.asarray(within - np.square(self._low_rank).sum(axis=1))

    def by_position(self, positions: Ints, members: sparse.csr_array) -> Floats:
        """Summed over the days of each pair of positions. `members` has shape (positions, days)."""
        size = members.shape[0] + 1
        pairs = [
            np.add.outer(size * own, own).ravel() for own in np.split(positions + 1, self._seams)
        ]
        within = np.bincount(np.concatenate(pairs), self._entries, size * size)
        sums = members @ self._low_rank
        return np.asarray(within.reshape(size, size)[1:, 1:] - sums @ sums.T)

    def from_each_on(self, among: Bools) -> Floats:
        """For each of some days: summed over all pairs of those days from it on."""
        rows = []
        for block, own in zip(self._blocks, np.split(among, self._seams), strict=True):
            inner = block[own][:, own]
            rows.append(2 * np.triu(inner).sum(axis=1) - inner.diagonal())
        sums = self._low_rank[among][::-1].cumsum(axis=0)
        return np.asarray(np.concatenate(rows)[::-1].cumsum() - np.square(sums).sum(axis=1))[::-1]
