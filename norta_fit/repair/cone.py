"""The part of a symmetric matrix that lies outside the positive semidefinite cone.

Every repair drives this part to zero by Newton's method, so it comes with its derivative
(Qi and Sun 2006). In the basis of the eigenvectors, the derivative multiplies each entry of a
change by the slope of min(λ, 0) between the entry's two eigenvalues.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from norta_fit.containers.arrays import Floats

# An eigenvalue this little below zero is put down to rounding.
ROUNDING = 1e-11


def is_positive_semidefinite(matrix: Floats, *, tol: float = ROUNDING) -> bool:
    """Whether no eigenvalue of a symmetric matrix is below −`tol`."""
    try:
        factor = np.linalg.cholesky(matrix + tol * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return bool(np.isfinite(factor).all())


class NegativePart:
    """A symmetric matrix of shape (n, n), with its positive eigenvalues set to 0.

    The slope is 1 between two negative eigenvalues and 0 between two positive ones, so products
    need only the eigenvectors of the rarer sign. If that is the positive one, they give the
    positive part, and the negative part is what remains.

    `face`, an orthonormal basis of shape (n, m), confines the positive part to its span.
    """

    def __init__(self, matrix: Floats, face: Floats | None = None) -> None:
        self._whole = matrix
        self.values, vectors = np.linalg.eigh(matrix if face is None else face.T @ matrix @ face)
        self.vectors = vectors if face is None else face @ vectors
        self._n_negative = int(np.searchsorted(self.values, 0))
        self._direct = face is None and 2 * self._n_negative <= len(matrix)
        self._rare = slice(self._n_negative) if self._direct else slice(self._n_negative, None)

    @cached_property
    def matrix(self) -> Floats:
        factor = self.vectors[:, self._rare] * np.sqrt(np.abs(self.values[self._rare]))
        gram: Floats = factor @ factor.T
        return -gram if self._direct else self._whole - gram

    def positive_factor(self) -> Floats:
        """Shape (n, m): rows whose inner products are the positive part."""
        return np.asarray(self.vectors * np.sqrt(np.maximum(self.values, 0)))

    def derivative(self, change: Floats) -> Floats:
        """The change in `matrix` for a small symmetric `change` in the whole."""
        rare = self.vectors[:, self._rare]
        half = rare @ ((rare.T @ change @ self.vectors * self._slopes) @ self.vectors.T)
        return np.asarray(half + half.T if self._direct else change - half - half.T)

    def diagonal_derivative(self, change: Floats) -> Floats:
        """The diagonal of `derivative` for a diagonal change, both of shape (n,)."""
        rare = self.vectors[:, self._rare]
        rotated = (rare.T * change) @ self.vectors * self._slopes
        diagonal = 2 * np.einsum("ij,ij->i", rare, self.vectors @ rotated.T)
        return np.asarray(diagonal if self._direct else change - diagonal)

    def sensitivity(self) -> Floats:
        """About how much each entry of `matrix` follows the same entry of the whole."""
        squares = self.vectors**2
        half = squares[:, self._rare] @ (self._slopes @ squares.T)
        return np.asarray(half + half.T if self._direct else 1 - half - half.T)

    def diagonal_sensitivity(self) -> Floats:
        """The diagonal of `sensitivity`, at half the cost."""
        squares = self.vectors**2
        diagonal = 2 * np.einsum("ij,ij->i", squares[:, self._rare], squares @ self._slopes.T)
        return np.asarray(diagonal if self._direct else 1 - diagonal)

    @cached_property
    def _slopes(self) -> Floats:
        """Shape (rare, n). Halved among the rare, which a sum with the transpose counts twice."""
        rare = self.values[self._rare, None]
        gaps = rare - self.values
        gaps[:, self._rare] = 1
        slopes: Floats = rare / gaps
        slopes[:, self._rare] = 0.5
        return slopes
