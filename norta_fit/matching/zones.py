"""Short polynomials that stand in for a long power series on one zone of |ρ|.

Near 1 a series needs thousands of terms, too many to sum at every Newton step of every pair. On
the zone [1 − 2⁻ⁿ, 1 − 2⁻ⁿ⁻¹] every power of ρ, however high, is close to a polynomial of about ten
terms. So one matrix product turns each pair's series into such a polynomial.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from norta_fit.containers.arrays import AnyArray, Floats

_NODES = chebyshev.chebpts1(48)
_VALUES_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_MOST_TERMS = 20
_MOST_STEPS = 80


@dataclass(frozen=True)
class Zone:
    """An interval of |ρ|, with a local variable that runs from −1 to 1 across it."""

    number: int

    @property
    def half_width(self) -> float:
        return 0.5 ** (self.number + 2)

    @property
    def middle(self) -> float:
        return 1 - 3 * self.half_width

    @property
    def high(self) -> float:
        return self.middle + self.half_width

    def power_table(self, degree: int, allowed: float) -> tuple[Floats, float]:
        """ρ^0..ρ^(degree − 1) as polynomials of the local variable, and the largest error.

        Shape (degree, terms). The products a_k b_k sum to at most 1 in size, so that error also
        bounds the error in a correlation.
        """
        return _power_table(self, degree, allowed)

    def evaluate(self, polynomials: Floats, rho: Floats) -> Floats:
        """ρ P(ρ) for polynomials P of shape (terms, pairs). The factor ρ keeps r(0) exactly 0."""
        local = (rho - self.middle) / self.half_width
        value = polynomials[-1].copy()
        for coefficient in polynomials[-2::-1]:
            value *= local
            value += coefficient
        return np.asarray(rho * value)

    def solve(self, polynomials: Floats, targets: Floats, accuracy: float) -> tuple[Floats, Floats]:
        """The ρ of the zone at which each ρ P(ρ) is closest to its target, and the value there."""
        low = self.middle - self.half_width
        even, odd = polynomials[::2].sum(axis=0), polynomials[1::2].sum(axis=0)
        at_low, at_high = low * (even - odd), self.high * (even + odd)
        goal = np.minimum(np.maximum(targets, at_low), at_high)

        # Nearly every curve is so straight that two plain steps from a good start settle it.
        rise = np.maximum(at_high - at_low, 1e-300)
        share = np.clip((goal - at_low) / rise, 0, 1)
        halfway = np.clip((self.middle * polynomials[0] - at_low) / rise, 0.25, 0.75)
        # The start is on the parabola ρ(r) through the zone's ends and middle.
        share += (0.5 - halfway) / (halfway * (1 - halfway)) * share * (1 - share)
        rho = np.clip(low + 2 * self.half_width * share, low, self.high)
        value, slope = self._with_slope(polynomials, rho)
        for _ in range(2):
            # On a flat stretch, a step for a miss that is only rounding could go anywhere.
            miss = value - goal
            rho = np.clip(rho - miss * (np.abs(miss) > accuracy) / slope, low, self.high)
            value = self.evaluate(polynomials, rho)

        if len(left := np.flatnonzero(np.abs(value - goal) > accuracy)):
            rho[left], value[left] = self._in_brackets(
                polynomials.take(left, axis=1), goal[left], rho[left], accuracy
            )
        return rho, value

    def _with_slope(self, polynomials: Floats, rho: Floats) -> tuple[Floats, Floats]:
        """ρ P(ρ), and its derivative kept above zero."""
        local = (rho - self.middle) / self.half_width
        value, slope = polynomials[-1].copy(), np.zeros_like(local)
        for coefficient in polynomials[-2::-1]:
            slope *= local
            slope += value
            value *= local
            value += coefficient
        return rho * value, np.maximum(value + rho * slope / self.half_width, 1e-300)

    def _in_brackets(
        self, polynomials: Floats, goal: Floats, rho: Floats, accuracy: float
    ) -> tuple[Floats, Floats]:
        """Newton's method from `rho`, which bisects whenever a step leaves the root's bracket."""
        low: Floats = np.full(len(goal), self.middle - self.half_width)
        high: Floats = np.full(len(goal), self.high)
        roots, values = np.empty_like(rho), np.empty_like(rho)
        active: AnyArray = np.arange(len(rho))
        for _ in range(_MOST_STEPS):
            value, slope = self._with_slope(polynomials, rho)
            miss = value - goal
            unsettled = np.abs(miss) > accuracy
            roots[active], values[active] = rho, value
            if not unsettled.any():
                break
            low, high = np.where(miss < 0, rho, low), np.where(miss > 0, rho, high)
            step = rho - miss / slope
            step = np.where((step >= low) & (step <= high), step, (low + high) / 2)
            rho = np.where(unsettled, step, rho)
            if unsettled.mean() < 0.5:
                polynomials = polynomials[:, unsettled]
                active, rho, low, high, goal = (
                    x[unsettled] for x in (active, rho, low, high, goal)
                )
        return roots, values


@lru_cache(maxsize=64)
def _power_table(zone: Zone, degree: int, allowed: float) -> tuple[Floats, float]:
    powers = (zone.middle + zone.half_width * _NODES) ** np.arange(degree)[:, None]
    series = powers @ _VALUES_TO_SERIES.T
    dropped = np.cumsum(np.abs(series[:, ::-1]), axis=1)[:, ::-1].max(axis=0)
    terms = min(max(int(np.count_nonzero(dropped > allowed)), 2), _MOST_TERMS)
    to_monomials = np.zeros((terms, terms))
    for order, unit in enumerate(np.eye(terms)):
        to_monomials[order, : order + 1] = chebyshev.cheb2poly(unit)
    return series[:, :terms] @ to_monomials, float(dropped[terms])
