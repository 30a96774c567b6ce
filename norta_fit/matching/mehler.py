"""Mehler's series r(ρ) = Σ a_k b_k ρ^k for many pairs, with a bound on what it leaves out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.containers.blas import for_short_products
from norta_fit.matching.scores import Score

# Enough for counts up to |ρ| = 0.875 at the default tolerance, so most need one expansion.
_FIRST_DEGREE = 96
_PRODUCTS_PER_BATCH = 32_768
# Gathering the rows of one pair takes as long as this many entries of a matrix product.
_GATHERING_COST = 50


class Series:
    """The Hermite coefficients of a list of scores, each taken only as far as it is needed.

    Where a score has several coefficients of one degree, a_k b_k is their inner product.
    """

    def __init__(self, scores: Sequence[Score]) -> None:
        self._scores = scores
        self._counts = scores[0].coefficient_counts
        self._known = np.zeros(len(scores), dtype=np.int64)
        self._coefficients = np.zeros((len(scores), 0))
        # _tails[i, k] = √(Σ a_j² over j > k + 1): the norm of what k + 1 terms leave out.
        self._tails = np.zeros((len(scores), 0))

    def terms(self, first: int, second: int, degree: int) -> Floats:
        """a_k b_k for k = 1..degree, for one pair."""
        self._extend(np.array([first, second]), degree)
        counts = self._counts(degree)
        products = self._coefficients[[first, second], : counts.sum()].prod(axis=0)
        return np.add.reduceat(products, np.cumsum(counts) - counts)

    def degree_for(
        self, first: Ints, second: Ints, rho: float, allowed: float, most: int
    ) -> int | None:
        """The fewest terms whose bound at |ρ| is within `allowed` for every pair, if any are."""
        firsts, seconds = self._distinct(first), self._distinct(second)
        rows = np.union1d(firsts, seconds)
        degree = max(int(self._known[rows].min()), min(_FIRST_DEGREE, most))
        while True:
            self._extend(rows, degree)
            tails = self._tails[firsts, :degree].max(axis=0)
            tails *= self._tails[seconds, :degree].max(axis=0)
            enough = tails * rho ** np.arange(2, degree + 2) <= allowed
            if enough.any():
                # Rounded up, so that zones can reuse their tables of powers.
                return min(degree, 8 * (int(enough.argmax()) // 8 + 1))
            if degree >= most:
                return None
            degree = min(most, 4 * degree)

    def bound(self, first: Ints, second: Ints, degree: int, rho: Floats | float) -> Floats:
        """Cauchy–Schwarz on the terms beyond `degree`: |ρ|^(degree + 1) √(A B)."""
        tails = np.ascontiguousarray(self._tails[:, degree - 1])
        return np.asarray(np.abs(rho) ** (degree + 1) * tails[first] * tails[second])

    def combine(self, first: Ints, second: Ints, table: Floats) -> Floats:
        """Σ_k a_k b_k table[k − 1] for each pair. Shape (table columns, pairs)."""
        table = np.repeat(table, self._counts(len(table)), axis=0)
        coefficients = self._coefficients[:, : len(table)]
        firsts, seconds = self._distinct(first), self._distinct(second)
        # One product of whole matrices beats gathering rows unless the pairs are few among them.
        # Weighting a row for it costs as much as gathering one.
        entries = len(firsts) * (len(seconds) + _GATHERING_COST) * (table.shape[1] + 1)
        if entries <= _GATHERING_COST * len(first):
            weighted = (coefficients[firsts] * table.T[:, None]).reshape(-1, len(table))
            every = (weighted @ coefficients[seconds].T).reshape(table.shape[1], -1)
            row, column = np.zeros((2, len(self._scores)), dtype=np.int64)
            row[firsts] = np.arange(len(firsts)) * len(seconds)
            column[seconds] = np.arange(len(seconds))
            places = row.take(first)
            places += column.take(second)
            return np.asarray(every.take(places, axis=1))
        sums = np.empty((len(first), table.shape[1]))
        size = max(16, _PRODUCTS_PER_BATCH // len(table))
        for start in range(0, len(first), size):
            batch = slice(start, start + size)
            products = coefficients[first[batch]]
            products *= coefficients[second[batch]]
            np.matmul(products, table, out=sums[batch])
        return np.ascontiguousarray(sums.T)

    def _distinct(self, rows: Ints) -> Ints:
        seen = np.zeros(len(self._scores), dtype=bool)
        seen[rows] = True
        return np.flatnonzero(seen)

    def _extend(self, rows: Ints, degree: int) -> None:
        rows = rows[self._known[rows] < degree]
        counts = self._counts(degree)
        if degree > self._tails.shape[1]:
            self._coefficients = _widened(self._coefficients, int(counts.sum()))
            self._tails = _widened(self._tails, degree)
        for kind in dict.fromkeys(type(self._scores[row]) for row in rows):
            members = [row for row in rows if type(self._scores[row]) is kind]
            scores = [self._scores[row] for row in members]
            with for_short_products(len(scores), degree):
                coefficients, remainder = kind.expand(scores, degree)
            self._coefficients[members, : counts.sum()] = coefficients
            squares = np.add.reduceat(np.square(coefficients), np.cumsum(counts) - counts, axis=1)
            from_the_end = np.cumsum(np.column_stack([remainder, squares[:, :0:-1]]), axis=1)
            self._tails[members, :degree] = np.sqrt(from_the_end)[:, ::-1]
        self._known[rows] = degree


def _widened(table: Floats, columns: int) -> Floats:
    wider = np.zeros((len(table), columns))
    wider[:, : table.shape[1]] = table
    return wider
