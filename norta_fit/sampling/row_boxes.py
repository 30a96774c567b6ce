"""Normal vectors, each of which has intervals or points of its own for some columns.

Points and one interval are exact. With more, a row starts from a GHK draw, and Gibbs sweeps take
most of that draw's small bias away.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtr

from norta_fit.containers.arrays import AnyArray, Bools, Floats, Ints
from norta_fit.sampling import truncated
from norta_fit.sampling.conditioning import POINT_WIDTH
from norta_fit.sampling.designs import design_normals
from norta_fit.sampling.factor import lower_factor
from norta_fit.sampling.quantiles import chunks
from norta_fit.sampling.streams import Purpose, RandomStream

_POINT, _INTERVAL, _FREE = range(3)
#: The sweeps leave at most this share of the start's bias, unless they would be too many.
_BIAS_LEFT, _MOST_SWEEPS = 0.1, 30
#: A point is fixed by the others below this standard deviation, and may be so far from there.
_FIXED, _POINT_SLACK = 1e-4, 1e-3
_BATCH_VALUES, _BATCH_ROWS = 2**18, 2**13


@dataclass(frozen=True)
class RowNoise:
    """The random numbers of some of the rows [start, start + n_rows), whatever the others are."""

    stream: RandomStream
    n_rows: int
    start: int
    design: str
    rows: Ints | slice = field(default_factory=lambda: slice(None))
    _drawn: dict[tuple[int, int], Floats] = field(default_factory=dict)

    def of(self, rows: Ints | slice) -> RowNoise:
        own = rows if isinstance(self.rows, slice) else self.rows[rows]
        return RowNoise(self.stream, self.n_rows, self.start, self.design, own, self._drawn)

    def child(self, number: int) -> RowNoise:
        """For the same rows, and independent of this."""
        return RowNoise(self.stream.child(number), self.n_rows, self.start, self.design, self.rows)

    def normals(self, width: int, use: int = 0) -> Floats:
        """Shape (rows, width). Use 0 follows the design, and others are independent of it."""
        if (width, use) not in self._drawn:
            apart = RandomStream(self.stream.generator(Purpose.BOX, use)) if use else self.stream
            design = "random" if use else self.design
            self._drawn[width, use] = design_normals(
                design, apart, self.n_rows, width, start=self.start
            )
        return self._drawn[width, use][self.rows]


def groups_of(patterns: AnyArray) -> Iterator[tuple[AnyArray, Ints | slice]]:
    """Each distinct column of small whole numbers, and the places that have it."""
    varies = (patterns != patterns[:, :1]).any(axis=1)
    if not varies.any():
        yield from [(patterns[:, 0], slice(None))] if patterns.shape[1] else []
        return
    keys = np.zeros(patterns.shape[1], np.int64)
    for own in patterns[varies]:
        keys = pd.factorize(keys * (int(own.max()) + 1) + own)[0]
    # Short integers have a radix sort.
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
    for places in np.split(order, np.cumsum(np.bincount(keys))[:-1]):
        yield patterns[:, places[0]], places


def log_probability_alone(low: Floats, high: Floats) -> Floats:
    """What `RowBoxes.log_probabilities` gives for one column."""
    found, wide = truncated.log_density(low), high - low >= POINT_WIDTH
    found[wide] = truncated.quick_moments(low[wide], high[wide])[0]
    return found


class RowBoxes:
    """N(0, latent) given `low` ≤ Z ≤ `high` in some `columns`, with shape (columns, rows)."""

    def __init__(self, latent: Floats, columns: Ints, low: Floats, high: Floats) -> None:
        self._latent, self._columns, self._low, self._high = latent, columns, low, high

    def log_probabilities(self) -> Floats:
        """Of each row's box, with a density for its points. It is exact for points and one
        interval. With more, each is taken to leave the rest normal (Mendell and Elston 1974)."""
        found = np.zeros(self._low.shape[1])
        for rows, (_, first, stop), lower, low, high, whitened in self._groups():
            own = truncated.log_density(whitened).sum(axis=0)
            own -= np.log(lower.diagonal()[:first]).sum()
            slopes, inner = lower[first:stop, :first], lower[first:stop, first:stop]
            size = min(_BATCH_ROWS, _BATCH_VALUES // (1 + inner.size) + 1)
            for part in chunks(0, len(own) * (stop > first), size):
                ends = low[first:, part], high[first:, part]
                own[part] += _log_probability(slopes @ whitened[:, part], inner @ inner.T, *ends)
            found[rows] = own
        return found

    def draw(self, noise: RowNoise) -> tuple[Floats, Bools]:
        """Shape (rows, d), and the rows whose points a singular matrix rules out."""
        width, n_rows = len(self._latent), self._low.shape[1]
        found, impossible = np.empty((width, n_rows)), np.zeros(n_rows, bool)
        for rows, (order, first, stop), lower, low, high, whitened in self._groups():
            own, spreads = noise.of(rows), lower.diagonal()[:first]
            fixed = spreads < _FIXED
            impossible[rows] = (np.abs(whitened[fixed].T) * spreads[fixed] > _POINT_SLACK).any(1)
            independent = own.normals(width).T[order]
            independent[:first] = whitened
            if stop > first:
                means, inner = lower[first:stop, :first] @ whitened, lower[first:stop, first:stop]
                ends = low[first:] - means, high[first:] - means
                _draw_within(inner, *ends, independent[first:stop], own)
            latent = lower @ independent
            latent[:stop] = latent[:stop].clip(low, high)
            for at, values in zip(order, latent, strict=True):
                found[at, rows] = values
        return found.T, impossible

    def _groups(
        self,
    ) -> Iterator[tuple[Ints | slice, tuple[Ints, int, int], Floats, Floats, Floats, Floats]]:
        """Rows with one pattern; their columns with the points first, and where the intervals
        start and stop; that factor; the ends in that order; and the whitened points."""
        patterns = (self._high - self._low >= POINT_WIDTH).astype(np.int8)
        patterns += np.isinf(self._low) & np.isinf(self._high)
        for pattern, rows in groups_of(patterns):
            every = np.full(len(self._latent), _FREE)
            every[self._columns] = pattern
            order = np.argsort(every, kind="stable")
            first, stop = int((every == _POINT).sum()), int((every != _FREE).sum())
            lower = lower_factor(self._latent[np.ix_(order, order)])
            places = self._columns.searchsorted(order[:stop])
            low, high = self._low[:, rows][places], self._high[:, rows][places]
            whitened = np.linalg.inv(lower[:first, :first]) @ low[:first]
            yield rows, (order, first, stop), lower, low, high, whitened


def _draw_within(lower: Floats, low: Floats, high: Floats, found: Floats, noise: RowNoise) -> None:
    """Turn independent normals into those x with `low` ≤ `lower` x ≤ `high`."""
    for at, row in enumerate(lower):
        mean = row[:at] @ found[:at]
        ends = (low[at] - mean) / row[at], (high[at] - mean) / row[at]
        found[at] = truncated.draw(*ends, ndtr(found[at]))[0]
    if len(lower) == 1:
        return
    inverse = np.linalg.inv(lower)
    precision, values = inverse.T @ inverse, (lower @ found).clip(low, high)
    rate = np.abs(np.linalg.eigvals(np.linalg.solve(np.tril(precision), np.triu(precision, 1))))
    sweeps = math.log(_BIAS_LEFT) / math.log(np.clip(rate.max(), 1e-9, 1 - 1e-9))
    # One stream, cut into rows of two widths, would give different rows the same numbers.
    first_use = 2 + _MOST_SWEEPS * (len(lower) - 2)
    for sweep in range(min(math.ceil(sweeps), _MOST_SWEEPS)):
        uniforms = ndtr(noise.normals(len(lower), first_use + sweep).T)
        for at, row in enumerate(precision):
            spread = row[at] ** -0.5
            mean = values[at] - row @ values * spread**2
            ends = (low[at] - mean) / spread, (high[at] - mean) / spread
            values[at] = mean + spread * truncated.draw(*ends, uniforms[at])[0]
    found[:] = inverse @ values


def _log_probability(means: Floats, covariance: Floats, low: Floats, high: Floats) -> Floats:
    own, total = covariance[:, :, None], np.zeros(low.shape[1])
    for at in range(len(low)):
        spread = np.sqrt(own[0, 0].clip(1e-12))
        ends = (low[at] - means[at]) / spread, (high[at] - means[at]) / spread
        log_mass, mean, variance = truncated.quick_moments(*ends)
        total += log_mass
        slopes = own[1:, 0] / spread
        means[at + 1 :] += slopes * mean
        own = own[1:, 1:] - slopes[:, None] * slopes * (1 - variance)
    return total
