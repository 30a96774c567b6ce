"""How well a fitted family agrees with its data.

The Kolmogorov–Smirnov p-value is wrong both for counts and for estimated parameters, and a
bootstrap is slow. The chi-square test of Dzhaparidze and Nikulin (1974) has neither fault: it
removes from the cells' residuals the directions in which the parameters can move them, and what
is left is chi-square whatever the estimator. The cells come from the data's quantiles, which
does not change that limit (Moore and Spruill 1975).
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import special

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.marginals.family import Family
from norta_fit.marginals.value_counts import ValueCounts

_LEAST_IN_CELL = 6
_MOST_EVEN_CELLS = 40
# Values at which the distribution functions are compared. The gap between two adds under 0.0004.
_MOST_PROBES = 4_000
_STEP = 1e-6


class FitTest:
    """The cells and the probes for one column, shared by all the families that are tried."""

    def __init__(self, tally: ValueCounts) -> None:
        self._size = tally.size
        ends = _cell_ends(tally)
        self._observed = np.diff(tally.cumulative[[*ends, -1]], prepend=0.0)
        self._edges = tally.values[ends] / 2 + tally.values[[end + 1 for end in ends]] / 2
        marks = tally.landmarks(_MOST_PROBES)
        values, at_most = tally.values[marks], tally.cumulative[marks]
        self._probes = np.concatenate([values, np.nextafter(values, -np.inf)])
        self._levels = np.concatenate([at_most, at_most - tally.counts[marks]]) / tally.size

    @cached_property
    def _whole_probes(self) -> tuple[Floats, Ints]:
        """A distribution of whole numbers is flat between them, so most probes come twice."""
        floors = np.floor(self._probes)
        distinct = np.unique(floors)
        return distinct, distinct.searchsorted(floors)

    def distances(self, fitted: Family) -> tuple[float, float]:
        """The largest gap between the fitted and the observed distribution function, and how
        many values as far out as the data's more extreme end the fit expects."""
        if fitted.integer:
            distinct, places = self._whole_probes
            levels = fitted.cdf(distinct)[places]
        else:
            levels = fitted.cdf(self._probes)
        rarest = min(levels[0], 1 - levels[-1])
        return float(np.abs(levels - self._levels).max()), float(self._size * rarest)

    def chi_square(self, fitted: Family) -> tuple[float, float] | tuple[None, None]:
        """The statistic and its p-value; None where the data fill too few cells."""
        if len(self._edges) <= fitted.n_smooth:
            return None, None
        expected = self._expected(fitted)
        # Deviance residuals are closer to normal than Pearson's when cells are small.
        deviance = 2 * special.kl_div(self._observed, expected)
        residuals = np.copysign(np.sqrt(np.abs(deviance)), self._observed - expected)
        moved = [self._expected(fitted.moved(step)) for step in _STEP * np.eye(fitted.n_smooth)]
        directions = (np.sqrt(moved) - np.sqrt(expected)).T
        directions /= np.maximum(np.abs(directions).max(axis=0), 1e-300)
        if not np.isfinite(directions).all():
            raise FloatingPointError
        weights, rank = _least_squares(directions, residuals)
        residuals -= directions @ weights
        statistic = float(residuals @ residuals)
        return statistic, float(special.chdtrc(len(self._edges) - rank, statistic))

    def _expected(self, fitted: Family) -> Floats:
        levels = np.concatenate([[0.0], fitted.cdf(self._edges), [1.0]])
        return np.asarray(np.maximum(self._size * (levels[1:] - levels[:-1]), 1e-200))


def _least_squares(directions: Floats, residuals: Floats) -> tuple[Floats, int]:
    """The weights and the rank. Most counts have one parameter, which needs no factorisation."""
    if directions.shape[1] == 1 and (square := float(directions[:, 0] @ directions[:, 0])):
        return residuals @ directions / square, 1
    weights, _, rank, _ = np.linalg.lstsq(directions, residuals, rcond=1e-9)
    return np.asarray(weights, dtype=float), int(rank)


def _cell_ends(tally: ValueCounts) -> list[int]:
    """The index of the last value of every cell but the last: even cells, finer in the tails."""
    size = tally.size
    cells = min(round(1.2 * size**0.4), _MOST_EVEN_CELLS)
    if len(tally.values) <= 1.5 * cells:
        candidates = list(range(len(tally.values)))
    else:
        depth = math.log(size / cells / _LEAST_IN_CELL, 3)
        tail = [_LEAST_IN_CELL * 3**level for level in range(round(depth))]
        even = [size * cell / cells for cell in range(1, cells)]
        ranks = tail + even + [size - rank for rank in reversed(tail)]
        candidates = np.searchsorted(tally.cumulative, ranks).tolist()
    ends, taken = [], 0.0
    for index, count in zip(candidates, tally.cumulative[candidates].tolist(), strict=True):
        if min(count - taken, size - count) >= _LEAST_IN_CELL:
            ends.append(index)
            taken = count
    return ends
