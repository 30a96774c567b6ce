"""Repair of the lagged correlations of a stationary series.

`blocks` has shape (order + 1, k, k), and blocks[h][i][j] = Corr(Z_i at t, Z_j at t − h).
"""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError
from norta_fit.repair.cone import ROUNDING, is_positive_semidefinite
from norta_fit.repair.correlation import report_precision
from norta_fit.repair.weighted import solve_weighted
from norta_fit.repair.weighted_problem import WeightedProblem, relative_weights
from norta_fit.text.messages import argument
from norta_fit.validation.arguments import check_number

Scalar = TypeVar("Scalar", bound=np.generic)


def block_toeplitz(blocks: NDArray[Scalar]) -> NDArray[Scalar]:
    """The correlation matrix of (Z at t, Z at t − 1, ..., Z at t − order), stacked in that order.

    Its block (a, b) is blocks[b − a] where b ≥ a, and the transpose of blocks[a − b] elsewhere.
    """
    count, width, _ = blocks.shape
    by_lag = np.concatenate([blocks[:0:-1].transpose(0, 2, 1), blocks])
    lags = np.arange(count) - np.arange(count)[:, None]
    grid: NDArray[Scalar] = by_lag[lags + count - 1]
    return grid.transpose(0, 2, 1, 3).reshape(count * width, count * width)


def nearest_block_toeplitz(
    blocks: Floats,
    weights: Floats | None = None,
    min_eigenvalue: float = 1e-6,
    *,
    tol: float = 1e-6,
) -> Floats:
    """The nearest blocks whose `block_toeplitz` has no eigenvalue below `min_eigenvalue`.

    It minimises Σ weights · (result − blocks)² over the distinct correlations, so a pair at lag
    0 counts once, and so does a lag, however often the matrix repeats it. Valid blocks come back
    unchanged. `tol` sets how near the result is to the best one, roughly per entry.
    """
    floor = check_number("min_eigenvalue", min_eigenvalue, 0, 1)
    _check_blocks(blocks, weights)
    free = np.ones(blocks.shape, dtype=bool)
    free[0] = np.triu(free[0], 1)
    target = blocks[free]
    entry_weights = relative_weights(np.ones(target.size) if weights is None else weights[free])
    slots = np.full(blocks.shape, target.size)
    slots[free] = np.arange(target.size)
    slots[0] = np.minimum(slots[0], slots[0].T)

    def filled(entries: Floats) -> Floats:
        return np.asarray(np.append(entries, 1.0)[slots])

    identity = np.eye(blocks.shape[0] * blocks.shape[1])
    shifted = block_toeplitz(filled(target)) - floor * identity
    if not target.size or is_positive_semidefinite(shifted, tol=0 if floor else ROUNDING):
        return filled(target)
    problem = WeightedProblem(block_toeplitz(slots), (1 - floor) * identity, target, entry_weights)
    solution = solve_weighted(problem, tol)
    report_precision(solution.error, tol, solution.settled)
    # A small step towards the identity keeps the structure and removes the error that is left.
    lowest = np.linalg.eigvalsh(block_toeplitz(filled(solution.entries)))[0]
    goal = min(floor + ROUNDING, 1)
    return filled(solution.entries * ((1 - goal) / (1 - lowest) if lowest < goal else 1))


def _check_blocks(blocks: Floats, weights: Floats | None) -> None:
    if blocks.ndim != 3 or blocks.shape[1] != blocks.shape[2] or not blocks.size:
        raise InputError(f"blocks must have shape (order + 1, k, k); got {blocks.shape}.")
    if weights is not None and weights.shape != blocks.shape:
        raise InputError(
            argument("weights") + f" must have shape {blocks.shape}; got {weights.shape}."
        )
    if not np.isfinite(blocks).all():
        raise InputError(f"blocks must be finite; got {blocks[~np.isfinite(blocks)][0]}.")
    if np.abs(blocks[0] - blocks[0].T).max() > 1e-8:
        raise InputError("blocks[0], the correlations at lag 0, must be symmetric.")
