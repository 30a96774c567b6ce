"""A correlation matrix of three parameters, for columns that are consecutive periods.

Each period is a sum of independent parts: one that the whole day shares, an autoregression that
neighbours share, and noise of its own. A sum of valid matrices is valid, so no repair is needed.
Compare the parametric matrices of Channouf and L'Ecuyer (2012).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
import scipy
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats
from norta_fit.errors import InputError


@dataclass(frozen=True, eq=False)
class Decay:
    """Off its diagonal, `matrix` is floor + height · decay**|i − j|.

    All three lie in [0, 1], and so does floor + height.
    """

    floor: float
    height: float
    decay: float
    matrix: Floats = field(repr=False)


def fit_decay(correlations: ArrayLike, rows: ArrayLike | None = None) -> Decay:
    """The least-squares fit to `correlations`, of shape (d, d), in which NaN is ignored.

    `rows`, of the same shape, counts the observations behind each entry and weights it.
    """
    matrix = np.asarray(correlations, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"correlations must be a square matrix; got shape {matrix.shape}.")
    counts = np.ones(matrix.shape) if rows is None else np.asarray(rows, dtype=float)
    if counts.shape != matrix.shape or not (np.isfinite(counts) & (counts >= 0)).all():
        raise InputError(f"rows must be counts of shape {matrix.shape}, like the correlations.")
    size = len(matrix)
    distances = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    known = np.isfinite(matrix) & (distances > 0) & (counts > 0)
    if not known.any():
        return Decay(0.0, 0.0, 0.0, np.eye(size))
    # Entries at one distance share a fitted value, so only their weighted mean matters.
    weights = np.bincount(distances[known], counts[known])
    lags = np.flatnonzero(weights)
    means = np.bincount(distances[known], (counts * matrix)[known])[lags] / weights[lags]
    shares = weights[lags] / weights.sum()

    def fit(log_reach: float) -> tuple[float, float, float]:
        return _best_mixture(np.exp(-lags / math.exp(log_reach)), means, shares)

    # The reach is the distance over which the height falls by e. The loss can have several minima.
    grid = np.linspace(math.log(0.1), math.log(100 * size), 40)
    best = int(np.argmin([fit(log_reach)[0] for log_reach in grid]))
    bracket = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = scipy.optimize.minimize_scalar(
        lambda x: fit(x)[0], bounds=bracket, options={"xatol": 1e-9}
    )
    _, floor, height = fit(found.x)
    decay = math.exp(-math.exp(-found.x)) if height else 0.0
    profile = np.append(1, floor + height * decay ** np.arange(1, size))
    return Decay(floor, height, decay, scipy.linalg.toeplitz(profile))


def _best_mixture(curve: Floats, means: Floats, shares: Floats) -> tuple[float, float, float]:
    """The least loss of floor + height · curve, and its floor and height.

    They range over a triangle, so the best is on an edge or is the unconstrained one.
    """

    def slope(direction: Floats, goal: Floats) -> float:
        length = shares @ direction**2
        return float(np.clip(shares @ (direction * goal) / length, 0, 1)) if length > 1e-30 else 0.0

    with_no_noise = slope(curve - 1, means - 1)
    candidates = [
        (slope(np.ones_like(curve), means), 0.0),
        (0.0, slope(curve, means)),
        (1 - with_no_noise, with_no_noise),
    ]
    height = slope(curve - shares @ curve, means)
    floor = float(shares @ (means - height * curve))
    if 0 <= floor <= 1 - height:
        candidates.append((floor, height))
    return min((float(shares @ (a + b * curve - means) ** 2), a, b) for a, b in candidates)
