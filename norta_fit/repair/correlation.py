"""The nearest correlation matrix, on arrays."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from norta_fit.containers.arrays import Bools, Floats
from norta_fit.errors import InputError, PrecisionWarning, warn
from norta_fit.repair.cone import ROUNDING, is_positive_semidefinite
from norta_fit.repair.dual import solve_dual
from norta_fit.repair.fixed import Copies, is_block_diagonal, null_vectors, restore_blocks
from norta_fit.repair.weighted import InfeasibleError, solve_weighted
from norta_fit.repair.weighted_problem import WeightedProblem, relative_weights
from norta_fit.text.formatting import listing
from norta_fit.validation.arguments import check_number


def repair_correlation(
    matrix: Floats,
    weights: Floats | None = None,
    *,
    fixed: Bools | None = None,
    min_eigenvalue: float = 0.0,
    tol: float = 1e-8,
    labels: Sequence[Hashable] | None = None,
) -> Floats:
    """The correlation matrix that minimises Σ weights · (result − matrix)².

    `matrix`, `weights` and `fixed` are symmetric, of shape (n, n), and their diagonals are not
    used. Weights of shape (n,) stand for their products. The result is valid whatever `tol` is:
    that sets only how near it is to the best one, roughly per entry. `labels` name the variables
    in errors.
    """
    floor = check_number("min_eigenvalue", min_eigenvalue, 0, 1)
    identity = np.eye(len(matrix))
    diagonal = identity > 0
    fixed = diagonal if fixed is None else fixed | diagonal
    weights = np.ones(len(matrix)) if weights is None else weights
    weights = relative_weights(weights if weights.ndim == 1 else np.where(fixed, 0, weights))
    matrix = np.where(diagonal, 1.0, matrix)
    slack = min(ROUNDING, floor / 2) if floor else ROUNDING
    if is_positive_semidefinite(matrix - floor * identity, tol=slack):
        return np.clip(matrix, -1, 1)

    # A correlation matrix has no eigenvalue below the floor just if it is another correlation
    # matrix moved that share of the way to the identity. So the solvers need no floor.
    room = 1 - floor
    try:
        too_large = fixed & ~diagonal & (np.abs(matrix) > room + 1e-15)
        if too_large.any():
            raise InfeasibleError(too_large.any(axis=1).astype(float))
        if room == 0:
            return identity
        result = _solve_merged(np.where(diagonal, 1.0, matrix / room), weights, fixed, tol)
    except InfeasibleError as error:
        names = range(len(matrix)) if labels is None else labels
        blamed = [names[int(i)] for i in np.flatnonzero(error.blame >= error.blame.max() / 10)]
        demand = f" and no eigenvalue below {floor:g}" if floor else ""
        raise InputError(
            f"No correlation matrix has the fixed entries among {listing(blamed)}{demand}. "
            f"Fix fewer entries{', lower min_eigenvalue' if floor else ''}, "
            "or give them large weights instead."
        ) from None
    return np.where(fixed, matrix, np.clip(result, -1, 1) * room)


def report_precision(error: float, tol: float, settled: bool = True) -> None:
    """Warn unless the solver came near `tol`; degenerate problems can stop just short of it."""
    if settled and error <= 100 * tol:
        return
    warn(
        f"The repair stopped before it converged (residual {error:.1e}, tolerance {tol:.1e}). "
        "The result is valid, but a nearer one may exist. The usual causes are extreme "
        "weights, and fixed entries that are close to singular.",
        PrecisionWarning,
    )


def _per_entry(weights: Floats) -> Floats:
    return weights if weights.ndim == 2 else np.outer(weights, weights)


def _solve_merged(matrix: Floats, weights: Floats, fixed: Bools, tol: float) -> Floats:
    if np.count_nonzero(np.abs(matrix[fixed]) >= 1 - 1e-15) == len(matrix):
        return _solve(matrix, weights, fixed, tol)
    copies = Copies(matrix, fixed)
    merged = copies.merge(matrix, _per_entry(weights), fixed)
    try:
        return copies.expand(_solve(*merged, tol))
    except InfeasibleError as error:
        raise InfeasibleError(error.blame[copies.group]) from None


def _solve(matrix: Floats, weights: Floats, fixed: Bools, tol: float) -> Floats:
    nulls = null_vectors(matrix, fixed)
    free = np.triu(~fixed)
    n_free = np.count_nonzero(free)
    if n_free == 0:
        return matrix
    if np.count_nonzero(fixed) == len(matrix) and weights.ndim == 1:
        factor, error = solve_dual(matrix, weights, tol)
        report_precision(error, tol)
        return restore_blocks(factor, matrix, fixed)

    slots = np.full(matrix.shape, n_free)
    slots[free] = slots.T[free] = np.arange(n_free)
    weights = relative_weights(_per_entry(weights)[free])
    strict = not is_block_diagonal(fixed)
    problem = WeightedProblem(
        slots, matrix * fixed, matrix[free], weights, null_vectors=nulls, strict=strict
    )
    solution = solve_weighted(problem, tol)
    if strict:
        result = np.where(fixed, matrix, np.append(solution.entries, 0)[slots])
        if not is_positive_semidefinite(result):
            raise InputError(
                "The fixed entries leave no room, or almost none, for a correlation matrix: the "
                f"best one found has an eigenvalue of {np.linalg.eigvalsh(result)[0]:.1e}. "
                "Fix fewer entries, or give them large weights instead."
            )
    else:
        result = restore_blocks(solution.factor, matrix, fixed)
    # Restoring a nearly singular block magnifies the solver's error.
    error = max(solution.error, float(np.abs(result[free] - solution.entries).max()))
    report_precision(error, tol, solution.settled)
    return result
