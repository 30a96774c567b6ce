"""The lower factor that turns independent normals into correlated ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import InputError

# Seeded draws depend on these. The second serves matrices that are indefinite by rounding.
RIDGES = (1e-10, 1e-8)
_TWIN_GAP = 1e-12


def as_correlation(matrix: ArrayLike) -> Floats:
    """`matrix` as a square, finite, symmetric array with a unit diagonal."""
    values = np.asarray(matrix, dtype=float)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise InputError(f"The latent matrix must be square; got shape {values.shape}.")
    if not np.isfinite(values).all():
        raise InputError("The latent matrix must be finite; got NaN or an infinity.")
    if max(np.abs(values - values.T).max(), np.abs(values.diagonal() - 1).max()) > 1e-8:
        raise InputError("The latent matrix must be symmetric, with ones on its diagonal.")
    return values


def lower_factor(correlation: Floats) -> Floats:
    """The Cholesky factor of a correlation matrix that may be singular.

    The matrix is first moved towards the identity by 1e-10. Unlike pivoting, eigenvectors or a
    decision on the rank, that leaves the factor unique and continuous in the matrix, so rounding
    on another machine cannot change seeded draws.
    """
    for ridge in RIDGES:
        ridged = correlation * (1 - ridge)
        np.fill_diagonal(ridged, 1.0)
        try:
            return np.asarray(np.linalg.cholesky(ridged), dtype=float)
        except np.linalg.LinAlgError:
            continue
    raise InputError(
        "The latent matrix is not a correlation matrix: its smallest eigenvalue is "
        f"{np.linalg.eigvalsh(correlation)[0]:.3g}. Repair it with nearest_correlation."
    )


@dataclass(frozen=True)
class Twins:
    """Columns with correlation ±1, which are copied so that they agree to the last bit.

    Column j is `sign[j]` times column `distinct[source[j]]`.
    """

    distinct: Ints
    source: Ints
    sign: Floats

    @classmethod
    def find(cls, correlation: Floats) -> Twins:
        """The twins of a (d, d) matrix; the first of each set stands for the others."""
        first = (np.abs(np.abs(correlation) - 1) <= _TWIN_GAP).argmax(axis=1)
        columns = np.arange(len(first))
        first = np.minimum(first, columns)
        while (first != first[first]).any():
            first = first[first]
        distinct, source = np.unique(first, return_inverse=True)
        twins = cls(distinct, source, np.sign(correlation[columns, first]))
        if len(distinct) < len(first):
            twins.check(correlation)
        return twins

    def check(self, matrices: Floats) -> None:
        """Refuse (..., d, d) correlations in which twins differ towards a third column."""
        gap = np.abs(self.expand_matrix(self.reduce_matrix(matrices)) - matrices).max()
        if gap > 1e-4:
            raise InputError(
                "The latent matrix is not a correlation matrix: two columns with correlation ±1 "
                f"differ by {gap:.3g} elsewhere. Repair it with nearest_correlation."
            )

    def reduce_matrix(self, matrices: Floats) -> Floats:
        """(..., d, d) matrices without the copies."""
        return matrices[..., self.distinct[:, None], self.distinct]

    def expand_matrix(self, matrices: Floats) -> Floats:
        """Covariances of the distinct columns as covariances of all."""
        return matrices[..., self.source[:, None], self.source] * np.outer(self.sign, self.sign)

    def expand(self, values: Floats) -> Floats:
        """(..., distinct) values as (..., d) values."""
        if len(self.distinct) == len(self.source):
            return values
        return values[..., self.source] * self.sign


class Factor:
    """Multiplication by the lower factor of a (d, d) correlation matrix."""

    def __init__(self, correlation: Floats) -> None:
        twins = Twins.find(correlation)
        lower = lower_factor(twins.reduce_matrix(correlation))
        # A twin leaves its own normal unused, so the other columns keep theirs.
        self.matrix = np.zeros(correlation.shape)
        self.matrix[:, twins.distinct] = twins.expand(lower.T).T
        originals = twins.distinct[twins.source]
        self._copies = np.flatnonzero(originals != np.arange(len(originals)))
        self._originals = originals[self._copies]
        self._signs = twins.sign[self._copies, None]

    def correlate(self, normals: Floats, out: Floats) -> None:
        """Write independent (n, d) normals as latent ones into `out`, of shape (d, n)."""
        np.matmul(self.matrix, normals.T, out=out)
        if self._copies.size:
            # BLAS may round equal rows of a product differently.
            out[self._copies] = self._signs * out[self._originals]
