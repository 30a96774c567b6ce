"""Distributions given by a finite list of values: tables, histograms and constants."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from norta_fit.containers.arrays import Floats, Ints
from norta_fit.errors import InputError, InputTypeError
from norta_fit.marginals.distribution import Atoms, latent_threshold, log_of, probabilities
from norta_fit.marginals.marginal import Marginal
from norta_fit.validation.arguments import check_number


def check_numbers(name: str, value: Any, length: int | None = None) -> Floats:
    """Return `value` as a new one-dimensional array of finite floats."""
    try:
        array = np.array(value)
    except ValueError:  # rows of unequal length
        array = np.array(None)
    if array.dtype.kind not in "biuf" or array.ndim != 1:
        raise InputTypeError(f"{name} must be a list of numbers; got {value!r:.60}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite; got {array[~np.isfinite(array)][0]}.")
    if length is not None and len(array) != length:
        raise InputError(f"{name} must have {length} entries; got {len(array)}.")
    return array.astype(float)


def check_weights(name: str, value: Any, length: int) -> Floats:
    """Return `value` as `length` floats, none of them negative."""
    weights = check_numbers(name, value, length)
    if (weights < 0).any():
        raise InputError(f"{name} must not be negative; got {weights.min():g}.")
    return weights


def check_increasing(name: str, value: Any) -> Floats:
    """Return `value` as at least one float, in strictly increasing order."""
    values = check_numbers(name, value)
    if not values.size or (values[1:] <= values[:-1]).any():
        raise InputError(f"{name} must be one or more increasing numbers; got {value!r:.60}.")
    return values


def check_probabilities(value: Any, length: int, name: str = "probabilities") -> Floats:
    """Return `value` as `length` floats that add up to 1."""
    weights = check_weights(name, value, length)
    if not abs(weights.sum() - 1) <= 1e-5:
        raise InputError(f"{name} must add up to 1; got a total of {weights.sum():.8g}.")
    return weights


class Piecewise(Marginal):
    """Weight `at` each of the increasing `knots`, and spread evenly `between` neighbours.

    The knots, each taken twice, are the corners of the graph of the distribution function. The
    pieces from one corner to the next are in turn a jump and a slope.
    """

    def __init__(self, knots: Floats, at: Floats, between: Floats) -> None:
        self._knots, self._at, self._between = knots, at, between
        weights = np.zeros(2 * len(knots) - 1)
        weights[::2], weights[1::2] = at, between
        rising, falling = np.cumsum(weights), np.cumsum(weights[::-1])
        self._total = float(rising[-1])
        self._corners = np.repeat(knots, 2)
        self._pieces = weights / self._total
        self._below = np.append(0.0, rising / rising[-1])
        self._above = np.append(falling[::-1] / falling[-1], 0.0)
        used = np.flatnonzero(weights)
        self._used = int(used[0]), int(used[-1])
        self.kind = "discrete" if not between.any() else "mixed" if at.any() else "continuous"
        self.integer = self.kind == "discrete" and bool((knots == np.floor(knots)).all())

    def support(self) -> tuple[float, float]:
        return float(self._corners[self._used[0]]), float(self._corners[self._used[1] + 1])

    def cdf(self, x: ArrayLike) -> Floats:
        return self._level(self._below, np.asarray(x, dtype=float))

    def sf(self, x: ArrayLike) -> Floats:
        return self._level(self._above, np.asarray(x, dtype=float))

    def pmf(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        knot = self._knot(x)
        return np.where(self._knots[knot] == x, self._pieces[2 * knot], 0.0)[()]

    def ppf(self, q: ArrayLike) -> Floats:
        return self._invert(self._below, probabilities(q))

    def isf(self, q: ArrayLike) -> Floats:
        return self._invert(-self._above, -probabilities(q))

    def log_likelihood(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        mass = self.pmf(x)
        if self.kind == "discrete":
            return log_of(mass)
        density = self._pieces[1::2] / np.diff(self._knots)
        after = np.minimum(self._knot(x), len(density) - 1)
        before = np.maximum(after - (x == self._knots[after]), 0)
        inside = (x >= self._knots[0]) & (x <= self._knots[-1])
        height = np.where(density[after] > 0, density[after], density[before])
        return log_of(np.where(mass > 0, mass, np.where(inside, height, 0.0)))

    def latent_interval(self, x: ArrayLike) -> tuple[Floats, Floats]:
        x = np.asarray(x, dtype=float)
        knot = self._knot(x)
        high = latent_threshold(self.cdf(x), self.sf(x))
        start = latent_threshold(self._below[2 * knot], self._above[2 * knot])
        return np.where(self._knots[knot] == x, start, high), high

    def mean(self) -> float:
        return float(self._pieces @ self._middles())

    def var(self) -> float:
        spread = (self._middles() - self.mean()) ** 2 + np.diff(self._corners) ** 2 / 12
        return float(self._pieces @ spread)

    def atoms(self, min_mass: float) -> Atoms:
        jump = 2 * np.flatnonzero(self._at)
        below, above = self._below[jump], self._above[jump + 1]
        return Atoms(self._corners[jump], below, self._pieces[jump], above)

    def kinks(self) -> Floats:
        z = latent_threshold(self._below, self._above)
        edges = z[np.repeat(self._at > 0, 2)]
        return np.setdiff1d(z[np.isfinite(z)], edges)

    def to_scipy(self) -> Any:
        if self.kind == "discrete":
            atoms = self.atoms(0.0)
            return scipy.stats.rv_discrete(values=(atoms.values, atoms.mass))()
        if self.kind == "continuous":
            return scipy.stats.rv_histogram((self._between, self._knots), density=False)()
        return super().to_scipy()

    def _middles(self) -> Floats:
        return self._corners[:-1] + np.diff(self._corners) / 2

    def _knot(self, x: Floats) -> Ints:
        """The last knot at or below `x`, or the first."""
        return np.maximum(np.searchsorted(self._knots, x, side="right") - 1, 0)

    def _level(self, levels: Floats, x: Floats) -> Floats:
        knot = self._knot(x)
        level = levels[2 * knot + 1]
        if self.kind != "discrete":
            following = np.minimum(knot + 1, len(self._knots) - 1)
            left, right = self._knots[knot], self._knots[following]
            share = (np.clip(x, left, right) - left) / np.where(right > left, right - left, 1.0)
            level = level + share * (levels[2 * following] - level)
        return np.where(x >= self._knots[0], level, np.where(np.isnan(x), np.nan, levels[0]))[()]

    def _invert(self, levels: Floats, level: Floats) -> Floats:
        piece = np.clip(np.searchsorted(levels, level) - 1, *self._used)
        # Rounding can bring the level to its end before the last, very light, pieces.
        piece = np.where(level == levels[-1], self._used[1], piece)
        left, right = self._corners[piece], self._corners[piece + 1]
        rise = levels[piece + 1] - levels[piece]
        share = (level - levels[piece]) / np.where(rise > 0, rise, 1.0)
        return np.where(share == 1, right, np.clip(left + share * (right - left), left, right))[()]


class Table(Piecewise):
    """A finite set of values, each with its probability. Those of probability zero are dropped."""

    family = "table"

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        points = check_numbers("values", values)
        weights = check_probabilities(probabilities, len(points))
        knots, place = np.unique(points[weights > 0], return_inverse=True)
        at = np.bincount(place, weights[weights > 0]).astype(float)
        super().__init__(knots, at, np.zeros(len(knots) - 1))

    @property
    def params(self) -> dict[str, Any]:
        return {"values": self._knots.tolist(), "probabilities": self._at.tolist()}

    @property
    def n_parameters(self) -> int:
        return len(self._knots) - 1


class Constant(Piecewise):
    """One value, for certain."""

    family = "constant"

    def __init__(self, value: float) -> None:
        super().__init__(np.array([check_number("value", value)]), np.ones(1), np.zeros(0))

    @property
    def params(self) -> dict[str, Any]:
        return {"value": float(self._knots[0])}


class Histogram(Piecewise):
    """Bins between increasing `edges`, each uniform and with its probability."""

    family = "histogram"

    def __init__(self, edges: ArrayLike, probabilities: ArrayLike) -> None:
        knots = check_increasing("edges", edges)
        between = check_probabilities(probabilities, len(knots) - 1)
        super().__init__(knots, np.zeros(len(knots)), between)

    @property
    def params(self) -> dict[str, Any]:
        return {"edges": self._knots.tolist(), "probabilities": self._between.tolist()}

    @property
    def n_parameters(self) -> int:
        return len(self._between) - 1
