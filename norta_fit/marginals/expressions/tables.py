"""Any marginal as a short table of values and cumulative probabilities, and how close that is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from norta_fit.containers.arrays import Floats
from norta_fit.marginals.distribution import Distribution
from norta_fit.marginals.expressions.tools import numeral

_MOST_VALUES = 200
# Even in the body, and finer in the tails, on which the mean depends.
_TAIL = ndtr(np.linspace(-4.8, -2.4, 17))
_LEVELS = np.concatenate([_TAIL, np.linspace(0.01, 0.99, 99), 1 - _TAIL[::-1]])
_PROBES = (np.arange(4_000) + 0.5) / 4_000


class Tabulated(NamedTuple):
    """Values and their cumulative probabilities, perhaps joined by straight lines."""

    values: Floats
    levels: Floats
    is_joined: bool

    def mean(self) -> float:
        before = np.append(self.values[0], self.values[:-1]) if self.is_joined else self.values
        return float(np.diff(self.levels, prepend=0.0) @ (before + self.values) / 2)

    def largest_gap(self, marginal: Distribution) -> float:
        """Between the two distribution functions, just past each of many values."""
        points = np.union1d(marginal.ppf(_PROBES), self.values)
        points = np.append(points, (points[1:] + points[:-1]) / 2)
        points = points + 1e-8 * np.maximum(np.abs(points), np.ptp(points))
        if self.is_joined:
            own = np.interp(points, self.values, self.levels, left=0.0)
        else:
            own = np.append(0.0, self.levels)[self.values.searchsorted(points, "right")]
        return float(np.abs(marginal.cdf(points) - own).max())


def steps(marginal: Distribution) -> Tabulated:
    """A table of single values."""
    values = _all_values(marginal)
    if values is None:
        edges = np.concatenate([[0.0], _LEVELS, [1.0]])
        values, levels = marginal.ppf((edges[1:] + edges[:-1]) / 2), edges[1:]
    else:
        levels = marginal.cdf(values)
    return Tabulated(*_as_written(values, levels), is_joined=False)


def lines(marginal: Distribution) -> Tabulated:
    """The same with straight lines between the values. An atom becomes a very steep one."""
    corners = marginal.from_normal(marginal.kinks())
    ends = [end for end in marginal.support() if np.isfinite(end)]
    values = np.union1d(
        marginal.ppf(_LEVELS), [*ends, *corners[: _MOST_VALUES * (len(corners) <= _MOST_VALUES)]]
    )
    mass, levels = marginal.pmf(values), marginal.cdf(values)
    jump = (mass > 0) & (values > values[0])
    before = values[jump] - 1e-9 * np.maximum(np.abs(values[jump]), values[-1] - values[0])
    values, levels = np.append(values, before), np.append(levels, marginal.cdf(before))
    order = np.argsort(values)
    return Tabulated(*_as_written(values[order], levels[order], flat_too=True), is_joined=True)


def _all_values(marginal: Distribution) -> Floats | None:
    """The values of a discrete marginal, if they are few, up to a negligible tail."""
    if marginal.kind != "discrete":
        return None
    if not marginal.lattice:
        values = marginal.atoms(0.0).values
        return values if len(values) <= _MOST_VALUES else None
    low, high = marginal.from_normal([-6.0, 6.0])
    return low + np.arange(round(high - low) + 1) if high - low < _MOST_VALUES else None


def _as_written(values: Floats, levels: Floats, flat_too: bool = False) -> tuple[Floats, Floats]:
    """Both rounded as the text has them, strictly increasing, and ending at a level of 1."""
    values, levels = np.array([float(numeral(each)) for each in values]), levels.round(10)
    last = np.append(values[1:] > values[:-1], True)
    values, levels = values[last], np.append(levels[last][:-1], 1.0)
    if flat_too:  # A stretch without mass needs both of its ends, so it gets a trace.
        rank = np.arange(len(levels))
        levels = np.minimum(levels + 1e-11 * rank, 1 - 1e-11 * rank[::-1])
        return values, levels
    rising = np.diff(levels, prepend=0.0) > 0
    return values[rising], levels[rising]
