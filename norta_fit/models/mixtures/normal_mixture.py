"""A mixture of normals, from which the search for kinds starts.

It is the fit of scikit-learn's `GaussianMixture`, with all components in one matrix product. That
takes a fifth of the time, and the search needs a fit for each number of kinds.
"""

from __future__ import annotations

import math

import numpy as np

from norta_fit.containers.arrays import Floats
from norta_fit.validation.foreign_warnings import without_foreign_warnings

_RIDGE, _MOST_STEPS, _LEAST_GAIN = 1e-3, 20, 1e-3
_NEARLY_NO_ROWS = 10 * np.finfo(float).eps
_BATCH_VALUES = 2**17


def normal_chances(some: Floats, points: Floats, count: int, shared: bool) -> Floats:
    """Shape (points, components): their probabilities under a mixture that is fitted to `some`.

    Both have shape (rows, d). If `shared`, the components have one covariance matrix.
    """
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    if count == 1:
        return np.ones((len(points), 1))
    with without_foreign_warnings(ConvergenceWarning):
        labels = KMeans(count, n_init=1, random_state=0).fit(some).labels_
    columns, before = _with_ones(some), -math.inf
    mixture = _estimated(columns, (labels == np.arange(count)[:, None]).astype(float), shared)
    for _ in range(_MOST_STEPS):
        chances, likelihood = posterior(_log_densities(columns, *mixture))
        mixture = _estimated(columns, chances, shared)
        if abs(likelihood - before) < _LEAST_GAIN * len(some):
            break
        before = likelihood
    return posterior(_log_densities(_with_ones(points), *mixture))[0].T


def posterior(logs: Floats) -> tuple[Floats, float]:
    """The probabilities of (components, rows) joint log-densities, and the log-likelihood."""
    top = logs.max(axis=0)
    chances = np.exp(np.maximum(logs - top, -60))  # Underflow is slow.
    total = chances.sum(axis=0)
    return chances / total, float((top + np.log(total)).sum())


def _with_ones(points: Floats) -> Floats:
    """Shape (1 + d, rows), so that one product gives a count, sums and sums of squares."""
    return np.ascontiguousarray(np.column_stack([np.ones(len(points)), points]).T)


def _estimated(columns: Floats, chances: Floats, shared: bool) -> tuple[Floats, Floats]:
    """For each component, the affine map that whitens it, and its log-density at its mean."""
    moments = np.array([(columns * own) @ columns.T for own in chances])
    sizes = moments[:, :1, :1] + _NEARLY_NO_ROWS
    means = moments[:, 1:, :1] / sizes
    squares = moments[:, 1:, 1:] - sizes * means * means.transpose(0, 2, 1)
    covariances = squares.sum(axis=0, keepdims=True) / sizes.sum() if shared else squares / sizes
    factors = np.linalg.cholesky(covariances + _RIDGE * np.eye(len(columns) - 1))
    inverses = np.broadcast_to(np.linalg.inv(factors), squares.shape)
    peaks = np.log(sizes.ravel()) + np.log(np.diagonal(inverses, axis1=1, axis2=2)).sum(axis=1)
    return np.concatenate([-inverses @ means, inverses], axis=2), peaks


def _log_densities(columns: Floats, maps: Floats, peaks: Floats) -> Floats:
    """Shape (components, rows), up to a constant."""
    logs = np.empty((len(maps), columns.shape[1]))
    step = _BATCH_VALUES // columns.size + 1
    for first in range(0, len(maps), step):
        whitened = maps[first : first + step] @ columns
        logs[first : first + step] = np.einsum("kdn,kdn->kn", whitened, whitened)
    return np.asarray(peaks[:, None] - logs / 2)
