"""Where a value lies between its two bounds, among the rows whose range is about as wide.

Its share of the range need not go with the width as a normal copula would have it: small counts are
often tied, and a column that is seldom near its bound has a share that falls as 1 / width. So each
class of widths has its own distribution, and the free column is the place in that.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from norta_fit.containers.arrays import AnyArray, Floats, Ints
from norta_fit.models.fitted.stored import Stored

_ROWS_OF_A_CLASS, _MOST_CLASSES = 40, 32
#: The steps of a table of quantiles. Saved tables of the second size have evenly spaced levels.
_STEPS, _EVEN_STEPS = 128, 64
#: The bits of a width that its class does not depend on. The others are 128 steps to a doubling.
_IGNORED_BITS = 45
_TIE = 1e-12
_TESTED_CLASSES, _LEVEL = 8, 0.01


@dataclass(frozen=True, eq=False)
class Shares(Stored):
    #: Where each class after the first starts, as `_keys` of widths.
    starts: Ints
    #: Shape (2, classes): the chance of a tie with the lower bound, and of none with the upper.
    ties: Floats
    #: Shape (classes, steps + 1): quantiles of the shares between, at each step's `_level`.
    quantiles: Floats

    @classmethod
    def fit(cls, above: Floats, widths: Floats, whole: bool) -> Shares:
        """From how far each value lies above its lower bound. Either may be NaN."""
        known = ~np.isnan(above) & (widths > 0)
        above, widths = (above[known], widths[known]) if known.any() else np.array([[0.0], [1.0]])
        keys, count = _keys(widths), np.clip(len(widths) // _ROWS_OF_A_CLASS, 1, _MOST_CLASSES)
        # Finer towards the ends, where the widths lie far apart.
        even = np.arange(1, count) / count
        levels = (even + (1 - np.cos(np.pi * even)) / 2) / 2
        starts = np.setdiff1d(np.quantile(keys, levels, method="higher"), [keys.min()])
        classes = starts.searchsorted(keys, "right")
        first, last = _stretches(above, widths, whole)
        shares = first + (last - first) * np.random.default_rng(0).random(len(first))
        is_between, ties, quantiles = (shares > 0) & (shares < 1), [], []
        for own in (classes == number for number in range(len(starts) + 1)):
            ties.append([np.mean(shares[own] <= 0), np.mean(shares[own] < 1)])
            between = shares[own & is_between] if (own & is_between).any() else [0.5]
            quantiles.append(
                np.quantile(between, _level(np.linspace(0, 1, _STEPS + 1), _STEPS), method="hazen")
            )
        return cls(starts.astype(np.int64), np.transpose(ties).copy(), np.array(quantiles))

    def places(self, above: Floats, widths: Floats, whole: bool) -> tuple[Floats, Floats]:
        """The uniforms that give these values; NaN where any would."""
        known, found = ~np.isnan(above) & (widths > 0), np.full((2, len(above)), np.nan)
        classes = self._classes(widths[known])
        ends = _stretches(above[known], widths[known], whole)
        (start, stop), size = self.ties[:, classes], len(self.quantiles)
        n_steps = self._n_steps
        # All classes in one rising sequence.
        knots = (
            self.quantiles + 2 * np.arange(size)[:, None] + _TIE / n_steps * np.arange(n_steps + 1)
        )
        levels = np.tile(np.linspace(0, 1, n_steps + 1), size)
        for own, shares, is_upper in zip(found, ends, (False, True), strict=True):
            place = (shares + 2 * classes + 2 * _TIE * (2 * is_upper - 1)).clip(
                *knots[classes][:, [0, -1]].T
            )
            between = start + (stop - start) * _level(
                np.interp(place, knots.ravel(), levels), n_steps
            )
            tied = (start, 1.0) if is_upper else (0.0, stop)
            own[known] = np.select([ends[1] <= 0, ends[0] >= 1], tied, between)
        return found[0], found[1]

    def values(self, uniforms: AnyArray, low: Any, high: Any, whole: bool) -> Floats:
        """The inverse of `places`."""
        widths = np.asarray(high - low if np.ndim(low) or low else high, float)
        classes = self._classes(widths)
        starts, scales, firsts, slopes = self._lines
        # A step before a class's quantiles, and one after them, stand for the ties.
        steps = uniforms - starts.take(classes)
        steps *= scales.take(classes)
        n_steps = self._n_steps
        if n_steps != _EVEN_STEPS:  # The inverse of `_level`.
            ends = np.minimum(steps, n_steps - steps)
            ends = np.copysign(np.sqrt(np.abs(ends) * (n_steps / 2)), ends)
            steps = np.where(steps < n_steps / 2, ends, n_steps - ends)
        steps.clip(-1, n_steps, out=steps)
        steps += classes * (n_steps + 2) + 1
        places = steps.astype(np.intp)
        steps -= places
        shares = firsts.take(places) + steps * slopes.take(places)
        above = np.floor(shares * np.maximum(widths - 1, _TIE) + 1) if whole else shares * widths
        return np.asarray(np.minimum(low + np.maximum(above, 0), high))

    @property
    def _n_steps(self) -> int:
        return int(self.quantiles.shape[1]) - 1

    @cached_property
    def _lines(self) -> tuple[Floats, Floats, Floats, Floats]:
        firsts = np.pad(self.quantiles[:, :-1], [(0, 0), (1, 1)], constant_values=(-1e100, 1e100))
        slopes = np.pad(np.diff(self.quantiles), [(0, 0), (1, 1)])
        scales = self._n_steps / (self.ties[1] - self.ties[0]).clip(_TIE)
        return self.ties[0], scales, firsts.ravel(), slopes.ravel()

    @cached_property
    def _class_of_key(self) -> Ints:
        return self.starts.searchsorted(np.arange(self.starts[0] - 1, self.starts[-1] + 1), "right")

    def _classes(self, widths: Floats) -> Ints:
        if not len(self.starts):
            return np.zeros(len(widths), np.int64)
        places: Ints = _keys(widths) - (self.starts[0] - 1)
        return self._class_of_key.take(places, mode="clip")


def depends_on(values: Floats, other: Floats) -> bool:
    """Whether the values differ between classes of the other, by Kruskal and Wallis's test."""
    count = min(len(values) // _ROWS_OF_A_CLASS, _TESTED_CLASSES)
    if count < 2 or values.min() == values.max():
        return False
    classes = np.quantile(other, np.arange(1, count) / count).searchsorted(other)
    groups = [values[classes == each] for each in np.unique(classes)]
    return len(groups) > 1 and bool(scipy.stats.kruskal(*groups).pvalue < _LEVEL)


def _level(places: Floats, n_steps: int) -> Floats:
    """Finer towards the ends, or the outermost step would spread many rows out to the extreme."""
    if n_steps == _EVEN_STEPS:
        return places
    return np.where(places < 0.5, 2 * places**2, 1 - 2 * (1 - places) ** 2)


def _keys(widths: Floats) -> Ints:
    """Rising with the widths, and far quicker to look up."""
    return np.ascontiguousarray(widths, float).view(np.int64) >> _IGNORED_BITS


def _stretches(above: Floats, widths: Floats, whole: bool) -> tuple[Floats, Floats]:
    """The shares that give each value. A whole number between the bounds has a stretch of them."""
    above = above.clip(0, widths)
    if not whole:
        return above / widths, above / widths
    room, is_tied = np.maximum(widths - 1, 1), (above == 0) | (above == widths)
    first, last = (np.where(is_tied, above / widths, end / room) for end in (above - 1, above))
    return first, last
