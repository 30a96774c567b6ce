"""The double sum of Avramidis, Channouf and L'Ecuyer (2009), and its derivative."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from norta_fit.containers.arrays import Bools, Floats, Ints
from norta_fit.dependence import bivariate_density, upper_orthant
from norta_fit.marginals.gauss import normal_density
from norta_fit.matching.step_functions import Steps

_TERMS_PER_BATCH = 65_536
DENSITY_PEAK = 1 / math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class DoubleSum:
    """r(ρ) = Σ_i Σ_j w_i v_j P(Z1 > x_i, Z2 > y_j) − offset: the paper's equations 10 and 19."""

    x: Floats
    x_weights: Floats
    y: Floats
    y_weights: Floats
    offset: float = 0.0

    @classmethod
    def of(cls, a: Steps, b: Steps) -> DoubleSum:
        means = [float(steps.jumps @ ndtr(-steps.thresholds)) for steps in (a, b)]
        return cls(a.thresholds, a.jumps, b.thresholds, b.jumps, means[0] * means[1])

    def value(self, rho: float) -> float:
        return self._sum(upper_orthant, rho) - self.offset

    def derivative(self, rho: float) -> float:
        """Equations 11 and 21."""
        return self._sum(bivariate_density, rho)

    def truncated_derivative(self, rho: float, allowed: float) -> tuple[float, float]:
        """The derivative without its negligible terms, and a bound on those (Proposition 4).

        Rows are cut by equation 30 and the terms of each row by equation 31. Half of `allowed`
        goes to each kind of cut.
        """
        noise = math.sqrt(1 - rho * rho)
        row_weights = self.x_weights * normal_density(self.x) / noise
        peak = DENSITY_PEAK * float(self.y_weights.sum()) / noise
        start, stop, left_out = _window(
            self.x, self.x_weights, np.zeros(1), 1.0, np.array([peak]), allowed / 4
        )
        rows = slice(start[0], stop[0])
        centres, row_weights = rho * self.x[rows], row_weights[rows]
        share = allowed / (4 * max(len(centres), 1))
        start, stop, in_rows = _window(self.y, self.y_weights, centres, noise, row_weights, share)
        counts = stop - start
        row = np.repeat(np.arange(len(counts)), counts)
        column = np.arange(len(row)) + (start - np.cumsum(counts) + counts)[row]
        terms = self.y_weights[column] * normal_density((self.y[column] - centres[row]) / noise)
        return float(row_weights[row] @ terms), left_out + in_rows

    def _sum(self, function: Callable[[Floats, Floats, float], Floats], rho: float) -> float:
        size = max(1, _TERMS_PER_BATCH // len(self.y))
        batches = (slice(start, start + size) for start in range(0, len(self.x), size))
        return math.fsum(
            self.x_weights[batch] @ function(self.x[batch, None], self.y, rho) @ self.y_weights
            for batch in batches
        )


def _window(
    points: Floats, weights: Floats, centres: Floats, noise: float, factors: Floats, allowed: float
) -> tuple[Ints, Ints, float]:
    """For each centre, the slice of Σ factor w φ((point − centre) / noise) that is worth keeping.

    The density falls away from the centre, so a tail is at most its weight times its first density.
    Returns the slices' starts and stops, and the sum of the bounds on the tails.
    """
    before = np.append(0.0, np.cumsum(weights))
    after = np.append(np.cumsum(weights[::-1])[::-1], 0.0)
    padded = np.concatenate([[-np.inf], points, [np.inf]])

    def lower_tail(start: Ints) -> Floats:
        return np.asarray(
            factors * before[start] * normal_density((padded[start] - centres) / noise)
        )

    def upper_tail(stop: Ints) -> Floats:
        return np.asarray(
            factors * after[stop] * normal_density((padded[stop + 1] - centres) / noise)
        )

    middle = np.searchsorted(points, centres)
    start = middle - _first(lambda step: lower_tail(middle - step) <= allowed, middle)
    stop = middle + _first(lambda step: upper_tail(middle + step) <= allowed, len(points) - middle)
    return start, stop, float((lower_tail(start) + upper_tail(stop)).sum())


def _first(holds: Callable[[Ints], Bools], most: Ints) -> Ints:
    """By bisection, the least step in [0, most] at which a monotone condition holds."""
    low, high = np.zeros_like(most), most
    while (low < high).any():
        middle = (low + high) // 2
        met = holds(middle)
        low, high = np.where(met, low, middle + 1), np.where(met, middle, high)
    return high
