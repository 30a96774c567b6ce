"""The latent vector given intervals or points for some of its columns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import InputError
from norta_fit.marginals.distribution import LATENT_LIMIT
from norta_fit.sampling.box import NO_VARIANCE, BoxSampler, EmptyBoxError
from norta_fit.sampling.designs import design_normals
from norta_fit.sampling.factor import Twins, as_correlation, lower_factor
from norta_fit.sampling.rows import Rows
from norta_fit.sampling.streams import RandomStream
from norta_fit.text.formatting import listing
from norta_fit.validation.arguments import check_count

# An interval narrower than this is a point, and points this close are the same.
POINT_WIDTH = 1e-7
# How far a point may lie from where a singular matrix puts it, in standard deviations.
_POINT_SLACK = 1e-3


def as_intervals(low: ArrayLike, high: ArrayLike, width: int, ndim: int) -> tuple[Floats, Floats]:
    """Checked latent intervals, `width` to a row. A point at infinity moves to LATENT_LIMIT."""
    low, high = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    if low.shape != high.shape or low.ndim != ndim or low.shape[-1] != width:
        shape = f"(rows, {width})" if ndim == 2 else f"({width},)"
        raise InputError(f"low and high must have shape {shape}; got {low.shape} and {high.shape}.")
    wrong = np.argwhere(~(low <= high + POINT_WIDTH))
    if wrong.size:
        at = tuple(wrong[0].tolist())
        raise InputError(
            f"A latent interval must have low ≤ high; got [{low[at]}, {high[at]}] at {list(at)}. "
            "A missing value is (-inf, inf)."
        )
    low, high = np.minimum(low, high), high.copy()
    beyond = (low == high) & np.isinf(low)
    low[beyond] = high[beyond] = np.sign(low[beyond]) * LATENT_LIMIT
    return low, high


class ConditionalNormal:
    """N(0, latent) given low ≤ Z ≤ high, where `low` and `high` have shape (d,).

    `low == high` is a point and (−inf, inf) leaves a column free. `labels` name the columns if a
    singular matrix rules the box out. `exact` is false where the draws come from Gibbs chains;
    see `BoxSampler`.
    """

    def __init__(
        self,
        latent: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        *,
        labels: Sequence[object] | None = None,
    ) -> None:
        correlation = as_correlation(latent)
        self._labels = range(len(correlation)) if labels is None else labels
        self._twins = Twins.find(correlation)
        low, high = as_intervals(low, high, len(correlation), 1)
        self._given = np.isfinite(low) | np.isfinite(high)
        low, high = self._shared_by_twins(low, high)

        is_point, is_free = high - low < POINT_WIDTH, np.isinf(low) & np.isinf(high)
        points, bounded = np.flatnonzero(is_point), np.flatnonzero(~is_point & ~is_free)
        self._points, self._bounded, self._free = points, bounded, np.flatnonzero(is_free)
        self._values = (low[points] + high[points]) / 2
        # Open at both ends: an edge belongs to one of two neighbouring counts.
        low, high = low[bounded], high[bounded]
        self._low = np.where(np.isinf(low), low, np.nextafter(low, np.inf))
        self._high = np.where(np.isinf(high), high, np.nextafter(high, -np.inf))

        correlation = self._twins.reduce_matrix(correlation)
        self._check_points(correlation[np.ix_(points, points)])
        order = np.concatenate([points, bounded, self._free])
        lower = lower_factor(correlation[np.ix_(order, order)])
        first, given = len(points), len(points) + len(bounded)
        means = lower[first:, :first] @ _solve(lower[:first, :first], self._values)
        self._bounded_mean, self._free_mean = np.split(means, [len(bounded)])
        inner = lower[first:given, first:given]
        self._regression = _solve(inner, lower[given:, first:given].T, transposed=True)
        self._free_factor = lower[given:, given:]
        try:
            self._box = BoxSampler(
                inner @ inner.T, self._low - self._bounded_mean, self._high - self._bounded_mean
            )
        except EmptyBoxError as error:
            raise self._impossible(np.append(bounded[error.positions], points)) from None
        self.exact = self._box.exact

    def sample(
        self, stream: RandomStream, n_rows: int, *, start: int = 0, design: str = "random"
    ) -> Floats:
        """Latent rows [start, start + n_rows), of shape (n_rows, d).

        The design drives the free columns, each by the normal it has when nothing is given.
        """
        n_rows, start = check_count("n_rows", n_rows), check_count("start", start)
        width = len(self._given)
        Rows.check_size(n_rows, width)
        normals = design_normals(design, stream, n_rows, width, start=start)
        deviations = self._box.sample(stream, n_rows, start)
        latent = np.empty((n_rows, len(self._twins.distinct)))
        latent[:, self._points] = self._values
        latent[:, self._bounded] = (self._bounded_mean + deviations).clip(self._low, self._high)
        noise = normals[:, self._twins.distinct[self._free]] @ self._free_factor.T
        latent[:, self._free] = self._free_mean + deviations @ self._regression + noise
        return self._twins.expand(latent)

    def _shared_by_twins(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """For each distinct column, the overlap of the intervals of its twins."""
        source, upright = self._twins.source, self._twins.sign > 0
        count = len(self._twins.distinct)
        lows, highs, narrowest = np.full(count, -np.inf), *np.full((2, count), np.inf)
        np.maximum.at(lows, source, np.where(upright, low, -high))
        np.minimum.at(highs, source, np.where(upright, high, -low))
        np.minimum.at(narrowest, source, high - low)
        # Intervals that merely touch are different counts.
        empty = highs - lows < np.where(narrowest < POINT_WIDTH, -POINT_WIDTH, POINT_WIDTH / 2)
        if empty.any():
            raise self._impossible(np.flatnonzero(empty))
        return lows, highs

    def _check_points(self, correlation: Floats) -> None:
        """Refuse points that stray along a direction in which the matrix has no variance."""
        variances, axes = np.linalg.eigh(correlation)
        flat = axes[:, variances <= NO_VARIANCE]
        stray = np.abs(flat @ (self._values @ flat))
        if stray.max(initial=0) > _POINT_SLACK:
            raise self._impossible(self._points[stray > 1e-3 * stray.max()])

    def _impossible(self, distinct: Ints) -> InputError:
        columns = np.flatnonzero(np.isin(self._twins.source, distinct) & self._given)
        return InputError(
            f"The values given for {listing(self._labels[at] for at in columns.tolist())} cannot "
            "occur together: the latent correlation matrix is singular, so some of them fix the "
            "others. Give fewer of them, or use a model whose matrix has full rank."
        )


def _solve(lower: Floats, right: Floats, *, transposed: bool = False) -> Floats:
    # Older scipy refuses empty arrays.
    if not right.size:
        return right
    return np.asarray(
        scipy.linalg.solve_triangular(lower, right, lower=True, trans=int(transposed))
    )
