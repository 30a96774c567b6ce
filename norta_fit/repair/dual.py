"""The nearest correlation matrix with at most a weight per variable, by Qi and Sun (2006).

The answer is the positive part of the matrix after a shift of its diagonal. The right shift
minimises a convex function of only n variables, the dual problem, and Newton's method finds it
in a handful of eigendecompositions. Weights per variable only scale the rows and columns.
"""

from __future__ import annotations

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.repair.cone import NegativePart
from norta_fit.repair.newton import newton_step

_MOST_STEPS = 200


def solve_dual(matrix: Floats, weights: Floats, tol: float) -> tuple[Floats, float]:
    """A factor (n, n) of the answer, and the largest distance of its diagonal from 1.

    `matrix` has a unit diagonal, and `weights`, of shape (n,), are positive.
    """
    roots = np.sqrt(weights)
    point = _Dual(matrix * np.outer(roots, roots), np.zeros(len(matrix)))
    for _ in range(_MOST_STEPS):
        if point.error <= tol:
            break
        # Tightening with the error keeps convergence quadratic; past `tol` it would be wasted.
        accuracy = min(0.01, max(point.error, 0.1 * tol / point.error))
        point, _ = newton_step(point, accuracy)
    return point.negative.positive_factor() / roots[:, None], point.error


class _Dual:
    """Half the squared norm of the positive part, less the shifts times the wanted diagonal."""

    def __init__(self, matrix: Floats, shift: Floats) -> None:
        self._matrix, self._shift = matrix, shift
        self.negative = NegativePart(matrix + np.diag(shift))
        wanted, values = np.diag(matrix), self.negative.values
        positive = np.maximum(values, 0)
        self.value = float(positive @ positive / 2 - shift @ wanted)
        self.noise = 1e-14 * float(np.abs(values).max() * positive.sum())
        self.gradient: Floats = self.negative.vectors**2 @ positive - wanted
        self.error = float(np.abs(self.gradient / wanted).max())
        # The Hessian can be singular away from the solution.
        self._ridge = 1e-8 * min(1, self.error)

    def hessian_product(self, direction: Floats) -> Floats:
        return (1 + self._ridge) * direction - self.negative.diagonal_derivative(direction)

    def hessian_diagonal(self) -> Floats:
        return np.maximum(1 - self.negative.diagonal_sensitivity(), 1e-8)

    def moved(self, step: Floats) -> _Dual:
        return _Dual(self._matrix, self._shift + step)
