"""The prefix "shifted_": a family of positive values, from a minimum that is fitted.

With a steep shape the likelihood grows without bound as the minimum nears the smallest value.
Hall and Wang (2005) multiply it by (x₁ − minimum) / (x₂ − minimum), for the two smallest values.
That removes the pole, and hardly matters away from it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import scipy
from scipy.special import gammaln

from norta_fit.marginals.censored import Censored
from norta_fit.marginals.families.shifted import SHIFTED, Shifted
from norta_fit.marginals.family import Family
from norta_fit.marginals.recipes.confine import CONFINING, confined, confined_to
from norta_fit.marginals.recipes.recipe import Plain, Recipe, Wrapper, construct, require_spread
from norta_fit.marginals.special import gamma_shape
from norta_fit.marginals.value_counts import ValueCounts

# In standard deviations. Any further off, a family is a normal in all but name.
_WIDEST_MARGIN = 100.0
# The margins of a quick look grow by one factor, and the last is no shift at all.
_MARGIN_POWERS = np.linspace(1, 0, 9)


class Shift(Wrapper):
    prefix = SHIFTED
    density = True

    @classmethod
    def wraps(cls, inner: Recipe) -> bool:
        return isinstance(inner, Plain) and inner.from_zero

    def make(self, params: dict[str, Any], outer: Collection[str] = ()) -> Family:
        return confined(Shifted(construct(self.core, params, outer, CONFINING)), params)

    def fit(self, tally: ValueCounts, price: float) -> Family:
        require_spread(tally)
        data = tally.condensed

        def from_start(start: float) -> tuple[Family, float]:
            beyond = ValueCounts(data.values - start, data.counts)
            fitted = self.core.fit(beyond)
            return fitted, beyond.mean_log_likelihood(fitted)

        fitted = _best_shift(from_start, tally, tally.size, 0.5 * tally.integer)
        return confined_to(fitted, tally, fixed_start=not tally.start)

    def fit_censored(self, data: Censored, price: float) -> Family:
        condensed, bounded = data.condensed, data.where(~data.open_above)

        def from_start(start: float) -> tuple[Family, float]:
            beyond = condensed.beyond(start)
            fitted = self.inner.fit_censored(beyond, price)
            return fitted, beyond.mean_log_likelihood(fitted)

        require_spread(bounded.seen)
        # Only a density can have a pole; the mass of an interval cannot.
        pole = bool(bounded.exact[bounded.high.argmin()])
        fitted = _best_shift(from_start, bounded.seen, data.size if pole else math.inf, 0.0)
        below_zero = data.never_negative and fitted.support()[0] < 0
        return confined(fitted, {"lower": 0.0}) if below_zero else fitted


def rough_gain(tally: ValueCounts, price: float) -> float:
    """About what a shift gains in the criterion, for positive data, from closed forms at a few
    margins. It spares most columns the searches."""
    data, low = tally.condensed, tally.low
    excess, gap = tally.mean - low, float(tally.values[1]) - low
    least = max(min(gap, excess / tally.size), 0.5 * tally.integer)
    margins = low * min(least / low, 1.0) ** _MARGIN_POWERS
    logs, weights = np.log(data.values - low + margins[:, None]), data.counts / data.size
    mean_log = logs @ weights
    variance = (logs - mean_log[:, None]) ** 2 @ weights
    lognormal = -mean_log - np.log(2 * math.pi * math.e * variance) / 2
    spread = np.log(excess + margins) - mean_log
    shape = gamma_shape(spread)
    gamma = shape * (np.log(shape) - spread - 1) - gammaln(shape) - mean_log
    twice = 2 * tally.size * np.where(spread > 1e-8, np.fmax(lognormal, gamma), lognormal)
    twice[:-1] -= price + 2 * tally.counts[0] * np.log1p(gap / margins[:-1])
    exponential = -2 * tally.size * (math.log(excess + margins[0]) + 1)
    return float(max(twice[:-1].max(), exponential) - twice[-1])


def _best_shift(
    from_start: Callable[[float], tuple[Family, float]],
    tally: ValueCounts,
    size: float,
    least_margin: float,
) -> Family:
    """Search the margin below the smallest value. Positive data keep a minimum of 0 or more."""
    low, gap, spread = tally.low, float(tally.values[1]) - tally.low, math.sqrt(tally.var)
    widest = min(_WIDEST_MARGIN * spread, low - tally.start if low > 0 else math.inf)
    narrowest = max(1e-3 * min(gap, spread / tally.size), least_margin, 4 * math.ulp(low))
    tried: list[tuple[float, float, Family]] = []

    def loss(margin: float) -> float:
        fitted, value = from_start(low - margin)
        value -= math.log1p(gap / margin) * float(tally.counts[0]) / size
        tried.append((value if math.isfinite(value) else -1e300, low - margin, fitted))
        return -tried[-1][0]

    loss(widest)
    if narrowest < widest:
        bounds, options = np.log([narrowest, widest]), {"xatol": 0.005}
        scipy.optimize.minimize_scalar(
            lambda log: loss(math.exp(log)), bounds=bounds, options=options
        )
    _, start, fitted = max(tried, key=lambda each: each[0])
    return Shifted.to(fitted, start)
