"""What fixed entries imply before any iteration.

A fixed block that is singular leaves no valid matrix with room around it, and iterations then
creep. So its consequences are drawn exactly: variables fixed at ±1 become one variable, and the
null vectors of other blocks are null vectors of the whole answer.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.repair.cone import ROUNDING
from norta_fit.repair.weighted import InfeasibleError

_EXACT = ROUNDING / 10


class Copies:
    """The groups of variables that fixed entries of ±1 make copies of each other, up to sign."""

    def __init__(self, matrix: Floats, fixed: Bools) -> None:
        size = len(matrix)
        linked = fixed & (np.abs(matrix) >= 1 - 1e-15)
        # Each variable has a node and so has its negative; a link of −1 crosses between the two.
        same, opposite = (
            scipy.sparse.csr_array(linked & side) for side in (matrix > 0, matrix < 0)
        )
        graph = scipy.sparse.block_array([[same, opposite], [opposite, same]])
        plus, minus = scipy.sparse.csgraph.connected_components(graph, directed=False)[1].reshape(
            2, size
        )
        if (plus == minus).any():
            raise InfeasibleError((plus == minus).astype(float))
        self.group: Ints = np.unique(np.minimum(plus, minus), return_inverse=True)[1]
        self.count = int(self.group.max()) + 1
        signs = np.where(plus < minus, 1.0, -1.0)
        self._signs = np.outer(signs, signs)

    def merge(self, matrix: Floats, weights: Floats, fixed: Bools) -> tuple[Floats, Floats, Bools]:
        """The same problem with one variable a group: weights add up and targets average."""
        cells = (self.group[:, None] * self.count + self.group).ravel()

        def total(values: Floats) -> Floats:
            return np.bincount(cells, values.ravel()).reshape(self.count, -1).astype(float)

        signed, merged_weights = matrix * self._signs, total(weights)
        n_fixed = total(fixed.astype(float))
        merged = np.where(
            n_fixed > 0,
            total(signed * fixed) / np.maximum(n_fixed, 1),
            total(signed * weights) / merged_weights,
        )
        np.fill_diagonal(merged, 1)
        clashes = fixed & (np.abs(self.expand(merged) - matrix) > _EXACT)
        if clashes.any():
            raise InfeasibleError(
                np.isin(self.group, self.group[clashes.any(axis=1)]).astype(float)
            )
        return merged, merged_weights, n_fixed > 0

    def expand(self, merged: Floats) -> Floats:
        return np.asarray(merged[np.ix_(self.group, self.group)] * self._signs)


def null_vectors(matrix: Floats, fixed: Bools) -> Floats:
    """Shape (r, n): vectors that the wholly fixed blocks of `matrix` send to zero."""
    found = [np.empty((0, len(matrix)))]
    for members in _fixed_blocks(fixed):
        values, vectors = np.linalg.eigh(matrix[np.ix_(members, members)])
        padded = np.zeros((len(members), len(matrix)))
        padded[:, members] = vectors.T
        if values[0] < -_EXACT:
            raise InfeasibleError(np.abs(padded[0]))
        found.append(padded[values < _EXACT])
    return np.concatenate(found)


def is_block_diagonal(fixed: Bools) -> bool:
    """Whether the fixed entries are whole blocks that share no variable."""
    leaders = fixed.argmax(axis=1)
    return bool(np.array_equal(fixed, leaders[:, None] == leaders))


def restore_blocks(factor: Floats, matrix: Floats, fixed: Bools) -> Floats:
    """A valid matrix near factor · factorᵀ with the block-diagonal `fixed` entries of `matrix`.

    Overwriting entries could leave a matrix indefinite, but inner products of rows never are. So
    each block's rows become the nearest ones with the right inner products (orthogonal
    Procrustes); for a lone variable, that is its row scaled to length 1.
    """
    rows = factor / np.maximum(np.linalg.norm(factor, axis=1, keepdims=True), 1e-100)
    for members in _fixed_blocks(fixed):
        values, vectors = np.linalg.eigh(matrix[np.ix_(members, members)])
        root = vectors * np.sqrt(np.where(values < _EXACT, 0, values))
        left, _, right = np.linalg.svd(root.T @ factor[members], full_matrices=False)
        rows[members] = root @ left @ right
    products = rows @ rows.T
    return np.where(fixed, matrix, (products + products.T) / 2)


def _fixed_blocks(fixed: Bools) -> Iterator[list[int]]:
    """Sets of variables with every entry among them fixed, grown greedily from each variable.

    Listing all of them could take exponential time. This finds blocks and bands, and gives up
    after the work of a few eigendecompositions; a block that it misses only slows the solver.
    """
    size = len(fixed)
    uncovered = fixed & ~np.eye(size, dtype=bool)
    work = 0
    for first in range(size):
        if not uncovered[first].any() or work > 20 * max(size, 100) ** 3:
            continue
        members, newest, candidates = [first], int(uncovered[first].argmax()), fixed[first].copy()
        while candidates[newest]:
            members.append(newest)
            candidates &= fixed[newest]
            candidates[members] = False
            newest = int(candidates.argmax())
        uncovered[np.ix_(members, members)] = False
        work += len(members) ** 3
        yield members
