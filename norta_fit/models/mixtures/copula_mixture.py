"""A mixture of normal copulas, fitted to the ranks by EM.

A kind's marginals are left free: its share of each stretch of a column's ranks is smoothed, and its
normal scores come from its own weighted ranks. So one kind is exactly one `Norta`, and a skewed or
bounded group needs no second kind to give it its shape, as it would in a mixture of normals.

Inside, a table has shape (columns, rows).
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.models.mixtures.normal_mixture import posterior
from norta_fit.models.mixtures.ranked import untied_scores

# What a parameter must gain, in twice the log-likelihood: Akaike's criterion.
_PENALTY = 2.0
# What a smoothed marginal counts as. It is little, since no row is smoothed with itself.
_MARGINAL_PARAMETERS = 1.5
_PRIOR_ROWS, _OUTER_SHARE, _LEAST_WEIGHT = 0.1, 0.01, 1e-12
_MOST_STEPS, _LEAST_GAIN = 40, 1e-3
# Bins of a point from −6 to 6, and the smoothing over them for 200 rows.
_BINS, _REACH, _BANDWIDTH = 96, 6.0, 0.5
# Ranks are summed in blocks of so many.
_BLOCK = 16
_RUNNING_SUM = np.triu(np.ones((_BLOCK, _BLOCK)))
# The normal quantiles that a rough fit looks up.
_LEVELS = 2**17


class Found(NamedTuple):
    #: Shape (rows, kinds).
    chances: Floats
    #: Twice the log-likelihood, less the penalty, up to a constant of the table.
    merit: float


class CopulaMixture:
    """Of (rows, d) values, or of some of their `rows`."""

    def __init__(self, values: Floats, rng: np.random.Generator, rows: Ints | None = None) -> None:
        standard = _standardised(values)
        if rows is not None:
            values, standard = values[rows], standard[rows]
        scores = untied_scores(values, rng)
        #: Shape (rows, d). Ranks spread out a skewed column, and values keep the gap between kinds.
        self.points = (scores + np.where(np.isnan(values), scores, standard)).clip(-_REACH, _REACH)
        n_rows, width = scores.shape
        seen, first = np.ascontiguousarray(~np.isnan(values.T)), np.arange(width)[:, None]
        self._seen = seen
        order = np.argsort(np.where(seen, scores.T, np.inf), axis=1)
        #: Each column's rows by rank. Holes, and what fills the last block, point past the rows.
        self._order = np.full((width, math.ceil(n_rows / _BLOCK) * _BLOCK), n_rows)
        self._order[:, :n_rows] = np.where(np.take_along_axis(seen, order, axis=1), order, n_rows)
        self._places = np.argsort(order, axis=1) + self._order.shape[1] * first
        bins = ((self.points.T / _REACH + 1) / 2 * _BINS).astype(np.intp).clip(0, _BINS - 1)
        self._bins = np.ascontiguousarray(bins + _BINS * first)
        # A point rises with its rank, so a bin is one stretch of the ranks.
        by_rank = self._bins[seen][np.argsort(self._places[seen])]
        self._filled, starts = np.unique(by_rank, return_index=True)
        self._starts = np.sort(self._places[seen])[starts]
        step = 2 * _REACH / _BINS / (_BANDWIDTH * (n_rows / 200) ** -0.2)
        self._kernel = np.exp(-np.square(np.subtract.outer(*[step * np.arange(_BINS)] * 2)) / 2)
        holes = (~seen).sum(axis=0)
        #: Rows with equally many holes, and the (rows, holes) columns of those.
        self._holes = [
            (rows, np.nonzero(~seen[:, rows].T)[1].reshape(len(rows), -1))
            for rows in (np.flatnonzero(holes == count) for count in np.unique(holes[holes > 0]))
        ]

    def fitted(
        self,
        chances: Floats,
        shared: bool,
        least_rows: int,
        fixed: Bools | None = None,
        *,
        rough: bool = False,
    ) -> Found:
        """EM from these probabilities, which the `fixed` rows keep.

        A kind that falls below `least_rows` is given up. A `rough` fit, which is good enough to
        compare numbers of kinds, has single precision and takes a third of the time.
        """
        width, n_rows = self._seen.shape
        weights, before = chances.T + _LEAST_WEIGHT, -math.inf
        precisions = np.tile(np.eye(width), (len(weights), 1, 1))
        for _ in range(_MOST_STEPS):
            sizes = weights.sum(axis=1)
            kept = sizes >= min(least_rows, sizes.max())
            weights, sizes, precisions = weights[kept], sizes[kept], precisions[kept]
            own = weights.astype(np.float32 if rough else float, order="C")
            scores, marginals = zip(*map(self._marginals, own), strict=True)
            products = np.array(list(map(self._products, scores, own, precisions)))
            products[:] = products.sum(axis=0) if shared else products
            products += np.eye(width)  # One row's worth of independence keeps it regular.
            spreads = np.sqrt(np.diagonal(products, axis1=1, axis2=2))
            precisions = np.linalg.inv(products) * spreads[:, :, None] * spreads[:, None, :]
            logs = np.add(marginals, list(map(self._log_copula, scores, precisions)), dtype=float)
            logs += (np.log(sizes) + np.linalg.slogdet(precisions)[1] / 2)[:, None]
            weights, likelihood = posterior(logs)
            if fixed is not None:
                weights[:, fixed] = chances[fixed].T
            weights += _LEAST_WEIGHT
            if kept.all() and abs(likelihood - before) < _LEAST_GAIN * n_rows:
                break
            before = likelihood
        each = 1 + _MARGINAL_PARAMETERS * width + (0 if shared else width * (width - 1) / 2)
        each += math.log(n_rows)  # The search has its pick of places for a kind.
        merit = 2 * likelihood - _PENALTY * each * (len(weights) - 1)
        return Found(weights.T, merit)

    def _marginals(self, weights: AnyArray) -> tuple[AnyArray, AnyArray]:
        """A kind's normal scores, which are 0 in a hole, and each row's marginal log-density."""
        ordered = np.append(weights, weights[:1] * 0).take(self._order, mode="wrap")
        sums = np.zeros((len(ordered), _BINS))
        sums.flat[self._filled] = np.add.reduceat(ordered.ravel(), self._starts)
        near = sums @ self._kernel + _PRIOR_ROWS * weights.mean()
        # For each value, the weight of the other rows near it.
        others = near.astype(weights.dtype).take(self._bins, mode="wrap")
        if self._holes:
            others = np.where(self._seen, others - weights, 1)
        else:
            others -= weights
        logs = np.log(others, out=others).sum(axis=0)
        totals = np.log(sums.sum(axis=1) + 1e-9)
        scores = _weighted_scores(ordered).take(self._places, mode="wrap")
        if self._holes:
            return scores * self._seen, logs - totals @ self._seen
        return scores, logs - totals.sum()

    def _completed(self, scores: AnyArray, precision: Floats) -> tuple[AnyArray, list[Floats]]:
        """Scores with each hole at its conditional mean, and each row's conditional covariance."""
        if not self._holes:
            return scores, []
        pull, scores, covariances = precision @ scores, scores.copy(), []
        for rows, columns in self._holes:
            covariance = np.linalg.inv(precision[columns[:, :, None], columns[:, None, :]])
            cells = columns, rows[:, None]
            scores[cells] = -(covariance @ pull[cells][:, :, None])[:, :, 0]
            covariances.append(np.asarray(covariance, dtype=float))
        return scores, covariances

    def _products(self, scores: AnyArray, weights: AnyArray, precision: Floats) -> Floats:
        scores, covariances = self._completed(scores, precision)
        products: Floats = ((scores * weights) @ scores.T).astype(float)
        for (rows, columns), covariance in zip(self._holes, covariances, strict=True):
            cells = columns[:, :, None], columns[:, None, :]
            np.add.at(products, cells, covariance * weights[rows, None, None])
        return products

    def _log_copula(self, scores: AnyArray, precision: Floats) -> AnyArray:
        """Each row's log-density under a kind's copula, but for the matrix's determinant."""
        completed, covariances = self._completed(scores, precision)
        pull = precision.astype(scores.dtype) @ completed
        logs = (np.einsum("dn,dn->n", scores, scores) - np.einsum("dn,dn->n", completed, pull)) / 2
        for (rows, _), covariance in zip(self._holes, covariances, strict=True):
            logs[rows] += np.linalg.slogdet(covariance)[1] / 2
        return np.asarray(logs)


def _weighted_scores(ordered: AnyArray) -> AnyArray:
    """Normal scores of mid-ranks, from each column's weights in order, which are overwritten."""
    halves, blocks = ordered / 2, ordered.reshape(len(ordered), -1, _BLOCK)
    # A running sum by matrix products is several times as fast as `cumsum`.
    ones = np.ones(_BLOCK, ordered.dtype)
    sizes = blocks @ ones
    running = sizes.cumsum(axis=1)
    blocks[:, :, 0] += running - sizes + 0.5
    ranks = (blocks @ _RUNNING_SUM.astype(ordered.dtype)).reshape(ordered.shape)
    ranks -= halves
    if ordered.dtype == np.float64:
        return np.asarray(ndtri(ranks / (running[:, -1:] + 1)))
    ranks *= _LEVELS / (running[:, -1:] + 1)
    return np.asarray(_quantile_table().take(ranks.astype(np.intp), mode="clip"))


@cache
def _quantile_table() -> AnyArray:
    return np.asarray(ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS), np.float32)


def _standardised(values: Floats) -> Floats:
    """By a mean and a spread that a few outliers do not set."""
    low, high = np.nanquantile(values, [_OUTER_SHARE, 1 - _OUTER_SHARE], axis=0)
    values = np.where(low < high, values.clip(low, high), values)
    values = values / np.nanmax(np.abs(values), axis=0)
    return np.asarray((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))
