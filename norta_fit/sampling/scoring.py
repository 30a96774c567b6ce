"""The normal copula's share of the log-likelihood, for counts, continuous values and holes."""

from __future__ import annotations

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.sampling import truncated
from norta_fit.sampling.conditioning import POINT_WIDTH, as_intervals
from norta_fit.sampling.designs import sobol_uniforms
from norta_fit.sampling.factor import as_correlation, lower_factor
from norta_fit.sampling.streams import RandomStream
from norta_fit.sampling.tilting import TiltedBoxes
from norta_fit.text.progress import track

# Quasi-random points per row: few intervals need few.
_FEW_INTERVALS, _FEW_POINTS, _MANY_POINTS = 16, 128, 256
# A row that needs more is so unlikely that its tilt is not worth the time.
_NEWTON_STEPS = 30
_BATCH_VALUES = 2**20
_BATCH_ROWS = 128
_FEW_BATCHES = 4


def log_copula_factor(latent: ArrayLike, low: ArrayLike, high: ArrayLike) -> Floats:
    """For each row of (n, d) latent intervals, log P(box) − Σ_j log P(interval j).

    `low == high` is a point, which contributes a density, and (−inf, inf) is a missing value.
    Add the marginal log-likelihoods to get the row's own.

    The result is exact for points and at most one interval. Otherwise it is a GHK estimate with
    minimax tilting, on fixed Sobol' points: repeatable, and unaffected by the other rows. A row
    that a singular matrix rules out gets a finite, hugely negative value; near such a matrix,
    estimates are rough and mostly too low.
    """
    correlation = as_correlation(latent)
    low, high = as_intervals(low, high, len(correlation), 2)
    # The width of so narrow an interval is mostly rounding, and cancels from the result.
    narrow = high - low < POINT_WIDTH
    low[narrow] = high[narrow] = (low[narrow] + high[narrow]) / 2
    lower = lower_factor(correlation)
    is_point, is_missing = low == high, np.isinf(low) & np.isinf(high)
    alone = np.where(is_point, truncated.log_density(low), truncated.log_mass(low, high))
    # Points come first, where they are exact; then the least likely intervals; holes drop out.
    order = np.argsort(np.select([is_point, is_missing], [-np.inf, np.inf], alone), kind="stable")
    counts = np.column_stack([is_point.sum(axis=1), (~is_missing).sum(axis=1)])

    joint = np.zeros(len(low))
    batches: list[tuple[Ints, int, Floats]] = []
    for n_points, n_seen in np.unique(counts, axis=0).tolist():
        rows = np.flatnonzero((counts == (n_points, n_seen)).all(axis=1))
        if n_points == len(correlation):
            joint[rows] = _log_density(
                lower, scipy.linalg.solve_triangular(lower, low[rows].T, lower=True).T
            )
        elif n_seen:
            uniforms = _fixed_uniforms(n_seen - n_points)
            size = _BATCH_VALUES // (n_seen * max(n_seen, uniforms.shape[1]))
            parts = np.array_split(rows, math.ceil(len(rows) / np.clip(size, 1, _BATCH_ROWS)))
            batches += [(batch, n_seen, uniforms) for batch in parts]
    ridged, is_long = lower @ lower.T, len(batches) > _FEW_BATCHES
    for batch, n_seen, uniforms in track(batches, "Scoring", len(batches), long=is_long):
        columns = order[batch, :n_seen]
        seen = batch[:, None], columns
        matrices = ridged[columns[:, :, None], columns[:, None, :]]
        joint[batch] = _log_probability(matrices, low[seen], high[seen], uniforms)
    return np.asarray(joint - alone.sum(axis=1))


def _fixed_uniforms(n_intervals: int) -> Floats:
    """Shape (n_intervals, points). One interval has a closed form, so any one point serves."""
    if n_intervals <= 1:
        return np.full((n_intervals, 1), 0.5)
    count = _FEW_POINTS if n_intervals <= _FEW_INTERVALS else _MANY_POINTS
    return sobol_uniforms(RandomStream(0), count, n_intervals).T.copy()


def _log_density(lower: Floats, whitened: Floats) -> Floats:
    scales = np.diagonal(lower, axis1=-2, axis2=-1)
    return np.asarray((truncated.log_density(whitened) - np.log(scales)).sum(axis=-1))


def _log_probability(matrices: Floats, low: Floats, high: Floats, uniforms: Floats) -> Floats:
    """For (rows, m, m) matrices: points first, then one interval per row of `uniforms`."""
    first = low.shape[1] - len(uniforms)
    lower = np.asarray(np.linalg.cholesky(matrices), dtype=float)
    whitened = np.asarray(np.linalg.solve(lower[:, :first, :first], low[:, :first, None]), float)
    total = _log_density(lower[:, :first, :first], whitened[:, :, 0])
    if len(uniforms):
        means = (lower[:, first:, :first] @ whitened)[:, :, 0]
        boxes = TiltedBoxes(
            lower[:, first:, first:], low[:, first:] - means, high[:, first:] - means, _NEWTON_STEPS
        )
        _, log_weights = boxes.propose(uniforms)
        total += logsumexp(log_weights, axis=1) - math.log(uniforms.shape[1])
    return total
