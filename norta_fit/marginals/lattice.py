"""Distributions on points one unit apart: the quantile search and the scan for atoms."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from norta_fit.containers.arrays import AnyArray, Bools, Floats
from norta_fit.marginals.distribution import LARGEST, Atoms, latent_threshold, log_of, probabilities
from norta_fit.marginals.gauss import normal_density
from norta_fit.marginals.marginal import Marginal
from norta_fit.validation import limits

# A support this short is listed whole, down to atoms of negligible mass.
SHORT_SUPPORT = 400
NEGLIGIBLE = 1e-18
# A latent interval under this wide is its mass over the normal density.
_NARROW = 1e-7
# Distances from the mode at which the masses are probed.
_LADDER = np.unique(np.ceil(4 * 1.3 ** np.arange(58)))
_OFFSETS = np.concatenate([-_LADDER[::-1], [0.0], _LADDER])


class Lattice(Marginal):
    """The law of `loc` + K for a whole number K between `_first` and `_last`.

    A subclass describes K. Its hooks get whole numbers in that range, and `_cdf` and `_sf` only
    those below `_last`.
    """

    kind = "discrete"
    lattice = True
    integer = True
    loc = 0.0
    _first = 0.0
    _last = math.inf

    @abstractmethod
    def _cdf(self, k: Floats) -> Floats: ...

    @abstractmethod
    def _sf(self, k: Floats) -> Floats: ...

    @abstractmethod
    def _pmf(self, k: Floats) -> Floats: ...

    @abstractmethod
    def _guess(self, z: Floats) -> Floats:
        """Roughly the K at these latent values. A poor guess costs only time."""

    def _log_pmf(self, k: Floats) -> Floats:
        return log_of(self._pmf(k))

    def _mode(self) -> float:
        """The heaviest point, by zooming in from a spread of quantiles."""
        points = np.unique(self._inside(self._guess(np.linspace(-8, 8, 65))))
        while True:
            best = int(np.argmax(self._mass(points)))
            left, right = points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)]
            closer = np.unique(self._inside(np.linspace(left, right, 65)))
            if len(closer) < 65:
                closer = np.unique(self._inside(np.append(closer, [left - 1, right + 1])))
                return float(closer[np.argmax(self._mass(closer))])
            points = closer

    def _modes(self) -> list[float]:
        """A point at or near each peak."""
        return [self._mode()]

    def _set_loc(self, loc: float) -> None:
        self.loc, self.integer = loc, loc.is_integer()

    def _with_loc(self, **params: Any) -> dict[str, Any]:
        return params | {"loc": self.loc} if self.loc else params

    def support(self) -> tuple[float, float]:
        return self._first + self.loc, self._last + self.loc

    def cdf(self, x: ArrayLike) -> Floats:
        return self._at_most(self._floor(x))[()]

    def sf(self, x: ArrayLike) -> Floats:
        return self._above(self._floor(x))[()]

    def pmf(self, x: ArrayLike) -> Floats:
        return self._mass(self._exact(x))[()]

    def log_likelihood(self, x: ArrayLike) -> Floats:
        k = self._exact(x)
        if self._first == self._last:
            return log_of(k == self._first)
        return _evaluate(self._log_pmf, k, self._holds(k), -np.inf)[()]

    def latent_interval(self, x: ArrayLike) -> tuple[Floats, Floats]:
        k = self._floor(x)
        atom = k + self.loc == np.asarray(x)
        low, high = self._threshold(k - atom), self._threshold(k)
        with np.errstate(all="ignore"):
            # Rounding in the two ends can exceed the width of a very light atom, or cross them.
            narrow = atom & (high - low < _NARROW)
            if narrow.any():
                width = np.exp(self.log_likelihood(x)) / normal_density(high)
                low = np.where(narrow, high - np.fmin(width, _NARROW), low)
        return low, high

    def ppf(self, q: ArrayLike) -> Floats:
        return self._quantile(probabilities(q), upper=False)

    def isf(self, q: ArrayLike) -> Floats:
        return self._quantile(probabilities(q), upper=True)

    def rough_quantiles(self, z: Floats) -> Floats:
        """Possible values near `from_normal(z)`, found without a search. They may be far out."""
        with np.errstate(over="ignore"):
            return self._inside(self._guess(z)) + self.loc

    def atoms(self, min_mass: float) -> Atoms:
        modes = [min(max(mode, self._first), self._last) for mode in self._modes()]
        probes = [self._mass(mode + _OFFSETS) for mode in modes]
        first, last, elsewhere = _span(modes, probes, NEGLIGIBLE)
        if last - first <= SHORT_SUPPORT:
            min_mass = min(min_mass, NEGLIGIBLE)
        if min_mass != NEGLIGIBLE:
            first, last, elsewhere = _span(modes, probes, min_mass)
        first, last = max(first, self._first), min(last, self._last)
        what = f"The number of {self.family} values with mass above {min_mass:g}"
        limits.enforce(what, last - first, limits.SUPPORT_POINTS, "Raise the least mass.")
        points = first + np.arange(last - first + 1)
        mass = self._mass(points)
        start, stop = heavy_span(mass, min_mass)
        omitted = max([elsewhere, *(end.max() for end in (mass[:start], mass[stop:]) if len(end))])
        return self._run(points[start:stop], mass[start:stop], float(omitted))

    def _run(self, points: Floats, mass: Floats, omitted: float) -> Atoms:
        """Atoms at consecutive points; each tail is summed from its small end."""
        before = self._at_most(points[:1] - 1) if points[0] > self._first else np.zeros(1)
        below = np.concatenate([before, mass[:-1]]).cumsum()
        above = np.concatenate([self._above(points[-1:]), mass[:0:-1]]).cumsum()[::-1]
        return Atoms(points + self.loc, below, mass, above, omitted)

    def _floor(self, x: ArrayLike) -> Floats:
        """The largest K whose value is at most `x`."""
        x = np.asarray(x, dtype=float)
        if not self.loc:
            return np.asarray(np.floor(x))
        # (k + loc) − loc can fall just short of k.
        nearest = np.round(x - self.loc)
        return np.asarray(nearest - (nearest + self.loc > x))

    def _exact(self, x: ArrayLike) -> Floats:
        """The K whose value is `x`, or NaN."""
        k = self._floor(x)
        return np.where((k + self.loc == np.asarray(x)) & np.isfinite(k), k, np.nan)

    def _holds(self, k: Floats) -> Bools:
        return (k >= self._first) & (k <= self._last)

    def _inside(self, k: AnyArray) -> Floats:
        """The nearest K that is possible and finite."""
        return np.rint(k).clip(max(self._first, -LARGEST), min(self._last, LARGEST))

    def _mass(self, k: Floats) -> Floats:
        if self._first == self._last:
            return np.asarray(k == self._first, dtype=float)
        return _evaluate(self._pmf, k, self._holds(k), 0.0)

    def _at_most(self, k: Floats) -> Floats:
        return self._tail(self._cdf, k, 1.0)

    def _above(self, k: Floats) -> Floats:
        return self._tail(self._sf, k, 0.0)

    def _tail(self, function: Callable[[Floats], Floats], k: Floats, at_end: float) -> Floats:
        inside = (k >= max(self._first, -LARGEST)) & (k < self._last)
        if k.ndim and np.count_nonzero(inside) == k.size:
            return function(k)
        outside = np.where(k >= self._last, at_end, np.where(np.isnan(k), np.nan, 1 - at_end))
        return _evaluate(function, k, inside, outside)

    def _threshold(self, k: Floats) -> Floats:
        return latent_threshold(self._at_most(k), self._above(k))

    def _quantile(self, q: Floats, *, upper: bool) -> Floats:
        k = np.where(q == float(upper), self._first, np.where(np.isnan(q), np.nan, self._last))
        inner = (q > 0) & (q < 1)
        level = q[inner]
        with np.errstate(over="ignore"):
            guess = self._inside(self._guess(-ndtri(level) if upper else ndtri(level)))
            if upper:
                k[inner] = self._search(lambda at: -self._above(at), -level, guess)
            else:
                k[inner] = self._search(self._at_most, level, guess)
        return k + self.loc

    def _search(self, rising: Callable[[Floats], Floats], level: Floats, guess: Floats) -> Floats:
        """The smallest K where `rising` reaches `level`: gallop from the guess, then bisect."""
        reached = rising(guess) >= level
        short, enough = np.where(reached, -np.inf, guess), np.where(reached, guess, np.inf)
        step = np.maximum(1.0, np.abs(guess) * 2.0**-52)
        active = np.arange(len(level))
        while active.size:
            low, high = short[active], enough[active]
            trial = np.where(np.isinf(low), high - step[active], low + step[active])
            closed = np.isfinite(low) & np.isfinite(high)
            trial[closed] = np.floor(low[closed] / 2 + high[closed] / 2)
            trial = np.clip(trial, -LARGEST, LARGEST)
            between = (trial > low) & (trial < high)
            active, trial = active[between], trial[between]
            reached = rising(trial) >= level[active]
            enough[active[reached]], short[active[~reached]] = trial[reached], trial[~reached]
            step[active] *= 4
        return np.minimum(enough, LARGEST)


def heavy_span(mass: Floats, min_mass: float) -> tuple[int, int]:
    """The shortest slice with every mass above `min_mass`, or else with the heaviest one."""
    heavy = (mass > min_mass).nonzero()[0]
    first, last = (heavy[0], heavy[-1]) if heavy.size else (mass.argmax(),) * 2
    return int(first), int(last) + 1


def _evaluate(
    function: Callable[[Floats], Floats], k: Floats, inside: Bools, outside: ArrayLike
) -> Floats:
    count = np.count_nonzero(inside)
    if k.ndim and count == k.size:
        return function(k)
    result = np.full(k.shape, outside)
    if count:
        result[inside] = function(k[inside])
    return result


def _span(modes: list[float], probes: list[Floats], min_mass: float) -> tuple[float, float, float]:
    """The stretch that holds every peak above `min_mass`, and the height of those left out."""
    if len(modes) == 1:
        left, right = _reach(probes[0], min_mass)
        return modes[0] + left, modes[0] + right, 0.0
    heights = [float(row.max()) for row in probes]
    first, last, elsewhere = math.inf, -math.inf, 0.0
    for mode, row, height in zip(modes, probes, heights, strict=True):
        if height > min_mass or height == max(heights):
            left, right = _reach(row, min_mass)
            first, last = min(first, mode + left), max(last, mode + right)
        else:
            elsewhere = max(elsewhere, height)
    return first, last, elsewhere


def _reach(probes: Floats, min_mass: float) -> tuple[float, float]:
    """The nearest offsets on each side of the mode at which the mass is at most `min_mass`."""
    middle = len(_LADDER)
    heavy = probes > min_mass
    left, right = int(np.count_nonzero(heavy[:middle])), int(np.count_nonzero(heavy[middle + 1 :]))
    return -_LADDER.item(min(left, middle - 1)), _LADDER.item(min(right, middle - 1))
